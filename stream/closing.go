package stream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// A closed log's metadata says so to every daemon, also after a crash. An intake then refuses in its
// place. Without one, the log does not keep the events subjects meanwhile, and the daemons answer on them.
const (
	// refusingKey holds a token that no other closing has.
	refusingKey = "embedd.refusing"
	reasonKey   = "embedd.reason"
	// forwarded follows the control kind, and precedes the space, in the subject on which a daemon passes
	// events on to the log. No space can have this name.
	forwarded = "@events."
)

// CloseLog closes the log to events, or changes the reason. The log's limits are raised by a loan
// meanwhile, so that the daemon's own records fit even if it was full.
func (b *Bus) CloseLog(ctx context.Context, reason string) error {
	s, err := b.events(ctx)
	if err != nil {
		return err
	}
	config := s.CachedInfo().Config
	if config.Metadata == nil {
		return fmt.Errorf("the stream %s has lost its metadata", config.Name)
	}
	config.Metadata[refusingKey] = rand.Text()
	config.Metadata[reasonKey] = reason
	config.Subjects = b.logSubjects(config)
	_, err = b.js.UpdateStream(ctx, withLoan(config))
	if _, refused := errors.AsType[*jetstream.APIError](err); refused { // the account may have nothing to lend
		_, err = b.js.UpdateStream(ctx, config)
	}
	return err
}

// OpenLog makes the log take events again, under its own limits.
func (b *Bus) OpenLog(ctx context.Context) error {
	s, err := b.events(ctx)
	if err != nil {
		return err
	}
	info := s.CachedInfo()
	if info.Config.Metadata[refusingKey] == "" {
		return nil
	}
	config := withoutLoan(info.Config)
	overBytes := config.MaxBytes > 0 && info.State.Bytes > uint64(config.MaxBytes)
	overMessages := config.MaxMsgs > 0 && info.State.Msgs > uint64(config.MaxMsgs)
	if overBytes || overMessages { // NATS would delete the excess
		return fmt.Errorf("the stream %s holds more than its limits allow; raise them", config.Name)
	}
	delete(config.Metadata, refusingKey)
	delete(config.Metadata, reasonKey)
	config.Subjects = b.logSubjects(config)
	_, err = b.js.UpdateStream(ctx, config)
	return err
}

// closing is one stretch of time for which the log is closed. It is zero for an open log.
type closing struct {
	token, reason string
	fronted       bool
}

func (b *Bus) closing(ctx context.Context) (closing, error) {
	s, err := b.events(ctx)
	if err != nil {
		return closing{}, err
	}
	return closingOf(s.CachedInfo().Config), nil
}

func closingOf(config jetstream.StreamConfig) closing {
	if config.Metadata[refusingKey] == "" {
		return closing{}
	}
	return closing{token: config.Metadata[refusingKey], reason: cmp.Or(config.Metadata[reasonKey], "the log is closed"), fronted: fronted(config)}
}

// AnswerPublishers stands in for a closed log, until ctx or that closing ends. It puts the messages
// that admit accepts into the log, where they count as any other events. The publishers of the rest
// get its error, as Closed.
func (b *Bus) AnswerPublishers(ctx context.Context, admit func(data []byte) error) error {
	began, err := b.closing(ctx)
	if err != nil || began.token == "" || began.fronted {
		return err
	}
	inbox, err := b.nc.QueueSubscribeSync(b.prefix.Subject(names.Events, ">"), "q")
	if err != nil {
		return err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // the connection may be gone
	for {
		messages, err := nextMessages(ctx, inbox)
		if err != nil {
			return err
		}
		// A token never comes back, so a log that still has it was closed when these arrived.
		// Otherwise it may have stored them, and they must be neither refused nor stored again.
		if now, err := b.closing(ctx); err != nil || now != began {
			return err
		}
		for _, m := range messages {
			if !b.mayReply(m.Reply) {
				m.Reply = ""
			}
			if err := admit(m.Data); err != nil {
				b.fail(b.nc, m.Reply, Closed(err))
			} else {
				b.forward(ctx, m)
			}
		}
	}
}

// nextMessages returns those that have arrived, or none after a short wait.
func nextMessages(ctx context.Context, inbox *nats.Subscription) (messages []*nats.Msg, err error) {
	const most = 256
	for patience := 250 * time.Millisecond; len(messages) < most; patience = 0 {
		m, err := inbox.NextMsg(patience)
		switch {
		case err == nil:
			messages = append(messages, m)
		case errors.Is(err, nats.ErrTimeout):
			return messages, ctx.Err()
		case errors.Is(err, nats.ErrSlowConsumer), errors.Is(err, nats.ErrNoResponders): // their publishers time out
		default:
			return nil, err
		}
	}
	return messages, ctx.Err()
}

// forward stores a message with its headers, and so under its id, and passes on the log's answer.
func (b *Bus) forward(ctx context.Context, m *nats.Msg) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	_, space := b.prefix.Split(m.Subject)
	answer, err := b.nc.RequestMsgWithContext(ctx, &nats.Msg{Subject: b.prefix.Subject(names.Control, forwarded+space), Header: m.Header, Data: m.Data})
	if err == nil { // or else it may be stored, which a timeout tells the publisher
		b.reply(m, answer.Data)
	}
}

func (b *Bus) reply(m *nats.Msg, data []byte) {
	if b.mayReply(m.Reply) {
		_ = m.Respond(data) // the publisher then times out
	}
}
