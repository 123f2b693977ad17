package knn

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// arrival is what a search found for a vector.
type arrival struct {
	Point
	lists   [][]Hit
	suitors []Hit // the vectors that may want it as a neighbour
	returns []returnLink
}

// returnLink is one that a vector should get to an arrival which links to it.
type returnLink struct {
	from Hit
	list int
	sum  uint64 // of the list, when nothing in it hid the arrival
}

// noSlot stands for a vector that is not in the index.
const noSlot = -1

// prepare searches for a new vector's lists, and changes nothing.
func (ix *Index) prepare(vector []float32, key uint64) *arrival {
	return ix.prepareWith(NewPoint(vector, ix.cosine), drawHeight(key), routeWidth, key)
}

// prepareWith is prepare for a number of levels, and a width as descend takes it.
func (ix *Index) prepareWith(p Point, height, width int, key uint64) *arrival {
	a := &arrival{Point: p, lists: make([][]Hit, 1+height)}
	if ix.count > 0 {
		ix.findLists(a, noSlot, width, key)
	}
	for list := 1; list < len(a.lists); list++ {
		for _, h := range a.lists[list] {
			if links := ix.list(h.Slot, list); hasRoom(links, Hit{math.MaxInt32, h.Distance}) && !ix.hides(links, &a.Point, h.Distance) {
				a.returns = append(a.returns, returnLink{from: h, list: list, sum: checksum(links)})
			}
		}
	}
	return a
}

// checksum tells whether a list has changed.
func checksum(hits []Hit) (sum uint64) {
	for _, h := range hits {
		sum = 31*sum + h.key()
	}
	return sum
}

// findLists searches for the lists and suitors of an arrival. They leave out the slot self.
func (ix *Index) findLists(a *arrival, self int32, width int, key uint64) {
	s := ix.borrow(&a.Point)
	defer s.giveBack()
	s.reach = ix.reach
	wanted := ix.k
	if self != noSlot {
		wanted++
	}
	s.descend(wanted, len(a.lists)-1, width, func(list int) { a.lists[list] = s.chooseLinks(list, self) })
	a.lists[0] = without(s.nearest(wanted), self)
	ix.spreadOverCopies(a, self, key)
	slices.SortFunc(s.suitors, func(a, b candidate) int { return cmp.Compare(a.Slot, b.Slot) })
	suitors := slices.CompactFunc(s.suitors, func(a, b candidate) bool { return a.Slot == b.Slot })
	a.suitors = without(s.measure(suitors), self)
}

// without deletes a slot from some hits, in place.
func without(hits []Hit, slot int32) []Hit {
	return slices.DeleteFunc(hits, func(h Hit) bool { return h.Slot == slot })
}

// chooseLinks returns the best candidates, other than self, that do not hide each other.
func (s *searcher) chooseLinks(list int, self int32) []Hit {
	hits := make([]Hit, min(len(s.best), maxLinks+8))
	for k := range hits {
		hits[k] = s.best[k].Hit
	}
	// Identical vectors can fill the candidates, and would then link only to each other.
	if hits[0].Distance == 0 {
		hits = append(hits, s.ix.list(hits[0].Slot, list)...)
	}
	sortHits(hits)
	links := hits[:0]
	for _, h := range hits {
		if len(links) < maxLinks && h.Slot != self && Rank(links, h.Slot) < 0 && !s.ix.hidden(h, links) {
			links = append(links, h)
		}
	}
	return links
}

func (ix *Index) admit(slot int32, a *arrival) {
	ix.put(slot, a.Point, len(a.lists)-1)
	ix.prefetchChanges(a)
	ix.noteChange(slot, 0) // its levels must be stored even if its lists are empty
	for list, hits := range a.lists {
		for _, h := range hits {
			ix.hold(slot, list, h)
		}
	}
	for _, r := range a.returns {
		if back := (Hit{slot, r.from.Distance}); checksum(ix.list(r.from.Slot, r.list)) == r.sum {
			ix.addLink(r.from.Slot, r.list, back)
		} else {
			ix.link(r.from.Slot, r.list, back)
		}
	}
	for _, h := range a.suitors {
		ix.offer(h.Slot, Hit{slot, h.Distance})
	}
}

// prefetchChanges starts to fetch what admitting an arrival will change. Each loop follows
// pointers that the one before has fetched, so that the waits for memory overlap.
func (ix *Index) prefetchChanges(a *arrival) {
	held := make([]int32, 0, 64) // the vectors whose holders change
	for _, h := range a.suitors {
		prefetch(ix.lower[0].At(h.Slot))
	}
	for _, r := range a.returns {
		prefetch(ix.lower[1].At(r.from.Slot))
	}
	for _, h := range a.suitors {
		kernel.Prefetch(ix.list(h.Slot, 0))
	}
	for _, r := range a.returns {
		kernel.Prefetch(ix.list(r.from.Slot, r.list))
	}
	for _, h := range a.suitors {
		if near := ix.list(h.Slot, 0); len(near) > 0 && h.Distance < ix.reach[h.Slot] {
			held = append(held, near[len(near)-1].Slot)
		}
	}
	for _, hits := range a.lists {
		for _, h := range hits {
			held = append(held, h.Slot)
		}
	}
	for _, slot := range held {
		prefetch(ix.holders.At(slot))
	}
	for _, slot := range held {
		holders := ix.holdersOf(slot)
		kernel.Prefetch(holders[:min(len(holders), maxHolders)])
	}
}

// Insert adds a vector, which it keeps, in an empty slot. key seeds its levels.
func (ix *Index) Insert(slot int32, vector []float32, key uint64) {
	if a := ix.prepare(vector, key); ix.hasStrayed(a) {
		ix.admitStray(slot, a.Point, key)
	} else {
		ix.admit(slot, a)
	}
}

// Build returns the index of some vectors by slot; nil is none. It searches for a
// batch at a time, on all threads. A batch is a small random share of the vectors,
// since its members do not see each other.
func Build(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) (*Index, error) {
	ix, source := New(k, cosine), rng.New(1)
	ix.grow(len(vectors))
	rest := slices.DeleteFunc(source.Perm(len(vectors)), func(slot int32) bool { return vectors[slot] == nil })
	for total := len(rest); len(rest) > 0 && ctx.Err() == nil; {
		size := 1
		if ix.count >= exactUpTo {
			size = min(len(rest), 1+total/512, ix.count/64)
		}
		arrivals := make([]*arrival, size)
		par.For(ctx, size, func(i int) { arrivals[i] = ix.prepare(vectors[rest[i]], uint64(rest[i])) })
		for i, a := range arrivals {
			ix.admit(rest[i], a)
		}
		rest = rest[size:]
		progress(float64(ix.count) / float64(total))
	}
	return ix, ctx.Err()
}
