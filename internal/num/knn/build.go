package knn

import (
	"context"

	"github.com/embedd/embedd/internal/num/par"
)

// Build returns the index of some vectors by slot; nil is none. The context's device may find the neighbours, and
// then the lists depend on that device.
func Build(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) (*Index, error) {
	progress = neverBack(progress)
	near := findOnDevice(ctx, vectors, k, cosine, progress)
	ix := unsearched(ctx, vectors, k, cosine)
	if near == nil {
		ix.update(ctx, progress)
	} else {
		ix.updateFrom(ctx, near)
	}
	return ix, ctx.Err()
}

// Find is Build for those who want only the lists.
func Find(ctx context.Context, vectors [][]float32, k int, cosine bool, progress func(share float64)) (Lists, error) {
	progress = neverBack(progress)
	if near := findOnDevice(ctx, vectors, k, cosine, progress); near != nil {
		return Lists{K: k, Near: near}, ctx.Err()
	}
	ix := unsearched(ctx, vectors, k, cosine)
	if ix.update(ctx, progress); ctx.Err() != nil {
		return Lists{}, ctx.Err()
	}
	return ix.Lists(nil), nil
}

// neverBack keeps the progress from falling when the CPU takes over.
func neverBack(progress func(share float64)) func(share float64) {
	most := 0.0
	return func(share float64) {
		most = max(most, share)
		progress(most)
	}
}

// unsearched returns an index in which some vectors wait for an update.
func unsearched(ctx context.Context, vectors [][]float32, k int, cosine bool) *Index {
	points := make([]Point, len(vectors))
	ix := New(k, cosine)
	par.Do(ctx, func() { ix.grow(len(vectors)) }, func() {
		par.Ranges(ctx, len(vectors), 1024, func(lo, hi int) {
			for slot := lo; slot < hi; slot++ {
				points[slot] = NewPoint(vectors[slot], cosine)
			}
		})
	})
	for slot, p := range points {
		if p.Vector != nil {
			ix.insert(int32(slot), p)
		}
	}
	return ix
}

// updateFrom is the first update, where the neighbours are known.
func (ix *Index) updateFrom(ctx context.Context, near [][]Hit) {
	slots := ix.waiting
	ix.waiting = nil
	ix.fileNew(ctx, slots, func(float64) {})
	ix.searchAll(ctx, slots, func(float64) {}, func(s *searcher, i int) {
		s.beginAt(slots[i], false)
		for _, h := range near[slots[i]] {
			s.queue = append(s.queue, candidate{member: h.Slot})
		}
		s.compare() // so that the distances are rounded as those of later searches
	})
}
