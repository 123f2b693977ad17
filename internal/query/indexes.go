package query

import (
	"cmp"

	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/kdtree"
)

// worthIndexing is the number of nodes from which an index beats looking at each.
const worthIndexing = 1024

// indexes are built from the layout's lists of moves, and shared by all views of those. A search for near
// nodes uses an index of the first moves, and looks at the rest one by one.
type indexes struct {
	moves  layout.Lazy[movesIndex]
	sieves sieveCache
}

func (s *Reader) indexes() *indexes {
	shared := s.Moves().Indexes
	if shared.Load() == nil {
		shared.CompareAndSwap(nil, new(indexes))
	}
	ix, _ := shared.Load().(*indexes)
	return ix
}

// moment says how far the lists had come in a view, and how often the graph had changed.
type moment struct {
	moves, edits int
	graph        uint64
}

func (s *Reader) moment() moment {
	return moment{moves: len(s.Moves().Slots), edits: len(s.Moves().Edits), graph: s.Basis().Changes}
}

// after reports whether a node has changed between another moment and this one.
func (m moment) after(other moment) bool {
	return m.moves > other.moves || m.edits > other.edits || m.graph > other.graph
}

// movesIndex has the positions that some first moves had led to.
type movesIndex struct {
	covers int     // moves
	slots  []int32 // by row
	x      []float32
	tree   *kdtree.Tree
	sieves sieveCache
}

// splitMoves returns the index of the first moves, or nil, and the moves that it does not cover.
func (s *Reader) splitMoves() (*movesIndex, []int32) {
	index, moves := s.indexes().moves.Get(), s.Moves().Slots
	if index == nil || index.covers > len(moves) { // the latter was built from a later view
		return nil, moves
	}
	return index, moves[index.covers:]
}

// movesLackIndex reports whether enough has moved since the last index to pay for a new one.
func (s *Reader) movesLackIndex() bool {
	index, moves := s.indexes().moves.Get(), len(s.Moves().Slots)
	if index == nil {
		return moves > worthIndexing
	}
	return moves-index.covers > worthIndexing+len(index.slots)/32
}

func lacksTree(v *layout.Version) bool {
	return v != nil && len(v.Slots) > worthIndexing && v.Tree.Get() == nil
}

// lacksIndex reports whether buildIndex would make near queries on a version quicker.
func (s *Reader) lacksIndex(v *layout.Version) bool {
	return v == nil && s.movesLackIndex() || lacksTree(cmp.Or(v, s.Moves().Base))
}

// buildIndex builds the indexes for near queries on a version, which later views use too.
func (s *Reader) buildIndex(v *layout.Version) {
	if v == nil && s.movesLackIndex() {
		s.indexes().moves.Build(s.indexMoves)
	}
	if v = cmp.Or(v, s.Moves().Base); lacksTree(v) {
		v.Tree.Build(func() *kdtree.Tree { return kdtree.New(v.Reference.Coords()) })
	}
}

func (s *Reader) indexMoves() *movesIndex {
	index := &movesIndex{covers: len(s.Moves().Slots)}
	for slot := range s.Graph.All() {
		if s.Loose(slot) {
			index.slots = append(index.slots, slot)
			index.x = append(index.x, s.Live().Coords(slot)...)
		}
	}
	index.tree = kdtree.New(index.x, s.Live().Dim())
	return index
}
