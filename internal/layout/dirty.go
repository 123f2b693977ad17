package layout

import "slices"

// dirty lists the latest slots whose edges, weight, pin, vector or neighbours may have changed, each with a count of the space's
// changes that is no lower than that just before. It only spares a local re-solve, or a filter by degree, a look at every node, and never
// alters a result. So it is not stored, and may forget. The lists are only cut and appended to, so that views can share them.
type dirty struct {
	slots  []int32
	counts []uint64
	from   uint64 // the count from which none is missing
}

// Touch notes that a node changes, or is about to, after some count of changes.
func (s *Layout) Touch(slot int32, changes uint64) {
	d := &s.dirty
	if half := len(d.slots) / 2; half > s.Graph.Slots()/2+16 { // so many save nothing
		*d = dirty{slots: d.slots[half:], counts: d.counts[half:], from: max(d.from, d.counts[half-1]+1)}
	}
	if len(d.counts) > 0 { // so that they never fall
		changes = max(changes, d.counts[len(d.counts)-1])
	}
	d.slots, d.counts = append(d.slots, slot), append(d.counts, changes)
}

// TouchAll is Touch for every node.
func (s *Layout) TouchAll(changes uint64) { s.dirty = dirty{from: max(s.dirty.from, changes+1)} }

// Touched returns at least the slots that have changed since some count of changes, some more than
// once. It reports false if they are no longer known. The list must not be changed.
func (s *View) Touched(changes uint64) (slots []int32, known bool) {
	first, _ := slices.BinarySearch(s.dirty.counts, changes)
	return s.dirty.slots[first:], changes >= s.dirty.from
}

// Dirty returns, rising, at least the slots that have changed since the current snapshot, which has seen some count of changes.
func (s *View) Dirty(changes uint64) []int32 {
	if slots, known := s.Touched(changes); known {
		return slices.Compact(slices.Sorted(slices.Values(slots)))
	}
	all := make([]int32, s.listing.Slots(s.current))
	for slot := range all {
		all[slot] = int32(slot)
	}
	return all
}
