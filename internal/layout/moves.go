package layout

import (
	"slices"
	"sync/atomic"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
)

// Moves lists the nodes that are not where a snapshot has them, once for each time that they
// were put somewhere. The list is only appended to, so that views can share it.
type Moves struct {
	// Base is that snapshot, or nil. Later local ones only add to the list, so what readers have built stays of use.
	Base  *Version
	Slots []int32
	// Edits lists in the same way the other nodes that a watcher would see anew: those of the
	// snapshot, and the deleted ones. So whatever a filter reads of a node, but for its degree,
	// changes only with an entry in one of the two lists.
	Edits []int32

	// Indexes is shared by all views of the lists. Readers keep there what they build from them.
	Indexes *atomic.Value

	adopted int // from here on, Slots has every node that is placed or held
}

// Loose reports whether a node has a position that is not that of the Base.
func (s *View) Loose(slot int32) bool {
	state, base := s.live.State(slot), s.moves.Base
	if state != incremental.Solved || base == s.current {
		return state != incremental.Unplaced && state != incremental.Solved
	}
	x, dim := base.Reference.Coords()
	row := base.Index.Row(slot)
	return row < 0 || !slices.Equal(s.live.Coords(slot), points.Row(x, dim, row))
}

// restart begins a new list, with each loose node once.
func (m *Moves) restart(s *View) {
	*m = Moves{Base: s.current, Indexes: new(atomic.Value)}
	for slot := range s.Graph.All() {
		if s.Loose(slot) {
			m.Slots = append(m.Slots, slot)
		}
	}
}

// add lists some changed nodes.
func (m *Moves) add(s *View, changed []int32) {
	if len(m.Slots)+len(m.Edits) > 4*s.Graph.Slots()+1024 {
		m.restart(s)
		return
	}
	for _, slot := range changed {
		if s.Loose(slot) {
			m.Slots = append(m.Slots, slot)
		} else {
			m.Edits = append(m.Edits, slot)
		}
	}
}
