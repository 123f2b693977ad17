package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
)

// Expected are some vectors that will be inserted next, and were searched for side by side. The
// index that results depends on which were expected together, and not on the number of threads.
type Expected struct {
	ix       *Index
	arrivals []*arrival
	// Since the search: the slots that were filled, and those that were emptied.
	inserted, emptied []int32
	forgotten         int // the index's count of those, as far as emptied has them
}

// Expect searches for some vectors, each with the key that Insert would get. It returns nil where
// that gains nothing, or the index is so small that its lists are exact.
func (ix *Index) Expect(ctx context.Context, vectors [][]float32, keys []uint64) *Expected {
	if len(vectors) < 2 || ix.count <= exactUpTo {
		return nil
	}
	e := &Expected{ix: ix, forgotten: ix.forgotten, arrivals: make([]*arrival, len(vectors))}
	par.For(ctx, len(vectors), func(i int) { e.arrivals[i] = ix.prepare(vectors[i], keys[i]) })
	return e
}

// Insert is Index.Insert, and must stand in for it as long as e is in use. It knows an expected vector
// by its address, and searches anew for any other, or if a vector that was found is gone. e may be nil.
func (e *Expected) Insert(ix *Index, slot int32, vector []float32, key uint64) {
	if e == nil || e.ix != ix {
		ix.Insert(slot, vector, key)
		return
	}
	e.noteRemovals()
	if a := e.take(vector); a == nil {
		ix.Insert(slot, vector, key)
	} else if near := e.meetInserted(a); ix.hasStrayed(a) {
		ix.admitStray(slot, a.Point, key)
	} else {
		ix.admit(slot, a)
		for _, h := range near {
			ix.linkBoth(slot, 1, h)
		}
	}
	e.inserted = append(e.inserted, slot)
}

// noteRemovals brings emptied up to date, or gives up all arrivals if too much is gone.
func (e *Expected) noteRemovals() {
	ix := e.ix
	if ix.forgotten-e.forgotten+len(e.emptied) > len(ix.lastForgotten) || ix.count <= exactUpTo {
		e.arrivals = nil
		return
	}
	for ; e.forgotten < ix.forgotten; e.forgotten++ {
		gone := ix.lastForgotten[e.forgotten%len(ix.lastForgotten)]
		e.emptied = append(e.emptied, gone)
		e.inserted = slices.DeleteFunc(e.inserted, func(slot int32) bool { return slot == gone })
	}
}

// take returns the arrival of a vector, if there is one and its lists still hold.
func (e *Expected) take(vector []float32) *arrival {
	at := slices.IndexFunc(e.arrivals, func(a *arrival) bool { return &a.Vector[0] == &vector[0] })
	if at < 0 {
		return nil
	}
	a := e.arrivals[at]
	e.arrivals = e.arrivals[at+1:]
	if len(e.emptied) == 0 {
		return a
	}
	isGone := func(h Hit) bool { return slices.Contains(e.emptied, h.Slot) }
	for _, hits := range a.lists {
		if slices.ContainsFunc(hits, isGone) {
			return nil
		}
	}
	a.suitors = slices.DeleteFunc(a.suitors, isGone)
	return a
}

// meetInserted makes up for the vectors that an arrival's search could not find yet. It returns
// those that have become its neighbours.
func (e *Expected) meetInserted(a *arrival) (near []Hit) {
	ix := e.ix
	for _, slot := range e.inserted {
		other, reach := ix.points.At(slot), a.lists[0][len(a.lists[0])-1].Distance
		if len(a.lists[0]) == ix.k && a.Estimate(other) > slack*max(reach, ix.reach[slot]) {
			continue
		}
		h := Hit{slot, a.Distance(other)}
		a.suitors = append(a.suitors, h)
		if len(a.lists[0]) < ix.k || h.Distance < reach {
			a.lists[0], near = keepNearest(a.lists[0], h, ix.k), append(near, h)
		}
	}
	return near
}
