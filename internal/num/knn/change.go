package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// arrival is what a search found for a new vector.
type arrival struct {
	Point
	lists   [][]Hit
	suitors []Hit
}

// prepare searches for a new vector's lists, and changes nothing.
func (ix *Index) prepare(vector []float32, key uint64) *arrival {
	a := &arrival{Point: NewPoint(vector, ix.cosine), lists: make([][]Hit, 1+levels(key))}
	if ix.count == 0 {
		return a
	}
	s := ix.borrow(&a.Point)
	defer ix.searchers.Put(s)
	s.descend(ix.k, len(a.lists)-1, func(list int) { a.lists[list] = s.chooseLinks(list) })
	a.lists[0] = s.nearest(ix.k)
	slices.Sort(s.suitors)
	for _, slot := range slices.Compact(s.suitors) {
		a.suitors = append(a.suitors, s.measure(slot))
	}
	return a
}

// chooseLinks returns the best candidates that do not hide each other.
func (s *searcher) chooseLinks(list int) (links []Hit) {
	hits := make([]Hit, min(len(s.best), maxLinks+8))
	for k := range hits {
		hits[k] = s.best[k].Hit
	}
	// Identical vectors can fill the candidates, and would then link only to each other.
	if hits[0].Distance == 0 {
		hits = append(hits, s.ix.nodes[hits[0].Slot].lists[list]...)
	}
	sortHits(hits)
	for _, h := range hits {
		if len(links) < maxLinks && Rank(links, h.Slot) < 0 && !s.ix.hidden(h, links) {
			links = append(links, h)
		}
	}
	return links
}

func (ix *Index) admit(slot int32, a *arrival) {
	ix.put(slot, a.Point, len(a.lists)-1)
	ix.noteChange(slot, 0) // its levels must be stored even if its lists are empty
	for list, hits := range a.lists {
		for _, h := range hits {
			if ix.hold(slot, list, h); list > 0 {
				ix.link(h.Slot, list, Hit{slot, h.Distance})
			}
		}
	}
	for _, h := range a.suitors {
		ix.offer(h.Slot, Hit{slot, h.Distance})
	}
}

// Insert adds a vector, which it keeps, in an empty slot. key seeds its levels.
func (ix *Index) Insert(slot int32, vector []float32, key uint64) {
	ix.admit(slot, ix.prepare(vector, key))
}

// Build returns the index of some vectors by slot; nil is none. It searches for a
// batch at a time, on all threads. A batch is a small random share of the vectors,
// since its members do not see each other.
func Build(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) (*Index, error) {
	ix, source := New(k, cosine), rng.New(1)
	ix.nodes = make([]node, len(vectors))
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

// Remove deletes the vector in a slot, if there is one, and mends the lists that held it.
func (ix *Index) Remove(slot int32) {
	if ix.Point(slot) == nil {
		return
	}
	n := &ix.nodes[slot]
	holders, former := slices.Compact(n.holders), make([][]Hit, len(n.lists))
	for list := range n.lists {
		former[list] = slices.Clone(n.lists[list])
		for len(n.lists[list]) > 0 {
			ix.release(slot, list, len(n.lists[list])-1)
		}
	}
	ix.Forget(slot)
	if slot == ix.entry {
		ix.chooseEntry()
	}
	lost := make([][]int32, len(former))
	for _, owner := range holders {
		for list, hits := range ix.nodes[owner].lists {
			if at := Rank(hits, slot); at >= 0 {
				ix.release(owner, list, at)
				lost[list] = append(lost[list], owner)
			}
		}
	}
	for list := 1; list < len(former); list++ {
		ix.bridge(list, lost[list], former[list])
	}
	for _, owner := range lost[0] {
		ix.refill(owner, former[0])
	}
}

// bridge links the vectors that led to a deleted one with those that it led to.
func (ix *Index) bridge(list int, from []int32, to []Hit) {
	const tries = 3
	var hits []Hit
	for _, owner := range from {
		hits = hits[:0]
		for _, h := range to {
			if h.Slot != owner && Rank(ix.nodes[owner].lists[list], h.Slot) < 0 {
				hits = append(hits, Hit{h.Slot, ix.nodes[owner].Estimate(&ix.nodes[h.Slot].Point)})
			}
		}
		sortHits(hits)
		for _, h := range hits[:min(len(hits), tries)] {
			ix.link(owner, list, h)
			ix.link(h.Slot, list, Hit{owner, h.Distance})
		}
	}
}

// refill completes a vector's neighbours from among theirs, its holders, and some hints.
func (ix *Index) refill(owner int32, hints []Hit) {
	n := &ix.nodes[owner]
	s := ix.borrow(&n.Point)
	defer ix.searchers.Put(s)
	missing := ix.k - len(n.lists[0])
	s.pass(missing, missing+8)
	s.seen[owner] = s.stamp
	for _, h := range n.lists[0] {
		s.seen[h.Slot] = s.stamp
	}
	if ix.count <= exactUpTo {
		s.meetEveryone()
	}
	s.meetAll(hints)
	s.meetAll(n.lists[1])
	s.meetAround(owner)
	for _, h := range n.lists[0][:min(len(n.lists[0]), 16)] {
		s.meetAll(ix.nodes[h.Slot].lists[0])
	}
	s.compare()
	for _, h := range s.nearest(missing) {
		ix.offer(owner, h)
	}
}
