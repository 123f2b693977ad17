package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// The holders of pageSlots vectors share a page, which spares the garbage collector most of its work. A page is nil, or
// starts with the place at which each vector's holders begin, and that at which the last one's end.
const pageSlots = 4

// Holders returns, in rising order, the slots that have the vector in a slot among their neighbours. They are
// valid until the index changes.
func (ix *Index) Holders(slot int32) []int32 {
	page := *ix.holders.At(slot / pageSlots)
	if page == nil {
		return nil
	}
	first, end := page[slot%pageSlots], page[slot%pageSlots+1]
	return page[first:end:end]
}

// replaceHolders puts others in the place of a vector's holders from first to end.
func (ix *Index) replaceHolders(slot int32, first, end int, others ...int32) {
	stored, shared := ix.holders.Claim(slot / pageSlots)
	page := *stored
	if page == nil {
		page = slices.Repeat([]int32{pageSlots + 1}, pageSlots+1)
	}
	growth := len(others) - (end - first)
	if shared {
		page = append(make([]int32, 0, len(page)+2), page...)
	}
	if len(page)+growth > cap(page) { // append would grow it too often at first, and by too much later
		page = append(make([]int32, 0, len(page)+growth+max(16, len(page)/8)), page...)
	}
	start := int(page[slot%pageSlots])
	page = slices.Replace(page, start+first, start+end, others...)
	for later := slot%pageSlots + 1; later <= pageSlots; later++ {
		page[later] += int32(growth)
	}
	*stored = page
}

func (ix *Index) addHolder(slot, owner int32) {
	at, _ := slices.BinarySearch(ix.Holders(slot), owner)
	ix.replaceHolders(slot, at, at, owner)
}

func (ix *Index) dropHolder(slot, owner int32) {
	at, _ := slices.BinarySearch(ix.Holders(slot), owner)
	ix.replaceHolders(slot, at, at+1)
}

// holding is a change in the holders of a slot.
type holding struct {
	slot, owner int32
	ends        bool
}

func (h holding) changes() int32 { return h.slot }

// hold makes some such changes, in order.
func (ix *Index) hold(ctx context.Context, by shares, holdings []dealt[holding]) {
	par.For(ctx, by.count, func(share int) {
		own := collect(holdings, share)
		for i, h := range own {
			if i+2*fetchAhead < len(own) {
				kernel.Prefetch(ix.holders.One(own[i+2*fetchAhead].slot / pageSlots))
				page := *ix.holders.At(own[i+fetchAhead].slot / pageSlots)
				kernel.Prefetch(page[:min(len(page), 96)])
			}
			if h.ends {
				ix.dropHolder(h.slot, h.owner)
			} else {
				ix.addHolder(h.slot, h.owner)
			}
		}
	})
}
