package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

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

func (b *Bus) entry(subject string, seq uint64, stored time.Time, data []byte) Entry {
	kind, space := b.prefix.Split(subject)
	if rest, ok := strings.CutPrefix(space, forwarded); ok && kind == names.Control {
		kind, space = names.Events, rest
	}
	return Entry{Seq: seq, Time: stored.Local(), Control: kind == names.Control, Space: space, Data: data}
}

// messageQuery selects the message at Seq, the first from there on a subject, or the last on a subject.
type messageQuery struct {
	Seq     uint64 `json:"seq,omitempty"`
	NextFor string `json:"next_by_subj,omitempty"`
	LastFor string `json:"last_by_subj,omitempty"`
}

// storedMessage is a message of the log as the server describes it.
type storedMessage struct {
	Subject string    `json:"subject"`
	Seq     uint64    `json:"seq"`
	Time    time.Time `json:"time"`
	Header  []byte    `json:"hdrs"`
	Data    []byte    `json:"data"`
}

// message is stored, for entries.
func (b *Bus) message(ctx context.Context, query messageQuery) (entry Entry, found bool, err error) {
	m, found, err := b.stored(ctx, query)
	if !found {
		return Entry{}, false, err
	}
	return b.entry(m.Subject, m.Seq, m.Time, m.Data), true, nil
}

// stored asks the log's leader for one message, and reports whether there is one. The client's
// GetMsg may ask any replica, and fails on some headers that a publisher can set.
func (b *Bus) stored(ctx context.Context, query messageQuery) (_ storedMessage, found bool, err error) {
	request, err := json.Marshal(query)
	if err != nil {
		return storedMessage{}, false, err
	}
	var reply struct {
		Error   *jetstream.APIError `json:"error"`
		Message storedMessage       `json:"message"`
	}
	err = b.persist(ctx, int(b.nc.MaxPayload())/8, func(ctx context.Context) error {
		m, err := b.nc.RequestWithContext(ctx, b.logAPI("STREAM.MSG.GET"), request)
		if err != nil {
			return err
		}
		reply.Error = nil
		if err := json.Unmarshal(m.Data, &reply); err != nil {
			return err
		}
		if reply.Error != nil {
			return reply.Error
		}
		return nil
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return storedMessage{}, false, nil
	}
	if err != nil {
		return storedMessage{}, false, fmt.Errorf("reading from the stream %s: %w", b.prefix.Stream(names.Events), err)
	}
	return reply.Message, true, nil
}

// LastControl returns the last of the daemon's own records for a scope, and reports whether the
// log has one. In a cluster the answer is that of the stream's leader.
func (b *Bus) LastControl(ctx context.Context, scope string) (Entry, bool, error) {
	return b.message(ctx, messageQuery{LastFor: b.prefix.Subject(names.Control, scope)})
}
