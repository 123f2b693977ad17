package load

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/base/wait"
)

const (
	// batchEvents is the most events in one message. A message costs a sync, and the daemon
	// spreads the work of each over its cores, but a longer one holds up its queries.
	batchEvents = 4000
	// batchBytes ends a batch of long events early. The client cuts it into messages.
	batchBytes = 4 << 20
	// batchesAhead is how many are encoded while one is published.
	batchesAhead = 3
)

// countEvery is the number of messages after which their refusals are counted, well before the daemon forgets any.
const countEvery = 1000

// shownRefusals is how many a load names.
const shownRefusals = 20

// origin is where in the input an event comes from; line 0 is unknown.
type origin struct{ file, line uint32 }

func originOf(file, line int) origin { return origin{uint32(file), uint32(line)} }

// sender publishes events in batches, and finds out which were refused. Batches are encoded side by side, and
// published in order, one at a time, while its caller goes on. After its first error it does nothing.
type sender struct {
	ctx      context.Context //nolint:containedctx // a format.Sink takes none
	space    client.Space
	in       Input
	sources  []source
	rate     float64
	progress func(sent, total int)
	total    int
	// A dry run publishes nothing, and keeps the first previewed events.
	dry       bool
	preview   []json.RawMessage
	previewed int
	// prepare, if set, is called before the first message is published.
	prepare func(context.Context) error

	open    *batch
	idle    chan *batch
	queued  int           // the events of the batches before the open one
	last    chan struct{} // is closed once those are published
	failure atomic.Pointer[error]

	// The batch that is being published owns these. The caller may use them after wait.
	unconfirmed map[uint64][]origin // by the seq of their message
	uncounted   int                 // messages since refusals were last counted
	due         time.Time           // when the rate allows the next batch
	result      Result
	firstSeq    uint64           // of the first message
	status      *api.StatusReply // once the daemon has applied all, or nil
	waitNotice  *string          // see tellWaiting
}

// batch is some events, and the memory for their text.
type batch struct {
	events  []api.Event
	lines   []json.RawMessage // nil for an event that has yet to be encoded
	origins []origin
	bytes   int // of the vectors and the lines
	text    []byte
}

func (s *sender) start(ctx context.Context, in Input, sources []source) {
	s.ctx, s.in, s.sources, s.total = ctx, in, sources, -1
	var telling sync.Mutex
	s.in.Tell = func(text string) {
		telling.Lock()
		defer telling.Unlock()
		in.Tell(text)
	}
	s.open, s.idle, s.last, s.unconfirmed = new(batch), make(chan *batch, batchesAhead+2), make(chan struct{}), map[uint64][]origin{}
	close(s.last)
	for range batchesAhead + 1 {
		s.idle <- new(batch)
	}
}

func (s *sender) err() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// fail keeps the first error.
func (s *sender) fail(err error) {
	if err != nil {
		s.failure.CompareAndSwap(nil, &err)
	}
}

// send takes an event, whose contents must not change later.
func (s *sender) send(e api.Event, from origin) {
	s.open.events, s.open.bytes = append(s.open.events, e), s.open.bytes+4*len(e.Vector)
	s.sendJSON(nil, from)
}

func (s *sender) sendJSON(text json.RawMessage, from origin) {
	b := s.open
	b.lines, b.origins, b.bytes = append(b.lines, text), append(b.origins, from), b.bytes+len(text)
	// At a rate, a message holds a twentieth of a second.
	if len(b.lines) >= batchEvents || b.bytes >= batchBytes || s.rate > 0 && float64(len(b.lines)) >= s.rate/20 {
		s.flush()
	}
}

// flush starts the open batch on its way. It waits only if too many are.
func (s *sender) flush() {
	b, first, total := s.open, s.queued, s.total
	if len(b.lines) == 0 {
		return
	}
	if s.prepare != nil {
		s.fail(s.prepare(s.ctx))
		s.prepare = nil
	}
	before, done := s.last, make(chan struct{})
	s.open, s.queued, s.last = <-s.idle, first+len(b.lines), done
	go func() {
		defer close(done)
		err := s.err()
		if err == nil {
			err = s.encode(b, s.previewed-first)
		}
		<-before
		if s.fail(err); s.err() == nil {
			s.publish(b, total)
		}
		clear(b.events)
		*b = batch{events: b.events[:0], lines: b.lines[:0], text: b.text[:0]}
		s.idle <- b
	}()
}

// wait returns once the batches that were flushed are published.
func (s *sender) wait() { <-s.last }

// drain publishes all that was sent.
func (s *sender) drain() error {
	s.flush()
	s.wait()
	return s.err()
}

// encode gives each event its line. Some first ones are for people to read.
func (s *sender) encode(b *batch, shown int) (err error) {
	events := b.events
	for k := range b.lines {
		if b.lines[k] != nil {
			continue
		}
		if start := len(b.text); k < shown {
			b.lines[k], err = readable(events[0])
		} else if b.text, err = events[0].AppendJSON(b.text); err == nil {
			b.lines[k] = b.text[start:]
		}
		if events = events[1:]; err != nil {
			return fmt.Errorf("%s%w", s.where(b.origins[k]), err)
		}
	}
	return nil
}

func (s *sender) publish(b *batch, total int) {
	if s.dry {
		s.preview = append(s.preview, b.lines[:min(len(b.lines), s.previewed-len(s.preview))]...)
		s.result.Events += len(b.lines)
		return
	}
	if s.rate > 0 {
		wait.Pause(s.ctx, time.Until(s.due)) // if that is cut short, so is the publishing
		if time.Since(s.due) > time.Second { // no burst after a pause
			s.due = time.Now()
		}
		s.due = s.due.Add(time.Duration(float64(len(b.lines)) / s.rate * float64(time.Second)))
	}
	receipts, err := s.space.PublishJSON(s.ctx, b.lines...)
	if err != nil {
		s.fail(fmt.Errorf("publishing from %s%w", s.where(b.origins[0]), err))
	}
	for _, r := range receipts {
		s.unconfirmed[r.Seq], b.origins = b.origins[:r.Events], b.origins[r.Events:]
		s.firstSeq = cmp.Or(s.firstSeq, r.Seq)
		s.result.Seq, s.result.Events = r.Seq, s.result.Events+r.Events
	}
	s.progress(s.result.Events, total)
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
	req := api.StatusRequest{Request: api.Request{MinSeq: s.result.Seq, TimeoutMS: briefly.TimeoutMS}}
	status, err := s.space.Status(s.ctx, req)
	for errors.Is(err, api.Timeout) && s.ctx.Err() == nil { // a backlog, or an encoder
		s.tellWaiting()
		s.countRefusals(api.Request{})
		status, err = s.space.Status(s.ctx, req)
	}
	switch s.result.Applied, s.status = true, status; {
	case err == nil:
		s.result.Nodes, s.result.Edges = status.Nodes, status.Edges
	case errors.Is(err, api.Unavailable):
		s.result.Applied = false
		return
	case errors.Is(err, api.UnknownSpace): // the events ended with a drop, or there were none
		s.result.Nodes, s.result.Edges = 0, 0
	default:
		s.fail(err)
		return
	}
	s.countRefusals(after)
}

// countRefusals counts and tells of those in the messages that are applied, and forgets these messages.
// The daemon keeps the first refusal of each message for longest, with their number.
func (s *sender) countRefusals(after api.Request) {
	if len(s.unconfirmed) == 0 || s.err() != nil {
		return
	}
	req := api.RejectedRequest{Request: after, FromSeq: slices.Min(slices.Collect(maps.Keys(s.unconfirmed))), ToSeq: s.result.Seq, Limit: 1000, PerMessage: true}
	for {
		page, err := s.space.Rejected(s.ctx, req)
		if err != nil {
			if after.MinSeq > 0 { // or else a later call tries again
				s.fail(err)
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
	wanted := min(shownRefusals-s.result.Rejected, first.Refused)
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
