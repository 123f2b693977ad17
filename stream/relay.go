package stream

import (
	"crypto/rand"
	"errors"
	"maps"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

const (
	// discovery is where NATS tools ask which services there are.
	discovery = "$SRV.>"
	// spacesHeader tells the daemon that answers a query which spaces the asker may learn of.
	spacesHeader = "Embedd-Spaces"
)

// relay passes on what one token may send and receive, between its account and the daemon's.
type relay struct {
	token   access.Token
	prefix  names.Prefix
	account *server.Account
	home    *server.Account
	secret  string // lets the relay itself into the account
	// A message on route+inbox in the daemon's account arrives on inbox in the token's.
	route string
	// writable are the subjects of the sources that feed the token's spaces, and unwritable the others.
	writable, unwritable []string

	inside, outside *nats.Conn // to the daemon's account, and to the token's
	chunks          *recent[string, bool]
}

// newRelay makes the token's account. The relay does nothing until it is started.
func newRelay(s *server.Server, token access.Token, opt ServerOptions) (r *relay, err error) {
	r = &relay{
		token: token, prefix: names.Prefix(opt.Prefix), home: s.GlobalAccount(), secret: rand.Text(),
		route: "_EMBEDD_TO." + rand.Text() + ".", chunks: newRecent[string, bool](downloadTime),
	}
	for _, source := range opt.Sources {
		if token.Covers(source.Space) {
			r.writable = append(r.writable, source.Subject)
		} else {
			r.unwritable = append(r.unwritable, source.Subject)
		}
	}
	r.writable = widest(r.writable)
	if r.account, err = s.RegisterAccount("token-" + token.Name); err != nil {
		return nil, err
	}
	inboxes := nats.InboxPrefix + ">"
	return r, errors.Join(r.home.AddStreamExport(r.route+inboxes, []*server.Account{r.account}), r.account.AddMappedStreamImport(r.home, r.route+inboxes, inboxes))
}

// start relays all but events, which the intake takes from the token's account by itself.
func (r *relay) start(inside, outside *nats.Conn) (err error) {
	r.inside, r.outside = inside, outside
	handlers := map[string]nats.MsgHandler{r.prefix.Subject(names.Query, ">"): r.passQuery, discovery: r.pass, "$JS.>": r.passToJetStream}
	for _, subject := range r.writable {
		handlers[subject] = r.passToSource
	}
	for subject, handler := range handlers {
		_, failure := outside.Subscribe(subject, handler)
		err = errors.Join(err, failure)
	}
	return err
}

// isInbox reports whether a token's client may have a reply sent to a subject.
func isInbox(subject string) bool { return strings.HasPrefix(subject, nats.InboxPrefix) }

// pass publishes a request in the daemon's account, without the client's headers. Any number of
// replies find their own way back.
func (r *relay) pass(m *nats.Msg) { r.passWith(m, nil) }

func (r *relay) passWith(m *nats.Msg, header nats.Header) {
	passed := &nats.Msg{Subject: m.Subject, Header: header, Data: m.Data}
	if isInbox(m.Reply) {
		passed.Reply = r.route + m.Reply
	}
	_ = r.inside.PublishMsg(passed) // the client then times out
}

// passToSource keeps a message's headers, but for those that have the server publish a trace of it.
func (r *relay) passToSource(m *nats.Msg) {
	maps.DeleteFunc(m.Header, func(key string, _ []string) bool { return strings.HasPrefix(key, "Nats-Trace-") })
	r.passWith(m, m.Header)
}

func (r *relay) passQuery(m *nats.Msg) {
	_, rest := r.prefix.Split(m.Subject)
	space, _, _ := strings.Cut(rest, ".")
	switch err := r.token.Check(space); {
	case err != nil && rest != names.RetryWindow:
		r.respond(failureReply(m.Reply, err))
	case !r.home.SubscriptionInterest(m.Subject):
		r.respond(failureReply(m.Reply, api.Errorf(api.Unavailable, "the daemon is starting or stopping")))
	case r.token.Limited():
		r.passWith(m, nats.Header{spacesHeader: r.token.Spaces})
	default:
		r.pass(m)
	}
}

func (r *relay) respond(reply *nats.Msg) {
	if isInbox(reply.Subject) {
		_ = r.outside.PublishMsg(reply) // the client then times out
	}
}

// announce passes on one of the daemon's messages about a space.
func (r *relay) announce(m *nats.Msg) {
	if _, space := r.prefix.Split(m.Subject); r.token.Covers(space) && r.account.SubscriptionInterest(m.Subject) {
		_ = r.outside.Publish(m.Subject, m.Data) // it fails only as the server stops
	}
}
