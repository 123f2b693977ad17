package objective

import (
	"context"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// List is a list of pairs (I[k], J[k]) under one function. Weight and Target
// may be nil. The indices are trusted.
type List struct {
	I, J           []int32
	Weight, Target []float32
	Func           kernel.Func

	sorted bool
}

// Append adds a pair without a target.
func (l *List) Append(i, j int32, weight float32) {
	l.I, l.J, l.Weight = append(l.I, i), append(l.J, j), append(l.Weight, weight)
}

// Pairs is a multiple of the distortion of listed pairs.
type Pairs struct {
	// Remember spares an evaluation at the same point as the last, as when a proximal
	// round starts where the one before it ended.
	Remember bool
	last     []float32
	lastSum  float64

	dim    int
	scale  float64
	lists  []List
	shards []*pairShard
	calls  int
}

type pairShard struct {
	tile kernel.Pairs
	grad []float32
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
	if p.calls++; p.calls == sortAfter && len(x) > blockSize {
		p.lists = slices.Clone(p.lists)
		par.For(ctx, len(p.lists), func(k int) {
			if l := p.lists[k]; !l.sorted && !slices.IsSorted(l.I) {
				p.lists[k] = l.Sorted(len(x)/p.dim, p.dim)
			}
		})
	}
	if !p.Remember || !slices.Equal(x, p.last) {
		p.lastSum = par.Sum(ctx, len(p.shards), 1, func(s, _ int) (sum float64) {
			clear(p.shards[s].grad)
			for _, l := range p.lists {
				sum += p.shards[s].add(x, p.dim, l, len(l.I)*s/len(p.shards), len(l.I)*(s+1)/len(p.shards))
			}
			return sum
		})
	}
	if p.Remember && p.last == nil {
		p.last = make([]float32, len(x))
	}
	par.Ranges(ctx, len(grad), chunk, func(lo, hi int) {
		for _, s := range p.shards {
			kernel.Axpy(grad[lo:hi], float32(p.scale), s.grad[lo:], grad[lo:])
		}
		if p.Remember {
			copy(p.last[lo:hi], x[lo:])
		}
	})
	return p.scale * p.lastSum
}

const (
	// blockSize is the coordinates that stay in the second-level cache, with their gradient.
	blockSize = 64 << 10
	// sortAfter is the evaluation from which it pays to have sorted the pairs.
	sortAfter = 8
)

// Sorted returns a copy in which I rises within each block of items that J falls in.
func (l List) Sorted(items, dim int) List {
	if l.sorted = true; len(l.I) == 0 {
		return l
	}
	const fine = 3 // bits of I that do not matter
	coarse, across := max(bits.Len(uint(blockSize/dim))-1, bits.Len(uint(items))-4), items>>fine+1
	next := make([]int32, (items>>coarse+1)*across+1)
	for k, i := range l.I {
		next[int(l.J[k]>>coarse)*across+int(i>>fine)+1]++
	}
	for b := range len(next) - 1 {
		next[b+1] += next[b]
	}
	out := List{slices.Clone(l.I), slices.Clone(l.J), slices.Clone(l.Weight), slices.Clone(l.Target), l.Func, true}
	for k, i := range l.I {
		at := &next[int(l.J[k]>>coarse)*across+int(i>>fine)]
		if out.I[*at], out.J[*at] = i, l.J[k]; l.Weight != nil {
			out.Weight[*at] = l.Weight[k]
		}
		if l.Target != nil {
			out.Target[*at] = l.Target[k]
		}
		*at++
	}
	return out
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
