package service

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/stream"
)

// message is a run of a body's events.
type message struct {
	data  []byte
	first int // the index of its first event
}

// mostEvents bounds a body.
const mostEvents = 8 * api.MaxEvents

// split leaves a body whole if the log and a space take it so.
func split(body []byte, limit int) (messages []message, err error) {
	if len(body) <= limit && bytes.Count(body, []byte("\n"))+bytes.Count(body, []byte(",")) < api.MaxEvents { // those part events
		return []message{{data: body}}, nil
	}
	events := event.Split(nil, string(body), mostEvents)
	if len(body) <= limit && len(events) <= api.MaxEvents {
		return []message{{data: body}}, nil
	}
	for index, raw := range events {
		if len(raw.Text) >= limit {
			return nil, api.Errorf(api.TooLarge, "event %d has %d bytes, and the limit is %d; or the body is broken JSON, or has more than %d events",
				index, len(raw.Text), limit, mostEvents)
		}
		if last := len(messages) - 1; last < 0 || len(messages[last].data)+len(raw.Text) >= min(limit, 1<<20) || index-messages[last].first == api.MaxEvents {
			messages = append(messages, message{first: index})
		}
		last := &messages[len(messages)-1]
		last.data = append(append(last.data, strings.ReplaceAll(raw.Text, "\n", " ")...), '\n')
	}
	if len(messages) == 0 {
		return []message{{data: []byte("[]")}}, nil
	}
	return messages, nil
}

// Publish appends a body of events to the log. Under one key, if that is not
// empty, a retry counts once.
func (s *Service) Publish(ctx context.Context, name, key string, body []byte, req api.PublishRequest) (*api.PublishReply, error) {
	if err := api.CheckSpace(name); err != nil {
		return nil, err
	}
	messages, err := split(body, s.Bus.MaxPayload())
	if err != nil {
		return nil, err
	}
	reply, firstIndex, firstSeq := &api.PublishReply{Space: name}, map[uint64]int{}, uint64(math.MaxUint64)
	var binding stream.Binding
	if key != "" {
		binding = stream.Bind(body)
	}
	for k, m := range messages {
		id := ""
		if key != "" { // NATS compares ids across subjects
			id = binding.ID(engine.Digest(fmt.Appendf(nil, "%s %d %s", name, k, key)))
		}
		if reply.Seq, err = s.Bus.Append(ctx, name, id, m.data); err != nil {
			return nil, fmt.Errorf("%w; %d events had been stored", err, m.first)
		}
		Audit(s.Log, access.From(ctx), name, reply.Seq, m.data)
		firstIndex[reply.Seq], firstSeq = m.first, min(firstSeq, reply.Seq)
	}
	if !req.Wait {
		return reply, nil
	}
	if err := s.reach(ctx, name, reply.Seq, false, patience(req.TimeoutMS, usualWait)); err != nil {
		return nil, fmt.Errorf("the events are stored, but %w", err)
	}
	reply.Rejected = []api.Rejection{}
	var refused api.RejectedReply
	err = s.rejected(call{ctx: ctx, space: name, budget: math.MaxInt}, &api.RejectedRequest{FromSeq: firstSeq, ToSeq: reply.Seq, Limit: refusals.Kept}, &refused)
	for _, r := range refused.Rejected {
		if first, ours := firstIndex[r.Seq]; ours {
			r.Index += first
			reply.Rejected = append(reply.Rejected, r)
		}
	}
	return reply, err
}
