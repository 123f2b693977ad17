package stream

import (
	"cmp"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

// authenticator lets clients into the embedded server by their tokens.
//
// Permissions alone would not do. A client chooses where its replies go, so it could listen to
// those of others, or have the server publish one on a subject that deletes a stream. So each token
// but an admin's has an account of its own, from which only its relay leads to the daemon's.
type authenticator struct {
	tokens access.Tokens
	own    string            // the secret of this process
	relays map[string]*relay // by the name of their token
}

// Check implements server.Authentication.
func (a *authenticator) Check(c server.ClientAuthentication) bool {
	secret := cmp.Or(c.GetOpts().Token, c.GetOpts().Password)
	token := a.tokens.Find(secret)
	if token.Right == access.Admin || access.Equal(secret, a.own) {
		return true
	}
	if r := a.relays[token.Name]; r != nil {
		c.RegisterUser(&server.User{Username: token.Name, Account: r.account, Permissions: r.permissions()})
		return true
	}
	for _, r := range a.relays {
		if access.Equal(secret, r.secret) {
			c.RegisterUser(&server.User{Username: "relay", Account: r.account})
			return true
		}
	}
	return false
}

// announced lists the kinds of subject that the daemon publishes on, for anyone with a right to the space.
var announced = []string{names.Snapshots, names.Placed, names.Rejected}

// permissions says which subjects the token's right allows. Its spaces are for the relay to check,
// since a subject's wildcard cannot stand for a part of a name. Those who share a token cannot listen
// to each other's requests, and so cannot answer them.
func (r *relay) permissions() *server.Permissions {
	all := func(kind string) string { return r.prefix.Subject(kind, ">") }
	publish := &server.SubjectPermission{Allow: append(r.jetStreamSubjects(), all(names.Query), discovery)}
	subscribe := &server.SubjectPermission{Allow: []string{nats.InboxPrefix + ">"}}
	for _, kind := range announced {
		subscribe.Allow = append(subscribe.Allow, all(kind))
	}
	if r.token.Right < access.Write {
		publish.Deny = []string{r.prefix.Subject(names.Query, "*.solve")}
	} else {
		publish.Allow = append(append(publish.Allow, all(names.Events)), r.writable...)
		publish.Deny = r.unwritable
	}
	return &server.Permissions{Publish: publish, Subscribe: subscribe}
}

// widest leaves out the subjects that another covers, since a message would pass once for each.
func widest(subjects []string) (kept []string) {
	subjects = slices.Compact(slices.Sorted(slices.Values(subjects)))
	for _, subject := range subjects {
		if !slices.ContainsFunc(subjects, func(other string) bool { return other != subject && server.SubjectMatchesFilter(subject, other) }) {
			kept = append(kept, subject)
		}
	}
	return kept
}
