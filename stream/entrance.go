package stream

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

// intakeTask is the admin subject on which an embedded server says that its log has entrances.
const intakeTask = "intake"

// Events is a message of them on its way into the log.
type Events struct {
	Space  string
	Header nats.Header // nil for none
	Data   []byte
}

// Publish is a message as it has come through an entrance.
type Publish struct {
	Events
	// Reply is where its answer goes. It is empty for a plain publish.
	Reply string
	// Own says that this process has sent it.
	Own bool
}

// Ack says where the log has a message. Index is that of its first event, if it shares the position with others.
type Ack struct {
	Seq       uint64
	Index     int
	Duplicate bool
}

// Entrance is where the events of one account of the embedded server arrive. The log does not hear
// them: whoever listens must write them to it, and answer their publishers.
type Entrance struct {
	bus      *Bus
	logName  string
	nc       *nats.Conn
	secret   string // lets this process into the account
	token    access.Token
	mayReply func(subject string) bool

	subscription *nats.Subscription
	throttler    *throttler
	throttling   atomic.Bool
}

// Token returns that of the account's clients.
func (e *Entrance) Token() access.Token { return e.token }

// Listen passes on the messages, one at a time, and refuses those that the token or the headers rule
// out. receive must not wait.
func (e *Entrance) Listen(receive func(Publish)) (err error) {
	e.nc.SetDisconnectErrHandler(func(_ *nats.Conn, err error) {
		if err != nil {
			e.bus.dropped.count("the server cut off the intake, which had fallen 64 MiB behind; more may be lost than are counted")
		}
	})
	e.subscription, err = e.nc.Subscribe(e.bus.prefix.Subject(names.Events, ">"), func(m *nats.Msg) {
		p := Publish{Events: Events{Data: m.Data}, Own: strings.HasPrefix(m.Reply, ownInbox)}
		if _, p.Space = e.bus.prefix.Split(m.Subject); e.mayReply(m.Reply) {
			p.Reply = m.Reply
		}
		if err := e.token.Check(p.Space); err != nil {
			e.Fail(p.Reply, &jetstream.APIError{Code: http.StatusForbidden, ErrorCode: streamGeneral, Description: api.AsError(err).Message})
		} else if p.Header, err = storedHeader(p.Space, m.Header); err != nil {
			e.Fail(p.Reply, &jetstream.APIError{Code: http.StatusBadRequest, ErrorCode: streamGeneral, Description: err.Error()})
		} else {
			receive(p)
		}
	})
	if err != nil {
		return err
	}
	if err := e.subscription.SetPendingLimits(-1, -1); err != nil {
		return err
	}
	return e.nc.Flush()
}

// Drain ends Listen, and returns once the messages that have arrived are passed on.
func (e *Entrance) Drain() {
	if e.subscription == nil {
		return
	}
	closed := e.subscription.StatusChanged(nats.SubscriptionClosed)
	if e.subscription.Drain() == nil {
		<-closed
	}
}

// Acknowledge answers a publisher as JetStream would.
func (e *Entrance) Acknowledge(reply string, ack Ack) {
	if reply == "" {
		return
	}
	text := append(make([]byte, 0, 96), `{"stream":"`...)
	text = append(append(text, e.logName...), `","seq":`...)
	text = strconv.AppendUint(text, ack.Seq, 10)
	if ack.Index > 0 {
		text = strconv.AppendInt(append(text, `,"index":`...), int64(ack.Index), 10)
	}
	if ack.Duplicate {
		text = append(text, `,"duplicate":true`...)
	}
	_ = e.nc.Publish(reply, append(text, '}')) // the publisher then times out
}

// Fail tells a publisher of an error from a Writer, Overloaded or Closed.
func (e *Entrance) Fail(reply string, cause error) { e.bus.fail(e.nc, reply, cause) }

// storedHeader returns what the log gets of a publisher's headers. The others would act on the whole
// log, or tell of other spaces. One that sets a condition is refused rather than ignored.
func storedHeader(space string, header nats.Header) (stored nats.Header, err error) {
	for key, values := range header {
		switch key {
		case jetstream.MsgIDHeader:
			if values[0] == "" {
				continue
			}
			values = []string{idInSpace(space, values[0])}
		case bodyHeader, jetstream.ExpectedStreamHeader, jetstream.ExpectedLastSeqHeader, jetstream.ExpectedLastSubjSeqHeader:
		default:
			if strings.HasPrefix(key, "Nats-Expected-") || strings.HasPrefix(key, "Nats-Batch-") {
				return nil, fmt.Errorf("embedd's log does not take the header %.60q; events that must take effect together go in one message", key)
			}
			continue
		}
		if stored == nil {
			stored = nats.Header{}
		}
		stored[key] = values
	}
	return stored, nil
}
