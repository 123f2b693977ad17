package stream

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
)

// LogState describes the event log.
type LogState struct {
	ID          string
	First, Last uint64
	Bytes       uint64
	Messages    uint64
	// MaxBytes and MaxMessages are the limits at which the log refuses messages. 0 means none.
	MaxBytes, MaxMessages int64
	// RetryWindow is how long a message's id makes a retry count once.
	RetryWindow time.Duration
}

func (b *Bus) events(ctx context.Context) (jetstream.Stream, error) {
	s, err := b.js.Stream(ctx, b.prefix.Stream(names.Events))
	if err != nil {
		return nil, fmt.Errorf("the stream %s: %w", b.prefix.Stream(names.Events), err)
	}
	return s, nil
}

// logAPI returns the subject of a JetStream call about the event log.
func (b *Bus) logAPI(call string) string {
	return pull.Subject(b.js, call, b.prefix.Stream(names.Events))
}

func stateOf(s jetstream.Stream) LogState {
	info := s.CachedInfo()
	return LogState{
		ID:          info.Config.Metadata[idKey],
		First:       max(info.State.FirstSeq, 1),
		Last:        info.State.LastSeq,
		Bytes:       info.State.Bytes,
		Messages:    info.State.Msgs,
		MaxBytes:    max(info.Config.MaxBytes, 0),
		MaxMessages: max(info.Config.MaxMsgs, 0),
		RetryWindow: info.Config.Duplicates,
	}
}

// Log returns the state of the event log now.
func (b *Bus) Log(ctx context.Context) (LogState, error) {
	s, err := b.events(ctx)
	if err != nil {
		return LogState{}, err
	}
	return stateOf(s), nil
}

// Trim deletes the messages before a position. In an empty log that may lie ahead, and
// the next message then takes it.
func (b *Bus) Trim(ctx context.Context, id string, before uint64) error {
	s, err := b.events(ctx)
	if err != nil || before <= stateOf(s).First || stateOf(s).ID != id {
		return err
	}
	return s.Purge(ctx, jetstream.WithPurgeSequence(before))
}

// After returns the position of the first message that was stored after a time.
func (b *Bus) After(ctx context.Context, when time.Time) (uint64, error) {
	s, err := b.events(ctx)
	if err != nil {
		return 0, err
	}
	lo, hi := stateOf(s).First, stateOf(s).Last+1
	for lo < hi {
		middle := (lo + hi) / 2
		entry, found, err := b.message(ctx, messageQuery{Seq: middle})
		if err != nil {
			return 0, err
		}
		if found && entry.Time.After(when) {
			hi = middle
		} else {
			lo = middle + 1
		}
	}
	return lo, nil
}

// Rename gives the log a new identity, and returns it. No other store or checkpoint then
// takes it for its own.
func (b *Bus) Rename(ctx context.Context) (string, error) {
	s, err := b.events(ctx)
	if err != nil {
		return "", err
	}
	config := s.CachedInfo().Config
	config.Metadata[idKey] = rand.Text()
	_, err = b.js.UpdateStream(ctx, config)
	return config.Metadata[idKey], err
}
