package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
)

// Expected are a few vectors that will be inserted next, and were searched for side by side. The
// index that results depends on which were expected together, and not on the number of threads.
type Expected struct {
	ix        *Index
	forgotten int // the index's count of those, at the search
	count     int // the vectors that the index has, with those inserted since
	arrivals  []*arrival
	inserted  []int32
}

// Expect searches for some vectors, each with the key that Insert would get. It returns nil where
// that gains nothing, or the index is so small that its lists are exact.
func (ix *Index) Expect(ctx context.Context, vectors [][]float32, keys []uint64) *Expected {
	if len(vectors) < 2 || ix.count <= exactUpTo {
		return nil
	}
	e := &Expected{ix: ix, forgotten: ix.forgotten, count: ix.count, arrivals: make([]*arrival, len(vectors))}
	par.For(ctx, len(vectors), func(i int) { e.arrivals[i] = ix.prepare(vectors[i], keys[i]) })
	return e
}

// Insert is Index.Insert for one of the vectors, which it knows by its address. It reports false,
// and does nothing, for any other, or if the index has changed in another way since the search.
func (e *Expected) Insert(ix *Index, slot int32, vector []float32) bool {
	if e == nil || e.ix != ix || e.forgotten != ix.forgotten || e.count != ix.count {
		return false
	}
	at := slices.IndexFunc(e.arrivals, func(a *arrival) bool { return &a.Vector[0] == &vector[0] })
	if at < 0 {
		return false
	}
	a := e.arrivals[at]
	e.arrivals = e.arrivals[at+1:]
	near := e.meetInserted(a)
	ix.admit(slot, a)
	for _, h := range near {
		ix.link(slot, 1, h)
		ix.link(h.Slot, 1, Hit{slot, h.Distance})
	}
	e.inserted = append(e.inserted, slot)
	e.count++
	return true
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
