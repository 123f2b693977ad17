package knn

import (
	"context"
	"math"
	"slices"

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

func (o offer) changes() int32 { return o.owner }

// admit takes the offers that are near enough, in order. Each task has a share of the slots, and changes first
// their lists and then their holders. Most of that is waiting for memory, so it fetches ahead.
func (ix *Index) admit(ctx context.Context, found [][]offer) {
	by := ix.share(ctx, len(found))
	offered := par.Map(ctx, len(found), 1+len(found)/by.count, func(lo, hi int) dealt[offer] {
		return deal(by, slices.Concat(found[lo:hi]...))
	})
	holdings, changed := make([]dealt[holding], by.count), make([][]int32, by.count)
	par.For(ctx, by.count, func(share int) {
		offers := collect(offered, share)
		made, noted := make([]holding, 0, 2*len(offers)), []int32(nil)
		for i, o := range offers {
			if i+2*fetchAhead < len(offers) {
				kernel.Prefetch(ix.lists.Page(offers[i+2*fetchAhead].owner))
				kernel.Prefetch(ix.seats.One(offers[i+2*fetchAhead].owner))
				kernel.Prefetch(ix.lists.At(offers[i+fetchAhead].owner))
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
		holdings[share], changed[share] = deal(by, made), noted
	})
	ix.hold(ctx, by, holdings)
	ix.changed = append(ix.changed, slices.Concat(changed...)...)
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
