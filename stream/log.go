package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/names"
)

// Entry is one message of the event log.
type Entry struct {
	Seq     uint64
	Time    time.Time
	Control bool   // the daemon's own record, not a user's events
	Space   string // the rest of the subject, which may be no valid name
	Data    []byte
	Pending uint64 // messages after this one, when it was read
}

// LogState describes the event log.
type LogState struct {
	ID          string
	First, Last uint64
}

// Log returns the state of the event log now.
func (b *Bus) Log(ctx context.Context) (LogState, error) {
	s, err := b.js.Stream(ctx, b.prefix.Stream(names.Events))
	if err != nil {
		return LogState{}, fmt.Errorf("the stream %s: %w", b.prefix.Stream(names.Events), err)
	}
	info := s.CachedInfo()
	return LogState{ID: info.Config.Metadata[idKey], First: info.State.FirstSeq, Last: info.State.LastSeq}, nil
}

// Append adds a message of events to the log, and returns its position once it
// is stored. Messages with the same id, if it is not empty, count once.
func (b *Bus) Append(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return b.append(ctx, b.prefix.Subject(names.Events, space), id, data)
}

// AppendControl is Append for the daemon's own records.
func (b *Bus) AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return b.append(ctx, b.prefix.Subject(names.Control, space), id, data)
}

func (b *Bus) append(ctx context.Context, subject, id string, data []byte) (uint64, error) {
	if len(data) > b.MaxPayload() {
		return 0, api.Errorf(api.TooLarge, "the message has %d bytes; the limit is %d", len(data), b.MaxPayload())
	}
	ack, err := b.js.Publish(ctx, subject, data, jetstream.WithMsgID(id))
	if err != nil {
		return 0, api.Errorf(api.Unavailable, "the log did not acknowledge the message: %v", err)
	}
	return ack.Sequence, nil
}

// Follow passes every entry after a position to deliver, in order and without a
// gap, until ctx ends. It fails rather than skip an entry, or read another log
// than the one with the given id.
func (b *Bus) Follow(ctx context.Context, id string, after uint64, deliver func(Entry)) error {
	if err := b.checkLog(ctx, id, after); err != nil {
		return err
	}
	consumer, err := b.js.OrderedConsumer(ctx, b.prefix.Stream(names.Events), jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
	})
	if err != nil {
		return fmt.Errorf("reading the log: %w", err)
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(max(16<<20, 2*int(b.nc.MaxPayload()))))
	if err != nil {
		return fmt.Errorf("reading the log: %w", err)
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for reader := ""; ; after++ {
		m, err := messages.Next()
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			return fmt.Errorf("reading the log: %w", err)
		}
		meta, err := m.Metadata()
		if err != nil {
			return fmt.Errorf("reading the log: %w", err)
		}
		// The client silently starts a new consumer after a fault, even on a new stream.
		if meta.Consumer != reader {
			if err := b.checkLog(ctx, id, after); err != nil {
				return err
			}
			reader = meta.Consumer
		}
		if meta.Sequence.Stream != after+1 {
			return b.lost(after+1, meta.Sequence.Stream-1)
		}
		kind, space := b.prefix.Split(m.Subject())
		deliver(Entry{after + 1, meta.Timestamp, kind == names.Control, space, m.Data(), meta.NumPending})
	}
}

// ErrBrokenLog marks a log that cannot be continued from the store's position.
var ErrBrokenLog = errors.New("the event log does not continue the store")

func (b *Bus) lost(from, to uint64) error {
	return fmt.Errorf("%w: the stream %s has lost messages %d to %d", ErrBrokenLog, b.prefix.Stream(names.Events), from, to)
}

func (b *Bus) checkLog(ctx context.Context, id string, after uint64) error {
	state, err := b.Log(ctx)
	switch name := b.prefix.Stream(names.Events); {
	case err != nil:
		return err
	case state.ID != id:
		return fmt.Errorf("%w: the stream %s is not the one that the data folder was built from", ErrBrokenLog, name)
	case state.Last < after:
		return fmt.Errorf("%w: the stream %s ends at %d, but %d messages were applied", ErrBrokenLog, name, state.Last, after)
	case state.First > after+1:
		return b.lost(after+1, state.First-1)
	}
	return nil
}
