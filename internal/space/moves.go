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
	// edits lists in the same way the other nodes that a watcher would see anew: those of the
	// snapshot, and the deleted ones. So whatever a filter reads of a node, but for its degree,
	// changes only with an entry in one of the two lists.
	edits []int32

	// These are shared by all views of the lists.
	index  *lazy[movesIndex]
	sieves *sieveCache
}

// moment says how far the lists had come in a view, and how often the graph had changed.
type moment struct {
	moves, edits int
	graph        uint64
}

func (s *View) moment() moment {
	return moment{moves: len(s.moves.slots), edits: len(s.moves.edits), graph: s.counts.changes}
}

// after reports whether a node has changed between another moment and this one.
func (m moment) after(other moment) bool { return m.moves > other.moves || m.edits > other.edits }

// movesIndex has the positions that some first moves had led to.
type movesIndex struct {
	covers int     // moves
	slots  []int32 // by row
	x      []float32
	tree   *kdtree.Tree
	sieves sieveCache
}

// loose reports whether a node has a position that is not the snapshot's.
func (s *state) loose(slot int32) bool {
	state := s.live.State(slot)
	return state != incremental.Unplaced && state != incremental.Solved
}

// restart begins a new list, with each loose node once.
func (m *moves) restart(s *state) {
	*m = moves{index: new(lazy[movesIndex]), sieves: new(sieveCache)}
	for slot := range s.graph.All() {
		if s.loose(slot) {
			m.slots = append(m.slots, slot)
		}
	}
}

// add lists some changed nodes.
func (m *moves) add(s *state, changed []int32) {
	if len(m.slots)+len(m.edits) > 4*s.graph.Slots()+1024 {
		m.restart(s)
		return
	}
	for _, slot := range changed {
		if s.loose(slot) {
			m.slots = append(m.slots, slot)
		} else {
			m.edits = append(m.edits, slot)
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
