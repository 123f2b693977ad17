package layout

import (
	"sync/atomic"

	"github.com/embedd/embedd/incremental"
)

// Moves lists the nodes that are not where the snapshot has them, once for each time that they
// were put somewhere. The list is only appended to, so that views can share it.
type Moves struct {
	Slots []int32
	// Edits lists in the same way the other nodes that a watcher would see anew: those of the
	// snapshot, and the deleted ones. So whatever a filter reads of a node, but for its degree,
	// changes only with an entry in one of the two lists.
	Edits []int32

	// Indexes is shared by all views of the lists. Readers keep there what they build from them.
	Indexes *atomic.Value
}

// Loose reports whether a node has a position that is not the snapshot's.
func (s *View) Loose(slot int32) bool {
	state := s.live.State(slot)
	return state != incremental.Unplaced && state != incremental.Solved
}

// restart begins a new list, with each loose node once.
func (m *Moves) restart(s *View) {
	*m = Moves{Indexes: new(atomic.Value)}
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
