package stream

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

// doorman lets clients into the embedded server by their tokens.
//
// Permissions alone would not do: a client chooses where replies go, and could have the
// server publish them on subjects that delete a stream or announce a snapshot. So all
// but admins live in an account of their own, which imports what they may use.
type doorman struct {
	tokens     access.Tokens
	prefix     names.Prefix
	writable   []string // subjects beside the deployment's own
	own, guest string   // the tokens of this process, in either account
	guests     atomic.Pointer[server.Account]
}

// readable lists the streams that guests may consume.
func (d *doorman) readable() []string {
	return []string{d.prefix.Stream(names.Snapshots), d.prefix.Stream(names.Rejected), "OBJ_" + d.prefix.Bucket()}
}

// Check implements server.Authentication.
func (d *doorman) Check(c server.ClientAuthentication) bool {
	token := cmp.Or(c.GetOpts().Token, c.GetOpts().Password)
	user := &server.User{Username: "guest", Account: d.guests.Load()}
	deny := []string{d.prefix.Subject(names.Snapshots, ">"), d.prefix.Subject(names.Placed, ">"), d.prefix.Subject(names.Rejected, ">"), d.prefix.Subject(names.Control, ">")}
	switch right := d.tokens.Right(token); {
	case right == access.Admin || access.Equal(token, d.own):
		return true
	case user.Account == nil:
		return false
	case access.Equal(token, d.guest):
		c.RegisterUser(user)
		return true
	case right == access.Read:
		deny = append(deny, d.prefix.Subject(names.Events, ">"), d.prefix.Subject(names.Query, "*.solve"))
		deny = append(deny, d.writable...)
	case right != access.Write:
		return false
	}
	// Guests cannot listen to each other's requests, and so cannot answer them.
	user.Permissions = &server.Permissions{
		Publish: &server.SubjectPermission{Allow: append(d.services(), "$JS.API.CONSUMER.CREATE.>"), Deny: deny},
		Subscribe: &server.SubjectPermission{Allow: []string{
			"_INBOX.>", d.prefix.Subject(names.Snapshots, ">"), d.prefix.Subject(names.Placed, ">"), d.prefix.Subject(names.Rejected, ">"),
		}},
	}
	c.RegisterUser(user)
	return true
}

// services lists the subjects on which guests' messages reach the daemon's account.
func (d *doorman) services() []string {
	subjects := []string{d.prefix.Subject(names.Events, ">"), d.prefix.Subject(names.Query, ">"), "$SRV.>"}
	for _, name := range d.readable() {
		for _, pattern := range []string{
			"API.STREAM.INFO.@", "API.STREAM.MSG.GET.@", "API.DIRECT.GET.@", "API.DIRECT.GET.@.>",
			"API.CONSUMER.INFO.@.*", "API.CONSUMER.DELETE.@.*", "API.CONSUMER.MSG.NEXT.@.*", "FC.@.>", "ACK.@.>",
		} {
			subjects = append(subjects, "$JS."+strings.Replace(pattern, "@", name, 1))
		}
	}
	return slices.Concat(subjects, d.writable, []string{"$JS.API.INFO", "$JS.API.STREAM.NAMES"})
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

// open sets up the guests' account, and returns the connections that serve it.
func (d *doorman) open(s *server.Server) (connections []*nats.Conn, err error) {
	home := s.GlobalAccount()
	guests, err := s.RegisterAccount("guests")
	if err != nil {
		return nil, err
	}
	for _, subject := range d.services() {
		kind := server.Singleton
		if strings.Contains(subject, ".NEXT.") || strings.Contains(subject, ".DIRECT.") {
			kind = server.Streamed
		}
		patience := 2 * time.Minute
		if subject == d.prefix.Subject(names.Query, ">") {
			patience = 2 * time.Hour
		}
		err = errors.Join(err, home.AddServiceExportWithResponse(subject, kind, nil),
			home.SetServiceExportResponseThreshold(subject, patience),
			guests.AddServiceImport(home, subject, subject))
	}
	for _, subject := range []string{"_INBOX.>", d.prefix.Subject(names.Snapshots, ">"), d.prefix.Subject(names.Placed, ">"), d.prefix.Subject(names.Rejected, ">")} {
		err = errors.Join(err, home.AddStreamExport(subject, nil), guests.AddStreamImport(home, subject, ""))
	}
	if err != nil {
		return nil, err
	}
	d.guests.Store(guests)
	for _, token := range []string{d.own, d.guest} {
		nc, err := nats.Connect("", nats.InProcessServer(s), nats.Token(token), nats.CustomInboxPrefix(ownInbox))
		if err != nil {
			return connections, err
		}
		connections = append(connections, nc)
	}
	for _, name := range d.readable() {
		for _, tail := range []string{"", ".>"} {
			_, failure := connections[1].Subscribe("$JS.API.CONSUMER.CREATE."+name+tail, func(m *nats.Msg) { createConsumer(connections[0], m) })
			err = errors.Join(err, failure)
		}
	}
	return connections, errors.Join(err, connections[1].Flush())
}

// createConsumer passes on a guest's request for a consumer, if that delivers to an inbox.
func createConsumer(home *nats.Conn, m *nats.Msg) {
	var request struct {
		Config struct {
			DeliverSubject string `json:"deliver_subject"`
		} `json:"config"`
	}
	reply := []byte(`{"error":{"code":403,"description":"this token's consumers may deliver only to _INBOX.>"}}`)
	if !strings.HasPrefix(m.Reply, nats.InboxPrefix) {
		return
	}
	if err := json.Unmarshal(m.Data, &request); err == nil && strings.HasPrefix(cmp.Or(request.Config.DeliverSubject, nats.InboxPrefix), nats.InboxPrefix) {
		answer, err := home.Request(m.Subject, m.Data, 5*time.Second)
		if err != nil {
			return
		}
		reply = answer.Data
	}
	_ = m.Respond(reply) // the guest then times out
}
