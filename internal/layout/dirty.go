package layout

import (
	"slices"
	"sort"
)

// dirty lists the slots whose edges, weight, pin, vector or neighbours may have changed, each with a count of the space's
// changes that is no lower than that just before. It only spares a local re-solve a look at every node, and never alters its result. So it
// is not stored, and may forget. The lists are only cut and appended to, so that views can share them.
type dirty struct {
	slots  []int32
	counts []uint64
	from   uint64 // the count from which none is missing
}

// Touch notes that a node changes, or is about to, after some count of changes.
func (s *Layout) Touch(slot int32, changes uint64) {
	d := &s.dirty
	if s.current == nil || !s.current.Settles() || len(d.slots) >= len(s.current.Slots)/2 { // no local re-solve will follow, or the list saves nothing
		s.TouchAll(changes)
		return
	}
	if len(d.counts) > 0 { // so that they never fall
		changes = max(changes, d.counts[len(d.counts)-1])
	}
	d.slots, d.counts = append(d.slots, slot), append(d.counts, changes)
}

// TouchAll is Touch for every node.
func (s *Layout) TouchAll(changes uint64) { s.dirty = dirty{from: max(s.dirty.from, changes+1)} }

// Clean forgets what was touched before some count of changes, which the current snapshot has seen.
func (s *Layout) Clean(changes uint64) {
	d := &s.dirty
	seen := sort.Search(len(d.counts), func(k int) bool { return d.counts[k] >= changes })
	d.slots, d.counts = d.slots[seen:], d.counts[seen:]
}

// Dirty returns, rising, at least the slots that have changed since the current snapshot, which has seen some count of changes.
func (s *View) Dirty(changes uint64) []int32 {
	if changes >= s.dirty.from {
		slots := slices.Clone(s.dirty.slots)
		slices.Sort(slots)
		return slices.Compact(slots)
	}
	all := make([]int32, s.listing.Slots(s.current))
	for slot := range all {
		all[slot] = int32(slot)
	}
	return all
}
