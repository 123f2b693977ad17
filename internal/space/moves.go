package space

import (
	"sync/atomic"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/kdtree"
)

// moves lists the nodes that are not where the snapshot has them, once for each time that they
// were put somewhere. The list is only appended to, so that views can share it. A search for near
// nodes uses an index of its start, and looks at the rest one by one.
type moves struct {
	slots []int32
	index *lazy[movesIndex] // shared by all views of this list
}

// movesIndex has the positions that some first moves had led to.
type movesIndex struct {
	covers int     // moves
	slots  []int32 // by row
	x      []float32
	tree   *kdtree.Tree
}

// loose reports whether a node has a position that is not the snapshot's.
func (s *state) loose(slot int32) bool {
	state := s.live.State(slot)
	return state != incremental.Unplaced && state != incremental.Solved
}

// restart begins a new list, with each loose node once.
func (m *moves) restart(s *state) {
	*m = moves{index: new(lazy[movesIndex])}
	for slot := range s.graph.All() {
		if s.loose(slot) {
			m.slots = append(m.slots, slot)
		}
	}
}

// add lists those of some changed nodes that are loose.
func (m *moves) add(s *state, changed []int32) {
	if len(m.slots) > 4*s.graph.Slots()+1024 {
		m.restart(s)
		return
	}
	for _, slot := range changed {
		if s.loose(slot) {
			m.slots = append(m.slots, slot)
		}
	}
}

// lazy holds an index that one goroutine at a time builds, while others go on without it.
type lazy[T any] struct {
	built    atomic.Pointer[T]
	building atomic.Bool
}

func (l *lazy[T]) build(work func() *T) {
	if l.building.CompareAndSwap(false, true) {
		defer l.building.Store(false)
		l.built.Store(work())
	}
}
