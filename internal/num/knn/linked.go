package knn

import "slices"

// Linked returns, in rising order, the neighbours of the vector in a slot and the vectors whose
// neighbour it is.
func (ix *Index) Linked(slot int32) (slots []int32) {
	if ix.Vector(slot) == nil {
		return nil
	}
	for _, h := range ix.Near(slot) {
		slots = append(slots, h.Slot)
	}
	for _, holder := range ix.holdersOf(slot) {
		if Rank(ix.Near(holder), slot) >= 0 {
			slots = append(slots, holder)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}
