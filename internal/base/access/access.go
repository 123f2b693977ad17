// Package access says what a token may do.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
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

// Tokens has the right of each token. Without any, everyone is an admin.
type Tokens map[string]Right

// Right returns that of a token.
func (t Tokens) Right(token string) (right Right) {
	if len(t) == 0 {
		return Admin
	}
	for known, r := range t {
		if Equal(known, token) {
			right = r
		}
	}
	return right
}

// Equal compares secrets in a time that tells nothing about them.
func Equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}
