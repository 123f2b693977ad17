package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

const (
	// maxMessage keeps one message from holding up the daemon's queries for long.
	maxMessage = 512 << 10
	// retryFor lies well within the two minutes in which a retry counts once.
	retryFor = time.Minute
)

// Publish sends events and returns once the log has stored them all. Pass the
// position that it returns as MinSeq to read their effects.
//
// Events that fit one message, half a megabyte, take effect together; more are
// split in order. A lost message is sent again and counts once. The daemon checks
// events later: Rejected tells which it refused.
func (s Space) Publish(ctx context.Context, events ...api.Event) (seq uint64, err error) {
	lines := make([]json.RawMessage, len(events))
	for k, e := range events {
		if lines[k], err = e.MarshalJSON(); err != nil {
			return 0, fmt.Errorf("event %d: %w", k, err)
		}
	}
	receipts, err := s.PublishJSON(ctx, lines...)
	if len(receipts) > 0 {
		seq = receipts[len(receipts)-1].Seq
	}
	return seq, err
}

// Receipt says where in the log some events are.
type Receipt struct {
	Seq    uint64
	Events int
}

// PublishJSON is Publish for events that are already JSON, each on one line. It
// returns a receipt per message, even when it then fails.
func (s Space) PublishJSON(ctx context.Context, events ...json.RawMessage) (receipts []Receipt, err error) {
	subject, err := s.subject(names.Events)
	if err != nil {
		return nil, err
	}
	limit := int(s.c.nc.MaxPayload()) - 256
	for k, e := range events {
		if len(e) >= limit {
			return nil, api.Errorf(api.TooLarge, "event %d has %d bytes, and the NATS server takes %d", k, len(e), limit)
		}
		if bytes.ContainsRune(e, '\n') {
			return nil, api.Errorf(api.BadRequest, "event %d is not on one line", k)
		}
	}
	for len(events) > 0 {
		var message []byte
		count := 0
		for ; count < len(events) && (count == 0 || len(message)+len(events[count]) < min(limit, maxMessage)); count++ {
			message = append(append(message, events[count]...), '\n')
		}
		seq, err := s.c.publish(ctx, subject, message)
		if err != nil {
			return receipts, err
		}
		receipts, events = append(receipts, Receipt{seq, count}), events[count:]
	}
	return receipts, nil
}

// passing lists the refusals of a cluster that is electing, and of a retry whose first attempt
// is still being stored.
var passing = []jetstream.ErrorCode{10008, 10009, 10118, 10158}

func (c *Client) publish(ctx context.Context, subject string, message []byte) (uint64, error) {
	id, started := rand.Text(), time.Now()
	for {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		ack, err := c.js.Publish(attempt, subject, message, jetstream.WithMsgID(id))
		cancel()
		var refusal *jetstream.APIError
		switch {
		case err == nil:
			return ack.Sequence, nil
		case ctx.Err() != nil:
			return 0, ctx.Err()
		case errors.Is(err, jetstream.ErrNoStreamResponse) && c.nc.Stats().Reconnects == 0 && c.absent(ctx) && time.Since(started) > 2*time.Second:
			return 0, c.noDaemon()
		case errors.As(err, &refusal) && refusal.Code != api.Overloaded.Status() && !slices.Contains(passing, refusal.ErrorCode):
			return 0, api.Errorf(api.Unavailable, "the log refused the events: %s", refusal.Description)
		case time.Since(started) > retryFor || c.nc.IsClosed():
			return 0, api.Errorf(api.Unavailable, "the log did not acknowledge the events: %v", err)
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
		}
	}
}
