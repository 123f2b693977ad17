package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

// maxMessage keeps one message from holding up the daemon's queries for long.
const maxMessage = 1 << 20

// Publish sends events and returns once the log has stored them all. Pass the
// position that it returns as MinSeq to read their effects.
//
// Events that fit one message, up to a megabyte, take effect together; more are
// split in order. A lost message is sent again and counts once: for up to a minute,
// and for no more than half the deployment's retry_window. The daemon checks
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
	var message []byte
	for len(events) > 0 {
		message = message[:0]
		count := 0
		for ; count < len(events) && (count == 0 || len(message)+len(events[count]) < min(limit, maxMessage)); count++ {
			message = append(append(message, events[count]...), '\n')
		}
		seq, err := s.c.publish(ctx, subject, message)
		if err != nil {
			return receipts, err
		}
		receipts, events = append(receipts, Receipt{Seq: seq, Events: count}), events[count:]
	}
	return receipts, nil
}
