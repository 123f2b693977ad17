package recipe

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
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

// cutIntoCells gives each node with a vector the seed that is the fewest links away. Components
// without a seed are cells of their own, while there are not too many.
func cutIntoCells(g *graph.Frozen, vectors [][]float32) (of []int32, count int) {
	type seed struct {
		node int32
		lot  uint64
	}
	var seeds []seed
	var factors []float32
	for i, v := range vectors {
		for len(factors) < len(v) {
			factors = append(factors, float32(1+len(factors)%61))
		}
		if len(v) > 0 {
			seeds = append(seeds, seed{int32(i), lot(v, factors)})
		}
	}
	slices.SortFunc(seeds, func(a, b seed) int { return cmp.Or(cmp.Compare(a.lot, b.lot), cmp.Compare(a.node, b.node)) })
	of = slices.Repeat([]int32{-1}, len(vectors))
	var queue []int32
	plant := func(node int32) {
		of[node], queue = int32(count), append(queue, node)
		count++
	}
	grow := func() {
		for head := 0; head < len(queue); head++ {
			i := queue[head]
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				if j := g.To[k]; of[j] < 0 && len(vectors[j]) > 0 && g.WeightAt(k) > 0 {
					of[j], queue = of[i], append(queue, j)
				}
			}
		}
		queue = queue[:0]
	}
	for _, s := range seeds[:min(mostCells, len(seeds)/smallestCell)] {
		plant(s.node)
	}
	grow()
	for _, s := range seeds { // a larger component likely comes sooner
		if of[s.node] < 0 && count < 4*mostCells {
			plant(s.node)
			grow()
		}
	}
	return of, count
}

func (o *order) meanVectors(vectors [][]float32, cosine bool) [][]float32 {
	members := make([][][]float32, len(o.Sizes))
	seen := make([]int, len(o.Sizes))
	for i, cell := range o.Of {
		if cell < 0 {
			continue
		}
		if stride := 1 + int(o.Sizes[cell])/cellSample; seen[cell]%stride == 0 {
			v := vectors[i]
			if cosine {
				v = points.Direction(v)
			}
			members[cell] = append(members[cell], v)
		}
		seen[cell]++
	}
	means := make([][]float32, len(members))
	for cell, some := range members {
		for _, v := range points.Centroid(some) {
			means[cell] = append(means[cell], float32(v))
		}
	}
	return means
}
