// Package access says what a token may do.
package access

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"path"
	"slices"

	"github.com/embedd/embedd/api"
)

// Right is what a token may do. Each includes those before it.
type Right int

// The rights.
const (
	None  Right = iota
	Read        // query, watch, export
	Write       // publish events, ask for a re-solve
	Admin       // back up, and use NATS freely
)

func (r Right) String() string { return [...]string{"no", "read", "write", "admin"}[r] }

// Token describes one, without its secret.
type Token struct {
	// Name stands for it in the log.
	Name  string
	Right Right
	// Spaces are those that it covers, where * is any text. Without any it covers all.
	Spaces []string
	// Private says that no other token may use its JetStream consumers, nor it theirs.
	Private bool
}

// Limited reports whether the token covers only some spaces.
func (t Token) Limited() bool { return len(t.Spaces) > 0 }

// Covers reports whether the token's right holds for a space.
func (t Token) Covers(space string) bool {
	return !t.Limited() || api.CheckSpace(space) == nil && slices.ContainsFunc(t.Spaces, func(pattern string) bool {
		matches, _ := path.Match(pattern, space) // the config has checked the pattern
		return matches
	})
}

// Check returns an error unless the token covers a space. It is the same whether or not that exists.
func (t Token) Check(space string) error {
	if t.Covers(space) {
		return nil
	}
	return api.Errorf(api.Unauthorized, "the token %q does not cover the space %.80q", t.Name, space)
}

// Tokens has each token under its secret. Without any, everyone is an admin.
type Tokens map[string]Token

// Find returns the token with a secret. An unknown one has no right, and covers no space.
func (t Tokens) Find(secret string) (token Token) {
	if len(t) == 0 {
		return Token{Right: Admin}
	}
	token.Spaces = []string{"."} // no name has a dot
	for known, candidate := range t {
		if Equal(known, secret) {
			token = candidate
		}
	}
	return token
}

// Equal compares secrets in a time that tells nothing about them.
func Equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

type contextKey struct{}

// With returns a context for the work that is done for a token.
func With(ctx context.Context, t Token) context.Context {
	return context.WithValue(ctx, contextKey{}, t)
}

// From undoes With. Work that is done for no token covers all spaces.
func From(ctx context.Context) Token {
	t, _ := ctx.Value(contextKey{}).(Token)
	return t
}
