package recipe

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file looks after the nodes that the forces between neighbours treat badly: lone ones, which
// would take most of the room, and twins, which would take none.

// smallestRest is the number of nodes from which a map is worth keeping a rim out of.
const smallestRest = 20

// TinyComponent is the size up to which components belong on that rim.
const TinyComponent = 5

// lightness returns a factor on each node's pairs that makes lone nodes and tiny components a thin
// rim, where they would take much of the room. It returns nil where they are few, as in a graph that
// is still growing together. The change is gradual, so that the map does not jump.
func lightness(ctx context.Context, g *graph.Frozen) []float32 {
	// These are in proportion to the rest: from few to many, their weight together falls to the least.
	const few, many, least = 0.5, 2, 0.1
	if g.Weight == nil && float64(withFewerEdges(g, TinyComponent))*(1+few) <= few*float64(g.Nodes()) { // which spares finding the components
		return nil
	}
	component, sizes := g.Labels(ctx)
	tiny := 0
	for _, size := range sizes {
		if size <= TinyComponent {
			tiny += int(size)
		}
	}
	rest := g.Nodes() - tiny
	ratio := float64(tiny) / float64(max(1, rest))
	if rest < smallestRest || ratio <= few {
		return nil
	}
	weight := between(few, least, min(1, math.Log(ratio/few)/math.Log(many/few)))
	factors := make([]float32, g.Nodes())
	for i, c := range component {
		factors[i] = 1
		if sizes[c] <= TinyComponent {
			factors[i] = float32(max(weight/ratio, 1e-4))
		}
	}
	return factors
}

// withFewerEdges counts the nodes below a degree.
func withFewerEdges(g *graph.Frozen, degree int) (count int) {
	for i := range g.Nodes() {
		if g.Start[i+1]-g.Start[i] < degree {
			count++
		}
	}
	return count
}

// gravityMass draws the light nodes to the centre harder than others, so that their rim lies close.
func (p *neighbors) gravityMass() []float32 {
	const harder = 2 // much more, and they sink into the gaps of the rest
	if p.light == nil {
		return p.mass
	}
	mass := slices.Clone(p.mass)
	for i, factor := range p.light {
		mass[i] *= min(harder, 1/factor)
	}
	return mass
}

// clampOutliers brings back the light nodes that lie far outside the rest. The noise of sampling throws
// some there, since they hardly count in the objective.
func (p *neighbors) clampOutliers(x []float32) {
	const margin, kept = 1.5, 0.02
	dim := p.opt.Dim
	var rest []float32
	for i, factor := range p.light {
		if factor == 1 {
			rest = append(rest, points.Row(x, dim, i)...)
		}
	}
	centre, limit := points.Mean(rest, dim), 0.0
	for i := range len(rest) / dim {
		limit = max(limit, margin*points.Distance(points.Row(rest, dim, i), centre))
	}
	for i := range p.light {
		at := points.Row(x, dim, i)
		if d := points.Distance(at, centre); d > limit {
			points.Shift(at, centre, -1)
			points.Scale(at, float32((limit+kept*(d-limit))/d))
			points.Shift(at, centre, 1)
		}
	}
}

// twins returns the groups of nodes that have the same neighbours, with or without each other.
func twins(ctx context.Context, g *graph.Frozen, pinned []int32) (groups [][]int32) {
	const nodesPerBucket = 1024
	hashOf := func(i int32) uint64 {
		source := rng.New(uint64(i))
		return source.Uint64()
	}
	sums, isPinned := make([]uint64, g.Nodes()), make([]bool, g.Nodes())
	for _, i := range pinned {
		isPinned[i] = true
	}
	par.Ranges(ctx, len(sums), nodesPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sum := uint64(0)
			for _, j := range g.To[g.Start[i]:g.Start[i+1]] {
				sum += hashOf(j)
			}
			sums[i] = sum
		}
	})
	bucketBits := bits.Len(uint(len(sums) / nodesPerBucket))
	keys, start := par.Deal(ctx, len(sums), 1<<bucketBits, func(lo, hi int, to par.Dealer[neighborhood]) {
		for i := int32(lo); i < int32(hi); i++ {
			if g.Start[i] < g.Start[i+1] && !isPinned[i] {
				for _, hash := range [...]uint64{sums[i], sums[i] + hashOf(i)} {
					to.Put(int(hash>>(64-bucketBits)), neighborhood{hash, i})
				}
			}
		}
	})
	return slices.Concat(par.Map(ctx, len(start)-1, 1, func(bucket, _ int) [][]int32 {
		return equalOnes(keys[start[bucket]:start[bucket+1]])
	})...)
}

// neighborhood has a hash of a node's neighbours.
type neighborhood struct {
	hash uint64
	node int32
}

// equalOnes returns the groups of nodes that share a hash. It changes keys.
func equalOnes(keys []neighborhood) (groups [][]int32) {
	// Few keys have an equal. Counting by the low bits finds most of the others without a sort.
	counts := make([]uint8, 1<<bits.Len(uint(8*len(keys))))
	mask := uint64(len(counts) - 1)
	for _, k := range keys {
		counts[k.hash&mask] = min(counts[k.hash&mask]+1, 2)
	}
	keys = slices.DeleteFunc(keys, func(k neighborhood) bool { return counts[k.hash&mask] < 2 })
	slices.SortFunc(keys, func(a, b neighborhood) int { return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(a.node, b.node)) })
	for first, end := 0, 0; first < len(keys); first = end {
		for end < len(keys) && keys[end].hash == keys[first].hash {
			end++
		}
		if end-first > 1 {
			group := make([]int32, 0, end-first)
			for _, k := range keys[first:end] {
				group = append(group, k.node)
			}
			groups = append(groups, group)
		}
	}
	return groups
}

// partTwins lays each group of twins that has shrunk to nearly a point out on a small spiral. Among
// many nodes, the repulsion between two is too slight for that. x is in units.
func partTwins(x []float32, dim int, groups [][]int32) {
	const step, widest, goldenAngle = 0.02, 0.3, 2.399963229728653
	for _, group := range groups {
		own := points.Gather(x, dim, group)
		radius := min(step*math.Sqrt(float64(len(group))), widest)
		if points.Radius(own, dim) > radius/2 {
			continue
		}
		centre := points.Mean(own, dim)
		for rank, i := range group {
			share, at := (float64(rank)+0.5)/float64(len(group)), points.Row(x, dim, i)
			copy(at, centre)
			if dim == 1 {
				at[0] += float32(radius * (2*share - 1))
				continue
			}
			sin, cos := math.Sincos(goldenAngle * float64(rank))
			at[0] += float32(radius * math.Sqrt(share) * cos)
			at[1] += float32(radius * math.Sqrt(share) * sin)
		}
	}
}
