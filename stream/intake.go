package stream

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
)

// intakeTask is the admin subject on which an intake says that it is there.
const intakeTask = "intake"

// intake stands in front of the embedded server's log, and is the only one that hears the events
// subjects. JetStream alone would sync each message by itself, drop plain publishes in silence once
// 100,000 wait, and compare ids across spaces. The intake writes those that wait with one sync, and
// then acknowledges each as JetStream would.
type intake struct {
	prefix    names.Prefix
	logName   string
	log       *Bus // only for writing the log, and for reading a message
	backlog   backlog
	entrances []*entrance
	brakes    *brakes
	stored    func(token access.Token, space string, seq uint64, data []byte)
	dropped   *dropCounter
	// countEvents returns 0 for a message that must not be joined with others.
	countEvents func(space string, data []byte) int

	// closed is why the log takes no events, or nil. Meanwhile admit says which it still takes, and
	// all wait while there is none.
	closed  atomic.Pointer[string]
	admit   atomic.Pointer[func(data []byte) bool]
	changed wait.Change

	stop context.CancelFunc // nil until it writes
	done chan struct{}
}

// entrance is where the messages of one account arrive.
type entrance struct {
	nc       *nats.Conn
	secret   string // lets this process into the account
	token    access.Token
	mayReply func(subject string) bool

	subscription *nats.Subscription
	plainBytes   atomic.Int64 // the weight of its waiting messages that ask for no acknowledgement
	braking      atomic.Bool
}

// arrival is a message on its way to the log.
type arrival struct {
	space, reply string // the reply is empty for a plain publish
	header       nats.Header
	data         []byte
	from         *entrance

	// One that is joined with others has a number of events, and the index of its first among all.
	events, index int
	// The message that joins them has them as its parts, and no publisher of its own.
	parts []*arrival
}

// listen queues the messages that come through an entrance.
func (in *intake) listen(e *entrance) (err error) {
	in.entrances = append(in.entrances, e)
	e.nc.SetDisconnectErrHandler(func(_ *nats.Conn, err error) {
		if err != nil {
			in.dropped.count("the server cut off the intake, which had fallen 64 MiB behind; more may be lost than are counted")
		}
	})
	e.subscription, err = e.nc.Subscribe(in.prefix.Subject(names.Events, ">"), func(m *nats.Msg) { in.receive(e, m) })
	if err != nil {
		return err
	}
	return e.subscription.SetPendingLimits(-1, -1) // receive never waits, and counts what it drops
}

func (in *intake) receive(e *entrance, m *nats.Msg) {
	_, space := in.prefix.Split(m.Subject)
	a := &arrival{space: space, data: m.Data, from: e}
	if e.mayReply(m.Reply) {
		a.reply = m.Reply
	}
	err := e.token.Check(space)
	if err != nil {
		in.refuse(a, &jetstream.APIError{Code: http.StatusForbidden, ErrorCode: streamGeneral, Description: api.AsError(err).Message})
	} else if a.header, err = storedHeader(space, m.Header); err != nil {
		in.refuse(a, &jetstream.APIError{Code: http.StatusBadRequest, ErrorCode: streamGeneral, Description: err.Error()})
	} else if !in.backlog.push(a) {
		in.refuse(a, &jetstream.APIError{Code: http.StatusTooManyRequests, ErrorCode: tooManyRequests, Description: backlogFull})
	} else if a.reply == "" && e.plainBytes.Add(a.weight()) > brakeFrom {
		in.brakes.apply(e, func() []string { return in.floodedSubjects(e) })
	}
}

// floodedSubjects returns those to slow down an entrance's producers on, or none once it has caught up.
func (in *intake) floodedSubjects(e *entrance) (subjects []string) {
	if e.plainBytes.Load() < brakeFrom/2 {
		return nil
	}
	for _, space := range in.backlog.longest() {
		subjects = append(subjects, in.prefix.Subject(names.Events, space))
	}
	return subjects
}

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

// refuse tells a publisher why its message is not stored. One that cannot be told is counted.
func (in *intake) refuse(a *arrival, cause *jetstream.APIError) {
	if a.reply == "" {
		in.dropped.count(cause.Description)
	}
	a.answer(refusalAck(cause))
}

func (a *arrival) answer(data []byte) {
	if a.reply != "" {
		_ = a.from.nc.Publish(a.reply, data) // the publisher then times out
	}
}

// start writes what arrives to the log, until finish is called.
func (in *intake) start() {
	ctx, stop := context.WithCancel(context.Background())
	in.stop, in.done = stop, make(chan struct{})
	go func() {
		defer close(in.done)
		w := &groupWriter{intake: in, id: time.Now().UnixNano()}
		for in.backlog.await(ctx) {
			_ = in.changed.Until(ctx, func() bool { return in.closed.Load() == nil || in.admit.Load() != nil }) // at the end, none waits
			w.writeNext()
		}
	}()
}

// finish takes no more messages, and returns once those that have arrived are written.
func (in *intake) finish() {
	for _, e := range in.entrances {
		if e.subscription == nil {
			continue
		}
		closed := e.subscription.StatusChanged(nats.SubscriptionClosed)
		if e.subscription.Drain() == nil {
			<-closed
		}
	}
	if in.stop != nil {
		in.stop()
		<-in.done
	}
	in.brakes.release()
}

// setClosed notes whether the log is closed to events. A bus without an intake may call it.
func (in *intake) setClosed(c closing) {
	switch {
	case in == nil:
		return
	case c.token == "":
		in.closed.Store(nil)
	default:
		in.closed.Store(&c.reason)
	}
	in.changed.Announce()
}

// admitted reports whether the log takes a message now. If not, the message has been refused.
func (in *intake) admitted(a *arrival) bool {
	reason, admit := in.closed.Load(), in.admit.Load()
	if reason == nil || admit != nil && (*admit)(a.data) {
		return true
	}
	in.refuse(a, closedLog(*reason))
	return false
}
