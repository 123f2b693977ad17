package knn

import "slices"

// crowd is the number of holders beyond which a vector is a hub. Its deletion changes all their lists. If
// they all found the same next vector, its deletion would cost as much again, so each searches only its own cell.
func (ix *Index) crowd() int { return 16 * max(ix.k, 8) }

// Remove deletes the vectors in some slots, of which any may be empty. The lists that held one are
// short until Update, which costs at most about an insertion for each.
func (ix *Index) Remove(slots ...int32) {
	var held []int32
	for _, slot := range slots {
		if ix.Point(slot) == nil {
			continue
		}
		for _, h := range ix.Near(slot) {
			held = append(held, h.Slot)
		}
		ix.unfile(slot)
		ix.resign(slot)
		ix.Forget(slot)
	}
	isGone := func(slot int32) bool { return ix.Vector(slot) == nil }
	for _, slot := range slots {
		if slot >= ix.slots() || len(ix.Holders(slot)) == 0 {
			continue
		}
		holders, need := ix.Holders(slot), bereft
		if len(holders) > ix.crowd() {
			need = crowded
		}
		for _, owner := range holders {
			if !isGone(owner) {
				ix.setList(owner, slices.DeleteFunc(occupied(ix.lists.Edit(owner)), func(h Hit) bool { return h.Slot == slot }))
				ix.noteChange(owner, Neighbors)
				ix.await(owner, need)
			}
		}
		ix.replaceHolders(slot, 0, len(holders))
	}
	slices.Sort(held)
	for _, slot := range slices.DeleteFunc(slices.Compact(held), isGone) {
		holders := ix.Holders(slot)
		ix.replaceHolders(slot, 0, len(holders), slices.DeleteFunc(slices.Clone(holders), isGone)...)
	}
}
