package space

import (
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/nodes"
)

// The functions here change nodes and edges, and write nothing. Events and the replay of a journal
// both go through them, so the two cannot disagree.

// dirty tells the layout that the next re-solve must look at a node.
func (s *Space) dirty(slot int32) { s.layout.Touch(slot, s.counts.changes) }

// initNode follows the node's addition to the graph.
func (s *Space) initNode(slot int32, serial uint64, touched int64) {
	s.nodes.Add(slot, s.graph.ID(slot), serial, touched)
	s.touched.Grow(int(slot) + 1)
	*s.touched.Edit(slot) = touched
	s.dirty(slot)
}

func (s *Space) stampNode(slot int32, at int64) {
	if at > *s.touched.At(slot) {
		*s.touched.Edit(slot) = at
	}
}

// removeNode returns the nodes that it leaves without an edge.
func (s *Space) removeNode(slot int32) (orphans []int32) {
	for to, e := range s.graph.Neighbors(slot, 0) {
		s.forgetEdge(slot, to, e)
		if s.graph.Degree(to) == 1 {
			orphans = append(orphans, to)
		}
	}
	s.erased = true
	s.dirty(slot)
	s.order.ForgetNode(slot)
	s.nodes.Remove(slot)
	s.vectors.Forget(slot)
	s.forgetText(slot)
	s.layout.Removed(slot)
	s.graph.Remove(slot)
	return orphans
}

// setPin lets go of the node if at is empty. A pin takes the place of a start. It returns the node's position and state.
func (s *Space) setPin(slot int32, at []float32) (position []float32, state incremental.State) {
	position, state = at, incremental.Pinned
	if len(at) == 0 {
		position, state, at = s.nodes.Pin(slot), incremental.Placed, nil
	}
	s.nodes.Edit(slot, func(e *nodes.Extras) { e.Pin, e.Start = at, nodes.Start{} })
	s.dirty(slot)
	return position, state
}

// setEdge also touches the ends. oldWeight is 0 for a new edge.
func (s *Space) setEdge(a, b int32, oldWeight float64, e graph.Edge) {
	if oldWeight < 0 {
		s.negative--
	}
	if e.Weight < 0 {
		s.negative++
	}
	s.graph.SetEdge(a, b, e)
	s.stampNode(a, e.Time)
	s.stampNode(b, e.Time)
	s.dirty(a)
	s.dirty(b)
}

func (s *Space) removeEdge(a, b int32) bool {
	e, ok := s.graph.Edge(a, b)
	if ok {
		s.forgetEdge(a, b, e)
		s.graph.RemoveEdge(a, b)
	}
	return ok
}

func (s *Space) forgetEdge(a, b int32, e graph.Edge) {
	s.dirty(a)
	s.dirty(b)
	if e.Weight < 0 {
		s.negative--
	}
	if s.window != nil {
		s.window.additions.forget(pairOf(a, b))
	}
}
