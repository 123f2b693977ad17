package space

import (
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/space/event"
)

// setWindow brings the window in line with the settings. Without one, what was
// added simply stays in the weights.
func (s *Space) setWindow() {
	length := time.Duration(s.meta.Settings.Window).Microseconds()
	if s.window != nil && s.window.length != 0 && s.window.length != length { // a longer one must not bring links back
		s.expireLinks()
	}
	if length == 0 {
		if s.window != nil {
			s.journal.Begin(journal.NoWindow)
		}
		s.window = nil
		return
	}
	if s.window == nil {
		s.window = &window{}
	}
	s.window.length = length
	s.requeue()
}

// requeue fills the window's queues anew.
func (s *Space) requeue() {
	*s.window = window{length: s.window.length, additions: s.window.additions}
	for a := range s.graph.All() {
		s.queueIfLone(a)
		for b, e := range s.graph.Neighbors(a, a) {
			s.window.queueEdge(pair{a, b}, e)
		}
	}
}

// queueIfLone queues a node if nothing but time keeps it.
func (s *Space) queueIfLone(slot int32) {
	if s.window != nil && s.lone(slot) {
		s.window.nodes.Push(*s.touched.At(slot), slot)
	}
}

func (s *Space) lone(slot int32) bool {
	return s.graph.Has(slot) && s.graph.Degree(slot) == 0 && s.nodes.Pin(slot) == nil && !s.nodes.Extras(slot).Lasting
}

// followEdge tells the window of an edge event that has been applied. old is the edge before, with its
// weight as of the new time, or nil.
func (s *Space) followEdge(p pair, old *graph.Edge, next graph.Edge, e *event.Event) {
	w := s.window
	var oldWeight float64
	var queuedBy int64
	if old != nil {
		oldWeight, queuedBy = old.Weight, w.oldest(p, *old)
		s.fadeBase(p, next.Time-old.Time)
	}
	if e.Has(event.Add) {
		base, b := w.add(p, oldWeight, e.Add, e.Time, s.halfLife())
		writeBucket(&s.journal, p, base, b)
	} else if weight := w.additions.of(p); weight != nil && replacesWeight(e) {
		writeDropBuckets(&s.journal, p, len(weight.buckets))
		w.additions.forget(p)
	}
	if old == nil || w.oldest(p, next) < queuedBy {
		w.queueEdge(p, next)
	}
}

// moveClock brings the clock up to a time, and removes all that is then a window old.
func (s *Space) moveClock(to int64) {
	s.counts.clock = max(s.counts.clock, to)
	s.order.Trim(s.expiredUntil(), s.graph.Edges())
	w := s.window
	if w == nil {
		return
	}
	cutoff := s.counts.clock - w.length
	nodes, edges := s.graph.Nodes(), s.graph.Edges()
	s.expireEdges(cutoff)
	s.expireNodes(cutoff)
	s.message.expiry.Nodes += nodes - s.graph.Nodes()
	s.message.expiry.Edges += edges - s.graph.Edges()
	if mostlyStale := w.edges.Len()+w.nodes.Len() > 2*(s.graph.Edges()+s.graph.Nodes())+1024; mostlyStale {
		s.requeue()
	}
}

func (s *Space) expireEdges(cutoff int64) {
	w := s.window
	if many := 1024 + (s.graph.Edges()+s.graph.Nodes())/16; w.edges.CountUpTo(cutoff, many) == many {
		s.sweepEdges(cutoff)
		s.requeue()
	}
	for w.edges.Len() > 0 && w.edges.Lowest() <= cutoff {
		_, p := w.edges.Pop()
		s.expireEdge(p, cutoff)
	}
}

// sweepEdges deletes the edges that have expired in one pass over the graph.
func (s *Space) sweepEdges(cutoff int64) {
	for a := range s.graph.All() {
		for b, e := range s.graph.Neighbors(a, a) {
			if e.Time <= cutoff {
				s.forgetEdge(a, b, e)
				s.journal.Pair(journal.DeleteEdge, a, b)
				s.counts.changes += oneChange
			}
		}
	}
	s.graph.RemoveEdgesUntil(cutoff)
}

func (s *Space) expireEdge(p pair, cutoff int64) {
	e, exists := s.graph.Edge(p[0], p[1])
	if !exists {
		return
	}
	if e.Time <= cutoff {
		s.deleteEdge(p[0], p[1])
		return
	}
	if expired, weight := s.window.remainder(p, cutoff, e.Time, s.halfLife()); expired > 0 {
		if s.meta.Settings.Preserve == api.Distances {
			weight = max(weight, 0)
		}
		old := e.Weight
		e.Weight = weight
		s.window.additions.drop(p, expired)
		s.setEdge(p[0], p[1], old, e)
		writeDropBuckets(&s.journal, p, expired)
		writeEdge(&s.journal, p[0], p[1], e)
		s.counts.changes += change(old, weight)
	}
	s.window.queueEdge(p, e)
}

// expireNodes goes by slot, since the order of the queue differs after a restart.
func (s *Space) expireNodes(cutoff int64) {
	var expired []int32
	for due := &s.window.nodes; due.Len() > 0 && due.Lowest() <= cutoff; {
		// A node that was touched again has a later entry too.
		if _, slot := due.Pop(); s.lone(slot) && *s.touched.At(slot) <= cutoff {
			expired = append(expired, slot)
		}
	}
	slices.Sort(expired)
	expired = slices.Compact(expired)
	s.rememberExpired(expired)
	s.deleteNodes(expired...)
}
