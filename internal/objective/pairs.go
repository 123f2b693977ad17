package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/par"
)

// List is a list of pairs (I[k], J[k]) under one function. Weight and Target
// may be nil. The indices are trusted.
type List struct {
	I, J           []int32
	Weight, Target []float32
	Func           kernel.Func
}

// Pairs is a multiple of the distortion of listed pairs.
type Pairs struct {
	dim    int
	scale  float64
	lists  []List
	shards []*pairShard
}

type pairShard struct {
	tile kernel.Pairs
	grad []float32 // all zero between evaluations
}

// NewPairs returns scale times the summed distortion of the lists.
func NewPairs(items, dim int, scale float64, lists ...List) *Pairs {
	pairs := 0
	for _, l := range lists {
		pairs += len(l.I)
	}
	// A shard's gradient must be summed, which pays from about four pairs per
	// item. Powers of two divide evenly among the usual numbers of cores.
	shards := 1
	if pairs*dim >= 16*kernel.Tile {
		shards = 2
	}
	for shards < 16 && pairs >= 2*shards*max(4*items, 32*kernel.Tile) {
		shards *= 2
	}
	p := &Pairs{dim: dim, scale: scale, lists: lists}
	for range shards {
		p.shards = append(p.shards, &pairShard{grad: make([]float32, items*dim+kernel.Lanes)})
	}
	return p
}

// Add implements Part.
func (p *Pairs) Add(ctx context.Context, x, grad []float32) float64 {
	_ = x[len(p.shards[0].grad)-kernel.Lanes-1]
	sum := par.Sum(ctx, len(p.shards), 1, func(s, _ int) (sum float64) {
		for _, l := range p.lists {
			sum += p.shards[s].add(x, p.dim, l, len(l.I)*s/len(p.shards), len(l.I)*(s+1)/len(p.shards))
		}
		return sum
	})
	par.Ranges(ctx, len(grad), chunk, func(lo, hi int) {
		for _, s := range p.shards {
			kernel.Axpy(grad[lo:hi], float32(p.scale), s.grad[lo:], grad[lo:])
			clear(s.grad[lo:hi])
		}
	})
	return p.scale * sum
}

func (s *pairShard) add(x []float32, dim int, l List, lo, end int) (sum float64) {
	// The rows of one tile are read twice, and should still be in the cache.
	size := max(8*kernel.Lanes, min(kernel.Tile, kernel.Pad(4*kernel.Tile/dim)))
	for ; lo < end; lo += size {
		hi := min(end, lo+size)
		weight, target := ones, l.Target
		if l.Weight != nil {
			weight = l.Weight[lo:hi]
		}
		if target != nil {
			target = target[lo:hi]
		}
		sum += l.Func(s.tile.Squares(x, dim, l.I[lo:hi], l.J[lo:hi]), weight[:hi-lo], target)
		s.tile.Pull(s.grad, x, dim, l.I[lo:hi], l.J[lo:hi])
	}
	return sum
}
