package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// These marks share a byte with the parts, and say why a vector waits for Update.
const (
	arrived Change = Cell << (1 + iota) // it is new
	bereft                              // it has lost a neighbour
	crowded                             // it has lost a hub
	waits   = arrived | bereft | crowded
)

// await leaves a vector for Update to search for.
func (ix *Index) await(slot int32, why Change) {
	if ix.marks[slot]&waits == 0 {
		ix.waiting = append(ix.waiting, slot)
	}
	ix.marks[slot] |= why
	ix.showReach(slot)
}

// Update finds the neighbours of the new vectors, and of those that have lost one. The result depends on which
// changes it gets together. If the context ends, the index is of no further use.
func (ix *Index) Update(ctx context.Context) {
	if len(ix.waiting)+len(ix.unchecked) > 0 {
		ix.update(ctx, func(float64) {})
	}
}

func (ix *Index) update(ctx context.Context, progress func(share float64)) {
	const filedAt, searchedAt = 0.3, 0.9
	slices.Sort(ix.waiting)
	slots := slices.DeleteFunc(slices.Compact(ix.waiting), func(slot int32) bool { return ix.Vector(slot) == nil })
	ix.waiting = nil
	ix.fileNew(ctx, slots, func(share float64) { progress(share * filedAt) })
	if ix.count > exactUpTo { // the vectors of one cell meet the same others, which stay in the cache
		keys := make([]uint64, len(slots))
		par.Ranges(ctx, len(slots), batch, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				keys[i] = uint64(ix.seats.At(slots[i]).cell)<<32 | uint64(slots[i])
			}
		})
		par.Sort(ctx, keys, 32)
		for i, key := range keys {
			slots[i] = int32(key)
		}
	}
	probed := make([][]int32, len(slots))
	ix.searchAll(ctx, slots, func(share float64) { progress(filedAt + share*(searchedAt-filedAt)) }, func(s *searcher, i int) {
		why, known := ix.marks[slots[i]]&waits, len(ix.Near(slots[i]))
		s.beginAt(slots[i], why&arrived != 0)
		if !s.scanCells(why != crowded || 2*known < ix.k) {
			probed[i] = slices.Clone(s.probed.added)
		}
	})
	// Lists are followed only when all have one.
	var unfinished []int32
	for i, slot := range slots {
		if probed[i] != nil {
			probed[len(unfinished)], unfinished = probed[i], append(unfinished, slot)
		}
	}
	ix.searchAll(ctx, unfinished, func(share float64) { progress(searchedAt + share*(1-searchedAt)) }, func(s *searcher, i int) {
		s.beginAt(unfinished[i], true)
		for _, id := range probed[i] {
			s.probed.add(id)
		}
		s.followLists()
	})
}

// batch is the most vectors that are worked on side by side.
const batch = 4096

// fileNew puts those of some vectors in cells that are in none. It takes them in random order and in
// growing batches, so that the cells can follow.
func (ix *Index) fileNew(ctx context.Context, slots []int32, progress func(share float64)) {
	rest := slices.DeleteFunc(slices.Clone(slots), func(slot int32) bool { return ix.seats.At(slot).at != none })
	source := rng.New(uint64(ix.count))
	source.Shuffle(rest)
	ix.rebalance(ctx, largestCell)
	for total := len(rest); len(rest) > 0 && ctx.Err() == nil; {
		size := min(len(rest), max(largestCell, (ix.count-len(rest))/2), 16*batch)
		if len(ix.directory.members) == 0 {
			ix.foundFirst(rest[0])
			ix.centreDirectory()
		}
		ix.file(ctx, rest[:size], true)
		rest = rest[size:]
		// Cells are split by the size that they will come to, which is cheaper while they are small.
		ix.rebalance(ctx, max(4*cellFounders, largestCell*(ix.count-len(rest))/ix.count))
		progress(1 - float64(len(rest))/float64(total))
	}
}

// searchAll runs a search for each of some vectors, and brings what those find into the lists.
func (ix *Index) searchAll(ctx context.Context, slots []int32, progress func(share float64), search func(s *searcher, i int)) {
	for first := 0; first < len(slots); first += batch {
		some := slots[first:min(first+batch, len(slots))]
		found := make([][]offer, len(some))
		eachWithSearcher(ctx, ix, len(some), func(s *searcher, i int) {
			search(s, first+i)
			found[i] = s.offersFound()
		})
		if ctx.Err() != nil {
			return
		}
		par.Ranges(ctx, len(some), 128, func(lo, hi int) {
			for _, slot := range some[lo:hi] {
				ix.marks[slot] &^= waits
				ix.showReach(slot)
			}
		})
		ix.admit(ctx, found)
		progress(float64(first+len(some)) / float64(len(slots)))
	}
}

// eachWithSearcher runs a task for the numbers below n on all threads, until the context ends.
func eachWithSearcher(ctx context.Context, ix *Index, n int, task func(s *searcher, i int)) {
	par.Ranges(ctx, n, min(1+n/64, 64), func(lo, hi int) {
		s := ix.borrow()
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			task(s, i)
		}
		s.giveBack()
	})
}
