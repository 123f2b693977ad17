package knn

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// vacant fills the end of a list with fewer than k neighbours.
var vacant = Hit{Slot: none, Distance: float32(math.Inf(1))}

// occupied returns a row without its vacant places.
func occupied(row []Hit) []Hit {
	for len(row) > 0 && row[len(row)-1].Slot == none {
		row = row[:len(row)-1]
	}
	return row
}

// setList replaces a list. It leaves the holders as they are.
func (ix *Index) setList(slot int32, hits []Hit) {
	row := ix.lists.Edit(slot)
	for at := copy(row, hits); at < len(row); at++ {
		row[at] = vacant
	}
}

// reach returns the distance within which a vector wants to be offered others. One that waits
// for its own search wants none.
func (ix *Index) reach(slot int32) float32 {
	if ix.marks[slot]&waits != 0 {
		return 0
	}
	return ix.lists.At(slot)[ix.k-1].Distance
}

// showReach copies a vector's reach to its cell, where scans see it.
func (ix *Index) showReach(slot int32) {
	if s := ix.seats.At(slot); s.at != none {
		ix.cell(s.cell).reaches[s.at] = ix.reach(slot)
	}
}

// offer proposes a neighbour to the owner of a list.
type offer struct {
	owner int32
	Hit
}

// holding is a change in the holders of a slot.
type holding struct {
	slot, owner int32
	ends        bool
}

// admit takes the offers that are near enough, in order. Each thread has a share of the slots, and changes first
// their lists and then their holders. Most of that is waiting for memory, so it fetches ahead.
func (ix *Index) admit(ctx context.Context, found [][]offer) {
	const ahead = 8
	shares := min(par.Threads(ctx), 1+len(found)/32)
	if shares > 1 {
		ix.lists.Unshare()
		ix.holders.Unshare()
	}
	// Slots that share a part of an array are in one share.
	shareOf := func(slot int32) int { return int(uint64(uint32(slot/cow.Run)*0x9e3779b9) * uint64(shares) >> 32) }
	holdings, changed := make([][]holding, shares), make([][]int32, shares)
	par.For(ctx, shares, func(share int) {
		offers := selected(found, func(o offer) bool { return shareOf(o.owner) == share })
		made, noted := make([]holding, 0, 2*len(offers)), []int32(nil)
		for i, o := range offers {
			if i+2*ahead < len(offers) {
				kernel.Prefetch(ix.lists.Page(offers[i+2*ahead].owner))
				kernel.Prefetch(ix.seats.One(offers[i+2*ahead].owner))
				kernel.Prefetch(ix.lists.At(offers[i+ahead].owner))
			}
			displaced, taken := ix.take(o)
			if !taken {
				continue
			}
			if made = append(made, holding{slot: o.Slot, owner: o.owner}); displaced != none {
				made = append(made, holding{displaced, o.owner, true})
			}
			if ix.marks[o.owner]&Everything == 0 {
				noted = append(noted, o.owner)
			}
			ix.marks[o.owner] |= Neighbors
		}
		holdings[share], changed[share] = made, noted
	})
	par.For(ctx, shares, func(share int) {
		own := selected(holdings, func(h holding) bool { return shareOf(h.slot) == share })
		for i, h := range own {
			if i+2*ahead < len(own) {
				kernel.Prefetch(ix.holders.One(own[i+2*ahead].slot / pageSlots))
				page := *ix.holders.At(own[i+ahead].slot / pageSlots)
				kernel.Prefetch(page[:min(len(page), 96)])
			}
			if h.ends {
				ix.dropHolder(h.slot, h.owner)
			} else {
				ix.addHolder(h.slot, h.owner)
			}
		}
	})
	ix.changed = append(ix.changed, slices.Concat(changed...)...)
}

// selected returns those of some lists' values that are wanted, in order.
func selected[T any](lists [][]T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Concat(lists...), func(value T) bool { return !wanted(value) })
}

// take puts an offer into its list if it is near enough and new, and returns the slot that it displaces, or none.
func (ix *Index) take(o offer) (displaced int32, taken bool) {
	row := ix.lists.At(o.owner)
	last := row[len(row)-1]
	if o.Distance >= last.Distance || Rank(row, o.Slot) >= 0 {
		return none, false
	}
	row = ix.lists.Edit(o.owner)
	at := len(row) - 1
	for ; at > 0 && o.before(row[at-1]); at-- {
		row[at] = row[at-1]
	}
	if row[at] = o.Hit; row[len(row)-1] != vacant {
		ix.showReach(o.owner)
	}
	return last.Slot, true
}
