package space

import (
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/vectors"
)

// touch returns the slot of a node, creating it if it is missing.
func (s *Space) touch(id string, at int64) int32 {
	slot, ok := s.graph.Find(id)
	if ok {
		s.backdate(slot, at)
		s.stampNode(slot, at)
		return slot
	}
	slot, _ = s.graph.Add(strings.Clone(id))
	s.initNode(slot, s.counts.nextSerial, at)
	writeNode(&s.journal, slot, s.counts.nextSerial, id, at)
	s.layout.Added(slot)
	s.counts.nextSerial++
	s.counts.changes += oneChange
	return slot
}

// backdate gives a node the time of an event, if that is its earliest so far.
func (s *Space) backdate(slot int32, at int64) {
	if at < *s.touched.At(slot) && at < s.nodes.At(slot).Time { // events in order need no look at the node
		s.setTime(slot, at)
		s.layout.Show(slot)
	}
}

func (s *Space) setTime(slot int32, at int64) {
	s.nodes.SetTime(slot, at)
	s.journal.BeginAt(journal.NodeTime, at)
	s.journal.Slot(slot)
}

// touchAlone is touch for an event without an edge, whose record would imply it.
func (s *Space) touchAlone(id string, at int64) int32 {
	slot := s.touch(id, at)
	writeTouch(&s.journal, slot, at)
	s.queueIfLone(slot)
	return slot
}

func (s *Space) applyNode(e *event.Event) error {
	attrs, err := s.checkNode(e)
	if err != nil {
		return err
	}
	slot := s.touchAlone(e.ID, e.Time)
	oldAttrs := s.nodes.At(slot).Attrs
	if attrs != oldAttrs {
		s.nodes.SetAttrs(slot, attrs)
		s.journal.Of(journal.Attrs, slot).Text(attrs)
		s.layout.Show(slot)
	}
	if !s.meta.Served.IsZero() && (e.Has(event.Attrs) || e.Removes(event.Attrs)) {
		s.followText(slot, oldAttrs)
	}
	if old, weight := s.nodes.Weight(slot), updatedValue(s.nodes.Weight(slot), e, event.Weight, e.Weight); weight != old {
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Weight = weight })
		s.journal.Of(journal.Weight, slot).Float64(weight)
		s.dirty(slot)
		s.counts.changes += change(old, weight)
	}
	if e.Has(event.Expires) || e.Removes(event.Expires) {
		s.setLasting(slot, e.Has(event.Expires) && !e.Expires)
	}
	if e.Has(event.Vector) || e.Removes(event.Vector) {
		s.setVector(slot, e.Vector)
	}
	if (e.Has(event.Pin) || e.Removes(event.Pin)) && !slices.Equal(e.Pin, s.nodes.Pin(slot)) {
		s.pin(slot, e.Pin)
	}
	if e.Has(event.Start) || e.Removes(event.Start) {
		s.start(slot, e)
	}
	return nil
}

// checkNode returns the attributes that a node event leads to, unless it must be refused.
func (s *Space) checkNode(e *event.Event) (attrs string, err error) {
	if dim := s.meta.Settings.Dim; e.Has(event.Pin) && len(e.Pin) != dim {
		return "", api.Errorf(api.BadRequest, `"pin" has %d coordinates, but the space has %d dimensions`, len(e.Pin), dim)
	}
	if err := s.checkStart(e); err != nil {
		return "", err
	}
	if !s.meta.Served.IsZero() && (e.Has(event.Vector) || e.Removes(event.Vector)) {
		return "", api.Errorf(api.BadRequest, `the space makes its vectors of the attributes %q, so it takes no "vector"; see the setting "text"`, s.meta.Settings.Text)
	}
	if e.Has(event.Vector) {
		if err := s.checkVector(e.Vector); err != nil {
			return "", err
		}
	}
	var old string
	slot, known := s.graph.Find(e.ID)
	if known {
		old = s.nodes.At(slot).Attrs
	}
	if e.Has(event.Attrs) {
		if attrs, err = nodes.MergeAttrs(old, e.Attrs); err != nil {
			return "", err
		}
	} else if !e.Removes(event.Attrs) {
		attrs = old
	}
	more := missing(e.ID, known)
	more.text += len(attrs) - len(old)
	if e.Has(event.Vector) && (!known || s.vectors.Point(slot) == nil) {
		more.vectors, more.values = 1, len(e.Vector)
	}
	if !s.meta.Served.IsZero() && e.Has(event.Attrs) {
		more = more.plus(s.textGrowth(slot, known, attrs))
	}
	return attrs, s.fit(more, s.message.costs)
}

func (s *Space) setLasting(slot int32, lasting bool) {
	if lasting != s.nodes.Extras(slot).Lasting {
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Lasting = lasting })
		writeLasting(&s.journal, slot, lasting)
		s.queueIfLone(slot)
	}
}

func (s *Space) checkVector(v []float32) error {
	return vectors.Check(v, s.vectors.Length(), s.meta.Settings.Metric)
}

// setVector gives a node a vector; nil takes it away.
func (s *Space) setVector(slot int32, v []float32) {
	if !slices.Equal(v, s.vectors.Vector(slot)) {
		s.putVector(slot, v)
	}
}

func (s *Space) putVector(slot int32, v []float32) {
	s.vectors.Put(&s.journal, slot, v, s.message.seq)
	s.dirty(slot)
	s.counts.changes += oneChange
	s.layout.VectorSet(slot)
}

// removeAllVectors takes them away together, so that no list of neighbours is mended.
func (s *Space) removeAllVectors() {
	slots := slices.DeleteFunc(slices.Collect(s.graph.All()), func(slot int32) bool { return s.vectors.Vector(slot) == nil })
	s.vectors.Remove(slots...)
	for _, slot := range slots {
		s.putVector(slot, nil)
	}
}

// pin fixes a node; with nil it lets go, and the node stays where it is until the next snapshot.
func (s *Space) pin(slot int32, at []float32) {
	position, state := s.setPin(slot, at)
	if at == nil && !s.config.FirstRules() {
		state = incremental.Held
	}
	s.journal.Of(journal.Pin, slot).Floats(at)
	s.queueIfLone(slot)
	s.counts.changes += oneChange
	s.layout.Fix(slot, position, state)
}

// deleteNodes takes rising slots. Their vectors go together, so that only lists that remain are mended.
func (s *Space) deleteNodes(slots ...int32) {
	if len(slots) == 0 {
		return
	}
	had := s.vectors.Len()
	s.vectors.Remove(slots...)
	s.counts.changes += oneChange * uint64(had-s.vectors.Len())
	for _, slot := range slots {
		s.counts.changes += oneChange * uint64(1+s.graph.Degree(slot))
		s.pending.deleted = append(s.pending.deleted, s.graph.ID(slot))
		s.layout.Show(slot)
		s.layout.Leaving(&s.journal, slot, s.counts.clock)
		s.journal.Of(journal.DeleteNode, slot)
		for _, orphan := range s.removeNode(slot) {
			s.queueIfLone(orphan)
		}
	}
}
