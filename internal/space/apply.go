package space

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unsafe"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/space/event"
)

// Message is one message of the log.
type Message struct {
	Seq  uint64
	Time time.Time // when the log stored it
	Data []byte    // never changed again
	// Decoded is what Decode has made of Data, or nil.
	Decoded *Decoded
	// Grantor is asked for memory. nil leaves the whole limit to this space.
	Grantor Grantor
}

// events appends the message's events to dst.
func (m Message) events(dst []event.Raw) []event.Raw {
	return event.Split(dst, unsafe.String(unsafe.SliceData(m.Data), len(m.Data)), api.MaxEvents)
}

// message is the work on the message that is being applied.
type message struct {
	seq     uint64
	grantor Grantor
	costs   costs // of the settings in force
	dropped bool
	step    bool // of the built-in encoder; see textsPerStep
	expiry  expiry
}

// maxRejections is how many of one message's refused events are reported; all are counted.
const maxRejections = 10_000

// Apply applies a message's events in order, places the nodes that they brought,
// and returns the events that it refused.
func (s *Space) Apply(m Message) (rejected []api.Rejection) {
	if isEncoded(m.Data) {
		return s.applyEncodedMessage(m)
	}
	s.begin(m.Seq, m.Grantor)
	if m.Decoded == nil {
		m.Decoded = Decode(m.Data, s.threads)
	}
	if m.Decoded.header != nil {
		rejected = s.applyParcel(m)
	} else {
		rejected = s.applyEvents(m)
	}
	m.Decoded.release()
	s.settle()
	return rejected
}

// CountRefusal counts a message that was refused before it could enter the log.
func (s *Space) CountRefusal() {
	s.counts.rejected++
	s.pending.refused++
	s.pending.touched = true
}

// begin starts the work on a message, which settle ends.
func (s *Space) begin(seq uint64, grantor Grantor) {
	s.message.seq, s.message.grantor = seq, grantor
	s.message.expiry = expiry{Seq: seq, HadNodes: s.graph.Nodes(), HadEdges: s.graph.Edges(), From: s.counts.clock}
}

func (s *Space) create() {
	if !s.meta.Exists {
		s.meta.Exists, s.pending.metaChanged = true, true
	}
}

func (s *Space) applyEvents(m Message) (rejected []api.Rejection) {
	ctx, events, refused := s.threads.context(), m.Decoded.raw, 0
	for index, raw := range events {
		ahead := m.Decoded.from(ctx, index)
		if index%fetchedAhead == 0 {
			s.prefetch(ahead[:min(len(ahead), fetchedAhead)])
		}
		s.create()
		next, stored := &ahead[0], m.Time
		if raw.From != nil {
			stored = raw.From.Stored
		}
		err := next.err
		if err == nil {
			err = s.applyEvent(&next.Event, stored)
		}
		if err == nil {
			if next.Op == api.OpDeleteNode || next.Op == api.OpDrop {
				s.noteDeletion(next.ID, index)
			}
			continue
		}
		refused++
		if refused <= maxRejections {
			rejected = append(rejected, Reject(s.name, m.Seq, index, raw, err))
		}
	}
	if refused > 0 {
		rejected[0].Refused = refused
	}
	s.counts.rejected += uint64(refused)
	s.pending.applied += len(events) - refused
	s.pending.refused += refused
	return rejected
}

// Reject describes a refused event.
func Reject(space string, seq uint64, index int, raw event.Raw, cause error) api.Rejection {
	const quoted = 4096 // the most bytes of an event that its rejection repeats
	failure, text := api.AsError(cause), strings.ToValidUTF8(raw.Text[:min(len(raw.Text), quoted+4)], "\ufffd")
	r := api.Rejection{Space: space, Seq: seq, Index: index, Code: failure.Code, Message: failure.Message}
	if r.Event = json.RawMessage(text); len(text) > quoted || !json.Valid(r.Event) {
		r.Event, _ = json.Marshal(text[:min(len(text), quoted)]) // a string always encodes
	}
	if raw.From != nil {
		r.Source = new(raw.From.SourceMessage)
		r.Message = fmt.Sprintf("message %d on %.200q, of the source %q: %s", r.Source.Seq, r.Source.Subject, r.Source.Name, r.Message)
	}
	return r
}

// settle ends a message: it encodes texts, finds the vectors' neighbours, places nodes and notes how well the new edges fit.
func (s *Space) settle() {
	m := &s.message
	s.encodeTexts()
	s.noteIfMostExpired()
	s.fadeForPlacement() // events work on the stored weights
	defer s.graph.Fade(0, 0)
	ctx := s.threads.context()
	s.vectors.Update(ctx)
	if s.layout.Settle(ctx, s.counts.changes, &s.counts.misfit) || m.dropped {
		s.counts.feedSeq = m.seq
	}
	s.shrinkBudget()
	s.pending.touched = true
	*m = message{costs: m.costs}
}

// applyEvent changes nothing if it refuses the event, but for the clock of a space at a limit.
func (s *Space) applyEvent(e *event.Event, stored time.Time) error {
	if err := cmp.Or(s.checkRules(e), checkTime(e, stored)); err != nil {
		return err
	}
	if e.Op == api.OpDrop {
		s.drop()
		return nil
	}
	e.Time = s.timeOf(e, stored)
	if s.counts.clock == beforeAll && e.Time > beforeAll && s.graph.Nodes() > 0 {
		s.startClock(e.Time)
	}
	before := s.counts.clock
	if e.Time > before {
		s.message.expiry.Untimed = !e.Has(event.Time)
	}
	if err := s.performAt(e); err != nil {
		return err
	}
	s.noteIfLate(e)
	s.noteIfStanding(e, before, stored)
	return nil
}

// mayAgeOut reports whether the window may make room for a refused event, once the clock is at
// its time. A full space would otherwise stay full for ever.
func (s *Space) mayAgeOut(refusal error, at int64) bool {
	_, full := errors.AsType[pastLimit](refusal)
	return full && s.window != nil && at > s.counts.clock && !s.config.FirstRules()
}

func (s *Space) perform(e *event.Event) error {
	switch e.Op {
	case api.OpNode:
		return s.applyNode(e)
	case api.OpEdge:
		return s.applyEdge(e)
	case api.OpConfigure:
		return s.configure(e.Settings)
	case api.OpNameCluster:
		if e.Has(event.Name) {
			return s.layout.Name(e.Cluster, &e.Name)
		}
		return s.layout.Name(e.Cluster, nil)
	case api.OpStartCluster:
		return s.startCluster(e)
	case api.OpDeleteNode:
		if slot, ok := s.graph.Find(e.ID); ok {
			s.deleteNodes(slot)
		}
		if s.deleteExpired(e.ID) {
			s.journal.Begin(journal.DeleteExpired)
			s.journal.Text(e.ID)
		}
	case api.OpDeleteEdge:
		a, hasA := s.graph.Find(e.Source)
		b, hasB := s.graph.Find(e.Target)
		if hasA && hasB {
			if _, linked := s.graph.Edge(a, b); linked {
				s.unlink(a, b)
			}
			s.deleteEdge(a, b)
		}
	}
	return nil
}

func (s *Space) drop() {
	s.meta.Incarnation++
	s.empty()
	s.message.expiry = expiry{}
	s.pending.emptied, s.message.dropped = true, true
}
