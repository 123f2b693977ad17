package stream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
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
func (b *Bus) logAPI(call string) string { return b.api + call + "." + b.prefix.Stream(names.Events) }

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
	if id == "" && b.clustered {
		id = rand.Text()
	}
	var ack *jetstream.PubAck
	err := b.persist(ctx, len(data), func(ctx context.Context) (err error) {
		ack, err = b.js.Publish(ctx, subject, data, jetstream.WithMsgID(id))
		return err
	})
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return 0, api.Errorf(api.Unavailable, "the log refused the message: %s", refusal.Description)
	} else if err != nil {
		return 0, api.Errorf(api.Unavailable, "the log did not acknowledge the message: %v", err)
	}
	return ack.Sequence, nil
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
