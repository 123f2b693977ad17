package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/base/wait"
)

// batchEvents is the most events in one message. A message costs a sync, and a
// longer one holds up the daemon's queries.
const batchEvents = 1000

// countEvery is the number of messages after which their refusals are counted, well before the daemon forgets any.
const countEvery = 1000

// origin is where in the input an event comes from; line 0 is unknown.
type origin struct{ file, line int }

// sender publishes events in batches, and finds out which were refused. After its
// first error it does nothing.
type sender struct {
	ctx      context.Context //nolint:containedctx // a format.Sink takes none
	space    client.Space
	in       Input
	sources  []source
	rate     float64
	progress func(sent, total int)
	total    int
	// preview is nil, or else this is a dry run, and it gets the first previewed events.
	preview   []json.RawMessage
	previewed int
	// prepare, if set, is called before the first message is published.
	prepare func(context.Context) error

	batch       []json.RawMessage
	origins     []origin
	unconfirmed map[uint64][]origin // by the seq of their message
	uncounted   int                 // messages since refusals were last counted
	due         time.Time           // when the rate allows the next batch
	result      Result
	err         error
}

func (s *sender) dry() bool { return s.preview != nil }

func (s *sender) send(e api.Event, from origin) {
	encode := api.Event.MarshalJSON
	if s.dry() && s.result.Events < s.previewed {
		encode = readable
	}
	text, err := encode(e)
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("%s%w", s.where(from), err)
	}
	s.sendJSON(text, from)
}

func (s *sender) sendJSON(text json.RawMessage, from origin) {
	if s.err != nil {
		return
	}
	if s.dry() {
		if s.result.Events < s.previewed {
			s.preview = append(s.preview, text)
		}
		s.result.Events++
		return
	}
	s.batch, s.origins = append(s.batch, text), append(s.origins, from)
	// At a rate, a message holds a twentieth of a second.
	if len(s.batch) >= batchEvents || s.rate > 0 && float64(len(s.batch)) >= s.rate/20 {
		s.flush()
	}
}

func (s *sender) flush() {
	if s.prepare != nil && s.err == nil && len(s.batch) > 0 {
		s.err = s.prepare(s.ctx)
		s.prepare = nil
	}
	if s.err != nil || len(s.batch) == 0 {
		return
	}
	if s.rate > 0 {
		wait.Pause(s.ctx, time.Until(s.due)) // if that is cut short, so is the publishing
		if time.Since(s.due) > time.Second { // no burst after a pause
			s.due = time.Now()
		}
		s.due = s.due.Add(time.Duration(float64(len(s.batch)) / s.rate * float64(time.Second)))
	}
	receipts, err := s.space.PublishJSON(s.ctx, s.batch...)
	if err != nil {
		s.err = fmt.Errorf("publishing from %s%w", s.where(s.origins[0]), err)
	}
	if s.unconfirmed == nil {
		s.unconfirmed = map[uint64][]origin{}
	}
	for _, r := range receipts {
		s.unconfirmed[r.Seq], s.origins = s.origins[:r.Events], s.origins[r.Events:]
		s.result.Seq, s.result.Events = r.Seq, s.result.Events+r.Events
	}
	s.batch, s.origins = s.batch[:0], nil
	s.progress(s.result.Events, s.total)
	if s.uncounted += len(receipts); s.uncounted >= countEvery {
		s.uncounted = 0
		s.countRefusals(api.Request{})
	}
}

func (s *sender) where(from origin) string {
	if from.line == 0 {
		return "the input: "
	}
	return fmt.Sprintf("%s, line %d: ", s.sources[from.file], from.line)
}

// confirm waits until the daemon has applied what was sent, and tells of refusals.
func (s *sender) confirm() {
	after := api.Request{MinSeq: s.result.Seq}
	briefly := api.StatusRequest{Request: api.Request{MinSeq: s.result.Seq, TimeoutMS: 2000}}
	status, err := s.space.Status(s.ctx, briefly)
	for errors.Is(err, api.Timeout) && s.ctx.Err() == nil { // a backlog
		s.countRefusals(api.Request{})
		status, err = s.space.Status(s.ctx, briefly)
	}
	switch s.result.Applied = true; {
	case err == nil:
		s.result.Nodes, s.result.Edges = status.Nodes, status.Edges
	case errors.Is(err, api.Unavailable):
		s.result.Applied = false
		return
	case errors.Is(err, api.UnknownSpace): // the events ended with a drop, or there were none
		s.result.Nodes, s.result.Edges = 0, 0
	default:
		s.err = err
		return
	}
	s.countRefusals(after)
}

// countRefusals counts and tells of those in the messages that are applied, and forgets these messages.
// The daemon keeps the first refusal of each message for longest, with their number.
func (s *sender) countRefusals(after api.Request) {
	if len(s.unconfirmed) == 0 || s.err != nil {
		return
	}
	req := api.RejectedRequest{Request: after, FromSeq: slices.Min(slices.Collect(maps.Keys(s.unconfirmed))), ToSeq: s.result.Seq, Limit: 1000, PerMessage: true}
	for {
		page, err := s.space.Rejected(s.ctx, req)
		if err != nil {
			if after.MinSeq > 0 { // or else a later call tries again
				s.err = err
			}
			return
		}
		for _, first := range page.Rejected {
			if origins, ours := s.unconfirmed[first.Seq]; ours {
				s.tellRefusals(first, origins)
				delete(s.unconfirmed, first.Seq)
			}
			req.FromSeq = first.Seq + 1
		}
		if !page.More {
			maps.DeleteFunc(s.unconfirmed, func(seq uint64, _ []origin) bool { return seq <= page.Seq })
			return
		}
	}
}

// tellRefusals counts those of one message, and names the load's first few as far as the daemon still has them.
func (s *sender) tellRefusals(first api.Rejection, origins []origin) {
	const shown = 20
	wanted := min(shown-s.result.Rejected, first.Refused)
	if s.result.Rejected += first.Refused; wanted <= 0 {
		return
	}
	told := []api.Rejection{first}
	page, err := s.space.Rejected(s.ctx, api.RejectedRequest{FromSeq: first.Seq, ToSeq: first.Seq, Limit: wanted})
	if err == nil && len(page.Rejected) > 0 && page.Rejected[0].Index == first.Index {
		told = page.Rejected
	}
	for _, r := range told {
		s.in.Tell(fmt.Sprintf("%srefused: %s", s.where(origins[min(r.Index, len(origins)-1)]), r.Message))
	}
}
