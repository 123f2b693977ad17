package recipe

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file cuts the nodes with vectors into the cells of an order.

const (
	mostCells    = 96 // but for the components that need one of their own
	smallestCell = 12 // nodes, on average
	// cellSample bounds the vectors that a cell's centre is the mean of.
	cellSample = 64
)

// lot returns a number that depends on a vector's values alone. Seeds that are chosen by
// it stay the same while other nodes come and go.
func lot(v, factors []float32) uint64 {
	source := rng.New(math.Float64bits(kernel.Dot(v, factors)))
	return source.Uint64()
}

// byLot returns the nodes with vectors, by rising lot.
func byLot(ctx context.Context, vectors [][]float32) []int32 {
	keys := par.Concat(ctx, par.Map(ctx, len(vectors), 1024, func(lo, hi int) []uint64 {
		var factors []float32
		keys := make([]uint64, 0, hi-lo)
		for i, v := range vectors[lo:hi] {
			for len(factors) < len(v) {
				factors = append(factors, float32(1+len(factors)%61))
			}
			if len(v) > 0 {
				keys = append(keys, lot(v, factors)>>32<<32|uint64(lo+i))
			}
		}
		return keys
	}))
	par.Sort(ctx, keys, 32)
	nodes := make([]int32, len(keys))
	for k, key := range keys {
		nodes[k] = int32(key)
	}
	return nodes
}

// cutIntoCells gives each node with a vector the seed that is the fewest links away, and of several the first. Components
// without a seed are cells of their own, while there are not too many.
func cutIntoCells(ctx context.Context, g *graph.Frozen, vectors [][]float32) (of []int32, count int) {
	seeds := byLot(ctx, vectors)
	of = slices.Repeat([]int32{-1}, len(vectors))
	claims := make([]atomic.Int32, len(of))
	plant := func(frontier []int32) {
		for _, node := range frontier {
			of[node] = int32(count)
			count++
		}
		for len(frontier) > 0 {
			frontier = growCells(ctx, g, vectors, frontier, of, claims)
		}
	}
	plant(seeds[:min(mostCells, len(seeds)/smallestCell)])
	for k := 0; k < len(seeds) && count < 4*mostCells; k++ { // a larger component likely comes sooner
		if of[seeds[k]] < 0 {
			plant(seeds[k : k+1])
		}
	}
	return of, count
}

// growCells gives the free nodes next to a frontier the lowest cell that they touch there, and returns them in any order.
// A claim is 0 for none, and otherwise the complement of a cell, so that the greatest other one wins.
func growCells(ctx context.Context, g *graph.Frozen, vectors [][]float32, frontier, of []int32, claims []atomic.Int32) []int32 {
	parts := par.Map(ctx, len(frontier), 256, func(lo, hi int) (reached []int32) {
		for _, i := range frontier[lo:hi] {
			for k, claim := g.Start[i], ^of[i]; k < g.Start[i+1]; k++ {
				if j := g.To[k]; of[j] < 0 && g.WeightAt(k) > 0 && raiseClaim(&claims[j], claim) && len(vectors[j]) > 0 {
					reached = append(reached, j)
				}
			}
		}
		return reached
	})
	par.For(ctx, len(parts), func(k int) {
		for _, j := range parts[k] {
			of[j] = ^claims[j].Load()
		}
	})
	return slices.Concat(parts...)
}

// raiseClaim reports whether the claim is the first.
func raiseClaim(held *atomic.Int32, claim int32) bool {
	for {
		old := held.Load()
		if old != 0 && old >= claim {
			return false
		}
		if held.CompareAndSwap(old, claim) {
			return old == 0
		}
	}
}

func (o *order) meanVectors(ctx context.Context, vectors [][]float32, cosine bool) [][]float32 {
	members, start := par.Deal(ctx, len(o.Of), len(o.Sizes), func(lo, hi int, to par.Dealer[int32]) {
		for i := lo; i < hi; i++ {
			if o.Of[i] >= 0 {
				to.Put(int(o.Of[i]), int32(i))
			}
		}
	})
	means := make([][]float32, len(o.Sizes))
	par.For(ctx, len(means), func(cell int) {
		var some [][]float32
		for k := start[cell]; k < start[cell+1]; k += 1 + int(o.Sizes[cell])/cellSample {
			v := vectors[members[k]]
			if cosine {
				v = points.Direction(v)
			}
			some = append(some, v)
		}
		for _, v := range points.Centroid(some) {
			means[cell] = append(means[cell], float32(v))
		}
	})
	return means
}
