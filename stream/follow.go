package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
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

// Cursor is a place in one particular log.
type Cursor struct {
	Log  string
	Seq  uint64
	Time time.Time // of the message at Seq; the zero value is unknown
}

// ErrBrokenLog marks a log that cannot be continued from a cursor.
var ErrBrokenLog = errors.New("the event log does not continue the store")

// Gap is the ErrBrokenLog of a log that is the right one, but lacks some messages.
type Gap struct {
	Stream   string
	From, To uint64
}

func (g *Gap) Error() string {
	return fmt.Sprintf("%v: the stream %s has lost messages %d to %d", ErrBrokenLog, g.Stream, g.From, g.To)
}

// Unwrap returns ErrBrokenLog.
func (*Gap) Unwrap() error { return ErrBrokenLog }

// CheckLog returns the state of the log, and ErrBrokenLog unless it continues a cursor.
func (b *Bus) CheckLog(ctx context.Context, at Cursor) (LogState, error) {
	name := b.prefix.Stream(names.Events)
	broken := func(format string, args ...any) error {
		return fmt.Errorf("%w: the stream %s %s", ErrBrokenLog, name, fmt.Sprintf(format, args...))
	}
	s, err := b.events(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return LogState{}, broken("was deleted")
	} else if err != nil {
		return LogState{}, err
	}
	state := stateOf(s)
	switch cluster := s.CachedInfo().Cluster; {
	case cluster != nil && len(cluster.Replicas) > 0 && cluster.Leader == "":
		return state, fmt.Errorf("the stream %s: %w", name, errNoLeader)
	case state.ID != at.Log:
		return state, broken("is not the one that the data folder was built from; it was deleted and created again, or this is another server")
	case state.Last < at.Seq:
		return state, broken("ends at %d, but %d messages were applied; it has lost its end", state.Last, at.Seq)
	case state.First > at.Seq+1:
		return state, &Gap{name, at.Seq + 1, state.First - 1}
	case at.Time.IsZero() || state.First > at.Seq:
		return state, nil
	}
	m, err := s.GetMsg(ctx, at.Seq)
	if err == nil && !m.Time.Equal(at.Time) {
		return state, broken("has another message at %d than the one that was applied; it has lost its end, and gone on", at.Seq)
	} else if errors.Is(err, jetstream.ErrMsgNotFound) {
		err = nil
	}
	return state, err
}

// Follow passes every entry after a cursor to deliver, in order and without a gap,
// until ctx ends. It waits out a server that is away. It fails with ErrBrokenLog rather
// than skip an entry, or read another log.
func (b *Bus) Follow(ctx context.Context, at Cursor, deliver func(Entry)) error {
	// A server that has just come back may not know its streams yet.
	doubts := map[bool]int{false: 4, true: 60}[b.clustered]
	for doubted := 0; ; {
		before := at.Seq
		err := b.follow(ctx, &at, deliver)
		if doubted++; !errors.Is(err, ErrBrokenLog) || at.Seq != before {
			doubted = 0
		}
		if _, gap := errors.AsType[*Gap](err); gap || doubted == doubts {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// follow reads through one consumer, for as long as that serves.
func (b *Bus) follow(ctx context.Context, at *Cursor, deliver func(Entry)) error {
	const patience = 2 * time.Second
	if err := b.persist(ctx, 0, func(ctx context.Context) error { _, err := b.CheckLog(ctx, *at); return err }); err != nil {
		return err
	}
	name, reconnects := b.prefix.Stream(names.Events), b.nc.Stats().Reconnects
	// The client's ordered consumer would reattach silently, even to a new stream.
	var consumer jetstream.Consumer
	err := b.persist(ctx, 0, func(ctx context.Context) (err error) {
		consumer, err = b.js.CreateConsumer(ctx, name, jetstream.ConsumerConfig{
			DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: at.Seq + 1, AckPolicy: jetstream.AckNonePolicy,
			MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
		})
		return err
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(max(4<<20, 2*int(b.nc.MaxPayload()))))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for count, behind := uint64(1), false; ; {
		m, err := messages.Next(jetstream.NextMaxWait(patience / 2))
		if errors.Is(err, nats.ErrTimeout) && !behind && reconnects == b.nc.Stats().Reconnects {
			if behind, err = b.quiet(ctx, *at); err == nil {
				continue
			}
		}
		if err != nil {
			return err
		}
		meta, err := m.Metadata()
		switch {
		case err != nil:
			return err
		case meta.Sequence.Consumer != count:
			return errors.New("a delivery was lost")
		case meta.Sequence.Stream <= at.Seq:
			return errors.New("the consumer went back")
		case meta.Sequence.Stream != at.Seq+1:
			return &Gap{name, at.Seq + 1, meta.Sequence.Stream - 1}
		}
		at.Seq, at.Time, count, behind = at.Seq+1, meta.Timestamp, count+1, false
		kind, space := b.prefix.Split(m.Subject())
		deliver(Entry{at.Seq, at.Time, kind == names.Control, space, m.Data(), meta.NumPending})
	}
}

// quiet checks the log while no message comes, and reports whether one should.
func (b *Bus) quiet(ctx context.Context, at Cursor) (behind bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	at.Time = time.Time{}
	state, err := b.CheckLog(ctx, at)
	return state.Last > at.Seq, err
}
