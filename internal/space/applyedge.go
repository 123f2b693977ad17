package space

import (
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/space/event"
)

func (s *Space) applyEdge(e *event.Event) error {
	a, hasA := s.graph.Find(e.Source)
	b, hasB := s.graph.Find(e.Target)
	var old graph.Edge
	var existed bool
	if hasA && hasB {
		old, existed = s.graph.Edge(a, b)
	}
	more, loop := missing(e.Source, hasA), e.Source == e.Target
	if !existed && !loop {
		more = more.plus(missing(e.Target, hasB))
		more.edges = 1
	}
	if s.window != nil && e.Has(event.Add) && !loop && !s.config.FirstRules() && (!existed || !s.window.hasBucket(pairOf(a, b), e.Time)) {
		more.buckets = 1
	}
	// An edge is ahead of a clock that was set back. It would fade the event's weight, and so joins the clock.
	ahead := existed && old.Time > max(s.counts.clock, e.Time)
	if ahead {
		old.Time = max(s.counts.clock, e.Time)
	}
	// Both the old weight and the event's are brought to the later of their times.
	stored, late := old, 1.0
	if existed {
		old.Weight = s.fade(old.Weight, e.Time-old.Time)
		late = s.halfLife().over(old.Time - e.Time)
	}
	next := updatedEdge(old, existed, e, late)
	if err := s.fit(more, s.message.costs); err != nil {
		return err
	}
	switch {
	case event.Overflows(next.Weight):
		return api.Errorf(api.BadRequest, `"add" would bring the weight to %v, which overflows float32`, next.Weight)
	case next.Weight < 0 && s.meta.Settings.Preserve == api.Distances:
		return api.Errorf(api.BadRequest, `the "weight" would be %v, but a negative one has no meaning under preserve: distances`, next.Weight)
	case loop:
		s.touchAlone(e.Source, e.Time)
		return nil
	}
	if !hasA {
		a = s.touch(e.Source, e.Time)
	}
	if !hasB {
		b = s.touch(e.Target, e.Time)
	}
	s.backdate(a, e.Time)
	s.backdate(b, e.Time)
	// An event that lowers a weight, or changes nothing, is no link.
	if s.config.thirdRules() && next.Weight > 0 && e.Add >= 0 && (!existed || next != stored) {
		s.link(a, b, existed, stored.Weight, next)
	} else {
		s.setEdge(a, b, stored.Weight, next)
		writeEdge(&s.journal, a, b, next)
	}
	if next.Weight <= 0 && stored.Weight > 0 {
		s.unlink(a, b)
	}
	var before *graph.Edge
	if existed {
		before = &old
	}
	if s.window != nil {
		s.followEdge(pairOf(a, b), before, next, e)
		if ahead {
			s.window.queueEdge(pairOf(a, b), next)
		}
	}
	s.weighEdge(a, b, before, next)
	return nil
}

// weighEdge counts the change of an edge, and tells the layout.
// old is the edge before, or nil.
func (s *Space) weighEdge(a, b int32, old *graph.Edge, next graph.Edge) {
	amount := uint64(oneChange)
	if old != nil {
		amount = max(change(old.Weight, next.Weight), change(old.Distance, next.Distance))
	}
	if amount == 0 {
		return
	}
	s.counts.changes += amount
	s.layout.EdgeSet(a, b, old == nil, old == nil || old.Distance != next.Distance)
}

// updatedEdge returns an edge as an event leaves it. late is the share that is left of a weight that
// the event gives.
func updatedEdge(old graph.Edge, existed bool, e *event.Event, late float64) graph.Edge {
	next := graph.Edge{Weight: 1, Distance: 1, Time: e.Time}
	if existed {
		next = old
		next.Time = max(old.Time, e.Time)
	}
	if replacesWeight(e) {
		next.Weight = late * updatedValue(next.Weight, e, event.Weight, e.Weight)
	}
	next.Distance = updatedValue(next.Distance, e, event.Distance, e.Distance)
	if e.Has(event.Add) {
		next.Weight = old.Weight + late*e.Add
	}
	return next
}

func replacesWeight(e *event.Event) bool { return e.Has(event.Weight) || e.Removes(event.Weight) }

// updatedValue returns a weight or a distance as an event leaves it. Removing one makes it 1.
func updatedValue(old float64, e *event.Event, field event.Field, given float64) float64 {
	switch {
	case e.Has(field):
		return given
	case e.Removes(field):
		return 1
	}
	return old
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
		s.journal.Pair(journal.DeleteEdge, a, b)
		s.counts.changes += oneChange
		s.queueIfLone(a)
		s.queueIfLone(b)
	}
}
