package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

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
		return state, &Gap{Stream: name, From: at.Seq + 1, To: state.First - 1}
	case at.Time.IsZero() || state.First > at.Seq:
		return state, nil
	}
	entry, found, err := b.message(ctx, messageQuery{Seq: at.Seq})
	if found && !entry.Time.Equal(at.Time) {
		return state, broken("has another message at %d than the one that was applied; it has lost its end, and gone on", at.Seq)
	}
	return state, err
}
