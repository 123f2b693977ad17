package space

import (
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/space/event"
)

// touch returns the slot of a node, creating it if it is missing.
func (s *Space) touch(id string, at int64) int32 {
	slot, ok := s.graph.Find(id)
	if ok {
		s.stampNode(slot, at)
		return slot
	}
	slot, _ = s.graph.Add(strings.Clone(id))
	s.initNode(slot, s.counts.nextSerial, at)
	s.pending.journal.node(slot, s.counts.nextSerial, id, at)
	s.message.toPlace = append(s.message.toPlace, slot)
	s.counts.nextSerial++
	s.counts.changes += oneChange
	return slot
}

// touchAlone is touch for an event without an edge, whose record would imply it.
func (s *Space) touchAlone(id string, at int64) int32 {
	slot := s.touch(id, at)
	s.pending.journal.touch(slot, at)
	s.queueIfLone(slot)
	return slot
}

func (s *Space) applyNode(e *event.Event) error {
	attrs, err := s.checkNode(e)
	if err != nil {
		return err
	}
	slot := s.touchAlone(e.ID, e.Time)
	if attrs != s.nodes.at(slot).attrs {
		s.nodes.setAttrs(slot, attrs)
		s.pending.journal.attrs(slot, attrs)
		s.show(slot)
	}
	if old, weight := s.nodes.weight(slot), updatedValue(s.nodes.weight(slot), e, event.Weight, e.Weight); weight != old {
		s.nodes.setWeight(slot, weight)
		s.pending.journal.weight(slot, weight)
		s.counts.changes += change(old, weight)
	}
	if e.Has(event.Expires) || e.Removes(event.Expires) {
		s.setLasting(slot, e.Has(event.Expires) && !e.Expires)
	}
	if e.Has(event.Vector) || e.Removes(event.Vector) {
		s.setVector(slot, e.Vector)
	}
	if (e.Has(event.Pin) || e.Removes(event.Pin)) && !slices.Equal(e.Pin, s.nodes.pin(slot)) {
		s.pin(slot, e.Pin)
	}
	if (e.Has(event.Start) || e.Removes(event.Start)) && !slices.Equal(e.Start, s.nodes.start(slot)) {
		s.start(slot, e.Start)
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
	if e.Has(event.Vector) {
		if err := s.checkVector(e.Vector); err != nil {
			return "", err
		}
	}
	var old string
	slot, known := s.graph.Find(e.ID)
	if known {
		old = s.nodes.at(slot).attrs
	}
	if e.Has(event.Attrs) {
		if attrs, err = mergeAttrs(old, e.Attrs); err != nil {
			return "", err
		}
	} else if !e.Removes(event.Attrs) {
		attrs = old
	}
	more := missing(e.ID, known)
	more.text += len(attrs) - len(old)
	if e.Has(event.Vector) && (!known || s.index.Point(slot) == nil) {
		more.vectors, more.values = 1, len(e.Vector)
	}
	return attrs, s.fit(more, s.message.costs)
}

func (s *Space) setLasting(slot int32, lasting bool) {
	if lasting != s.nodes.lasting(slot) {
		s.nodes.setLasting(slot, lasting)
		s.pending.journal.lasting(slot, lasting)
		s.queueIfLone(slot)
	}
}

// pin fixes a node; with nil it lets go, and the node stays where it is until the next snapshot.
func (s *Space) pin(slot int32, at []float32) {
	s.setPin(slot, at)
	if at == nil && !s.config.FirstRules() {
		s.live.Set(slot, s.live.Coords(slot), incremental.Held)
	}
	s.pending.journal.pin(slot, at)
	s.queueIfLone(slot)
	s.noteMoved(slot)
}

// noteMoved follows a change of a node's pin or start.
func (s *Space) noteMoved(slot int32) {
	const mostScored = 64 // of its edges
	s.counts.changes += oneChange
	s.show(slot)
	s.message.toPlace = append(s.message.toPlace, slot)
	scored := 0
	for to := range s.graph.Neighbors(slot, 0) {
		s.message.toScore = append(s.message.toScore, [2]int32{slot, to})
		scored++
		if scored == mostScored {
			break
		}
	}
}

// deleteNodes takes rising slots. Their vectors go together, so that only lists that remain are mended.
func (s *Space) deleteNodes(slots ...int32) {
	if len(slots) == 0 {
		return
	}
	vectors := s.index.Len()
	if len(slots) == 1 {
		s.index.Remove(slots[0])
	} else {
		s.index.RemoveAll(slots)
	}
	s.counts.changes += oneChange * uint64(vectors-s.index.Len())
	for _, slot := range slots {
		s.counts.changes += oneChange * uint64(1+s.graph.Degree(slot))
		s.pending.deleted = append(s.pending.deleted, s.graph.ID(slot))
		s.show(slot)
		s.pending.journal.slot(opDeleteNode, slot)
		for _, orphan := range s.removeNode(slot) {
			s.queueIfLone(orphan)
		}
	}
}
