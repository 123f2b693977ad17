package space

import (
	"encoding/json"
	"math"
	"math/bits"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/space/event"
)

// Message is one message of the log.
type Message struct {
	Seq  uint64
	Time time.Time // when the log stored it
	Data []byte    // never changed again
	// Elsewhere is the memory that the other spaces take.
	Elsewhere int64
}

// futureLimit is how far an event's time may lie past its message's. One wrong
// time would otherwise expire a whole window.
const futureLimit = 5 * time.Minute

// Apply applies a message's events in order, places the nodes that they brought,
// and returns the events that it refused. A refused event changes nothing.
func (s *Space) Apply(m Message) (rejected []api.Rejection) {
	s.pending.seq, s.pending.raw = m.Seq, event.Split(s.pending.raw[:0], unsafe.String(unsafe.SliceData(m.Data), len(m.Data)), api.MaxEvents)
	s.pending.elsewhere = m.Elsewhere
	var e event.Event
	refused := 0
	for index, raw := range s.pending.raw {
		if !s.meta.Exists {
			s.meta.Exists, s.pending.metaChanged = true, true
		}
		err := e.Parse(raw)
		if err == nil {
			err = s.applyEvent(&e, m.Time)
		}
		if err != nil {
			if refused++; refused <= maxRejections {
				rejected = append(rejected, Reject(s.name, m.Seq, index, raw, err))
			}
		}
	}
	s.counts.rejected += uint64(refused)
	s.pending.applied += len(s.pending.raw) - refused
	s.pending.refused += refused
	clear(s.pending.raw)
	s.settle(m.Seq)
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
	return r
}

// settle ends a message: it places nodes and notes how well the new edges fit.
func (s *Space) settle(seq uint64) {
	p := &s.pending
	toPlace := slices.DeleteFunc(p.toPlace, func(slot int32) bool { return !s.graph.Has(slot) })
	for _, slot := range s.live.Place(toPlace) {
		s.loosen(slot)
		s.note(slot)
	}
	for _, ends := range p.toScore {
		if s.graph.Has(ends[0]) && s.graph.Has(ends[1]) {
			s.counts.misfit += s.live.Misfit(ends[0], ends[1])
		}
	}
	for _, slot := range p.vectors {
		s.counts.misfit += s.live.VectorMisfit(slot)
	}
	if p.vectors = p.vectors[:0]; p.visible {
		s.counts.feedSeq = seq
	}
	p.toPlace, p.toScore, p.visible, p.touched = p.toPlace[:0], p.toScore[:0], false, true
}

// note records that a watcher should see the node anew.
func (s *Space) note(slot int32) {
	s.pending.visible = true
	if !s.nodes[slot].noted {
		s.nodes[slot].noted, s.pending.changed = true, append(s.pending.changed, slot)
	}
}

func (s *Space) applyEvent(e *event.Event, stored time.Time) (err error) {
	if !e.Has(event.Time) {
		e.Time = stored.UnixMicro()
	} else if e.Time > stored.Add(futureLimit).UnixMicro() {
		return api.Errorf(api.BadRequest, `"time" is %s, more than five minutes after the message was stored at %s`,
			time.UnixMicro(e.Time).UTC().Format(time.RFC3339), stored.UTC().Format(time.RFC3339))
	}
	switch e.Op {
	case api.OpNode:
		err = s.applyNode(e)
	case api.OpEdge:
		err = s.applyEdge(e)
	case api.OpDeleteNode:
		if slot, ok := s.graph.Find(e.ID); ok {
			s.deleteNode(slot)
		}
	case api.OpDeleteEdge:
		a, hasA := s.graph.Find(e.Source)
		if b, hasB := s.graph.Find(e.Target); hasA && hasB {
			s.deleteEdge(a, b)
		}
	case api.OpConfigure:
		// Setting a window and then replaying old events must not expire them all,
		// so only a time that was given moves the clock.
		if err = s.configure(e.Settings); !e.Has(event.Time) {
			e.Time = beforeAll
		}
	case api.OpDrop:
		s.drop()
		return nil
	}
	if err == nil {
		s.counts.clock = max(s.counts.clock, e.Time)
		s.expire()
	}
	return err
}

func (s *Space) drop() {
	s.meta.Incarnation++
	s.empty()
	s.pending.deleted = nil
	s.pending.emptied, s.pending.rewrite, s.pending.remapped, s.pending.visible, s.pending.metaChanged = true, true, true, true, true
}

// touch returns the slot of a node, creating it if it is missing.
func (s *Space) touch(id string, at int64) int32 {
	slot, ok := s.graph.Find(id)
	if ok {
		s.nodes[slot].touched = max(s.nodes[slot].touched, at)
		return slot
	}
	slot, _ = s.graph.Add(strings.Clone(id))
	s.initNode(slot, s.counts.nextSerial, at)
	s.pending.journal.node(slot, s.counts.nextSerial, id, at)
	s.pending.toPlace = append(s.pending.toPlace, slot)
	s.counts.nextSerial++
	s.counts.changes += oneChange
	return slot
}

// touchAlone is touch for an event without an edge, whose record would imply it.
func (s *Space) touchAlone(id string, at int64) int32 {
	slot := s.touch(id, at)
	s.pending.journal.touch(slot, at)
	s.watchNode(slot)
	return slot
}

func (s *Space) applyNode(e *event.Event) (err error) {
	if dim := s.meta.Settings.Dim; e.Has(event.Pin) && len(e.Pin) != dim {
		return api.Errorf(api.BadRequest, `"pin" has %d coordinates, but the space has %d dimensions`, len(e.Pin), dim)
	}
	if e.Has(event.Vector) {
		if err := s.checkVector(e.Vector); err != nil {
			return err
		}
	}
	var attrs string
	slot, known := s.graph.Find(e.ID)
	if known && !e.Removes(event.Attrs) {
		attrs = s.nodes[slot].attrs
	}
	if e.Has(event.Attrs) {
		if attrs, err = mergeAttrs(attrs, e.Attrs); err != nil {
			return err
		}
	}
	more := missing(e.ID, known)
	if more.text += len(attrs); known {
		more.text -= len(s.nodes[slot].attrs)
	}
	if e.Has(event.Vector) && (!known || s.index.Point(slot) == nil) {
		more.vectors, more.values = 1, len(e.Vector)
	}
	if err := s.fit(more, &s.meta.Settings); err != nil {
		return err
	}
	slot = s.touchAlone(e.ID, e.Time)
	if attrs != s.nodes[slot].attrs {
		s.setAttrs(slot, attrs)
		s.pending.journal.attrs(slot, attrs)
		s.note(slot)
	}
	if old := s.weight(slot); e.Has(event.Weight) && e.Weight != old || e.Removes(event.Weight) && old != 1 {
		if e.Removes(event.Weight) {
			e.Weight = 1
		}
		s.setWeight(slot, e.Weight)
		s.pending.journal.weight(slot, e.Weight)
		s.counts.changes += change(old, e.Weight)
	}
	if e.Has(event.Vector) || e.Removes(event.Vector) {
		s.setVector(slot, e.Vector)
	}
	if (e.Has(event.Pin) || e.Removes(event.Pin)) && !slices.Equal(e.Pin, s.pins[slot]) {
		s.pin(slot, e.Pin)
	}
	return nil
}

// pin fixes a node; with nil it lets go, and the node is placed anew.
func (s *Space) pin(slot int32, at []float32) {
	s.setPin(slot, at)
	s.pending.journal.pin(slot, at)
	s.counts.changes += oneChange
	s.loosen(slot)
	s.note(slot)
	s.pending.toPlace = append(s.pending.toPlace, slot)
	s.watchNode(slot)
	scored := 0
	for to := range s.graph.Neighbors(slot, 0) {
		s.pending.toScore = append(s.pending.toScore, [2]int32{slot, to})
		if scored++; scored == 64 {
			break
		}
	}
}

func (s *Space) applyEdge(e *event.Event) error {
	a, hasA := s.graph.Find(e.Source)
	b, hasB := s.graph.Find(e.Target)
	var old graph.Edge
	existed := hasA && hasB
	if existed {
		old, existed = s.graph.Edge(a, b)
	}
	next, more := updated(old, existed, e), missing(e.Source, hasA)
	if other := missing(e.Target, hasB); !existed && e.Source != e.Target {
		more = size{nodes: more.nodes + other.nodes, text: more.text + other.text, edges: 1}
	}
	if err := s.fit(more, &s.meta.Settings); err != nil {
		return err
	}
	switch {
	case event.Overflows(next.Weight):
		return api.Errorf(api.BadRequest, `"add" would bring the weight to %v, which overflows float32`, next.Weight)
	case next.Weight < 0 && s.meta.Settings.Preserve == api.Distances:
		return api.Errorf(api.BadRequest, `the "weight" would be %v, but a negative one has no meaning under preserve: distances`, next.Weight)
	case e.Source == e.Target:
		s.touchAlone(e.Source, e.Time)
		return nil
	}
	if !hasA {
		a = s.touch(e.Source, e.Time)
	}
	if !hasB {
		b = s.touch(e.Target, e.Time)
	}
	s.setEdge(a, b, old.Weight, next)
	s.pending.journal.edge(a, b, next)
	s.watchEdge(a, b, old.Weight, e)
	amount := uint64(oneChange)
	if existed {
		amount = max(change(old.Weight, next.Weight), change(old.Distance, next.Distance))
	}
	if s.counts.changes += amount; amount > 0 {
		for _, end := range [2]int32{a, b} {
			if s.live.State(end) == incremental.Placed && (existed || s.live.State(a+b-end) > incremental.Placed || milestone(s.graph.Degree(end))) {
				s.pending.toPlace = append(s.pending.toPlace, end)
			}
		}
	}
	if !existed || old.Distance != next.Distance {
		s.pending.toScore = append(s.pending.toScore, [2]int32{a, b})
	}
	return nil
}

// milestone reports whether a placed node is placed again when an edge to another such
// node brings it to a degree: up to 8 always, and then at 12, 16, 24, 32 and so on. One
// more edge among many tells little, and would make a large first load slow.
func milestone(degree int) bool {
	return degree <= 8 || degree>>bits.TrailingZeros(uint(degree)) <= 3
}

// updated returns an edge as an event leaves it.
func updated(old graph.Edge, existed bool, e *event.Event) graph.Edge {
	next := graph.Edge{Weight: 1, Distance: 1, Time: e.Time}
	if existed {
		next, next.Time = old, max(old.Time, e.Time)
	}
	switch {
	case e.Has(event.Add):
		next.Weight = old.Weight + e.Add
	case e.Has(event.Weight):
		next.Weight = e.Weight
	case e.Removes(event.Weight):
		next.Weight = 1
	}
	if e.Has(event.Distance) {
		next.Distance = e.Distance
	} else if e.Removes(event.Distance) {
		next.Distance = 1
	}
	return next
}

// change measures the step between two values, up to oneChange.
func change(old, next float64) uint64 {
	if old == next {
		return 0
	}
	return uint64(math.Ceil(oneChange * min(1, math.Abs(next-old)/max(math.Abs(old), math.Abs(next)))))
}

func (s *Space) deleteEdge(a, b int32) {
	if s.removeEdge(a, b) {
		s.pending.journal.pair(opDeleteEdge, a, b)
		s.counts.changes += oneChange
		s.watchNode(a)
		s.watchNode(b)
	}
}

func (s *Space) deleteNode(slot int32) {
	s.counts.changes += oneChange * uint64(1+s.graph.Degree(slot))
	if s.index.Point(slot) != nil {
		s.index.Remove(slot)
		s.counts.changes += oneChange
	}
	s.pending.deleted = append(s.pending.deleted, s.graph.ID(slot))
	s.note(slot)
	s.pending.journal.slot(opDeleteNode, slot)
	for _, orphan := range s.removeNode(slot) {
		s.watchNode(orphan)
	}
}
