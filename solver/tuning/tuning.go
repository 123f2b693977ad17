// Package tuning defines the two default objectives. Re-solves and placement
// both take them from here, so that they minimise the same thing.
package tuning

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/solver"
)

// Attractive is the default penalty on edges.
func Attractive() solver.Function { return solver.Log1p(2) }

// Repulsive is the default penalty on all pairs. Its floor keeps one sampled
// pair that happens to be close from throwing a node across its cluster.
func Repulsive() solver.Function { return solver.LogRatio(2, Floor) }

// Floor is that of Repulsive.
const Floor = 0.1

// Loss is the default loss on path lengths.
func Loss() solver.Function { return solver.KamadaKawai() }

// Repulsion is the total weight with which all other nodes repel one, against
// about 2 with which its edges attract it. Less gives tighter clusters, as in
// UMAP; more shows finer structure, as in t-SNE.
func Repulsion(nodes int) float64 { return min(48, float64(nodes)/2) }

// Gravity is the stiffness of the pull toward the centre, which keeps
// components from drifting apart for ever.
func Gravity(repulsion float64) float64 { return 0.05 / max(repulsion, 1) }

const (
	// Order is the stiffness with which far parts are drawn to the distances that their vectors
	// ask for. It is less than a hundredth of that of a node's edges.
	Order = 0.015
	// Unlinked multiplies it for parts that no links join, which have nothing else to order them.
	Unlinked = 4
	// Roundabout multiplies it for parts that only a long path joins.
	Roundabout = 0.2
)

// Radius is about the root-mean-square radius at which these forces balance.
func Radius(nodes int) float64 { return 1.7 * math.Sqrt(Repulsion(max(nodes, 1))) }

// CopyReach is how far from its original a copy lies at most, in units. It is well below the usual
// distance between neighbours.
const CopyReach = 0.04

// Dissimilar multiplies negative weights. The repulsive penalty fades within a
// few units, so it needs more weight than an edge to count as much.
const Dissimilar = 16

// EdgeWeight scales the weight of an edge by the strengths of its ends, the
// sums of their absolute weights. Every node then pulls equally hard, whatever
// its degree and whatever the unit of the weights.
func EdgeWeight(weight, strengthA, strengthB float64) float64 {
	if weight < 0 {
		weight *= Dissimilar
	}
	return weight/strengthA + weight/strengthB
}

// Strengths returns the strength of every node.
func Strengths(ctx context.Context, g *graph.Frozen) []float64 {
	strengths := make([]float64, g.Nodes())
	par.Ranges(ctx, len(strengths), 8192, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if g.Weight == nil {
				strengths[i] = float64(g.Start[i+1] - g.Start[i])
				continue
			}
			sum := 0.0
			for _, weight := range g.Weight[g.Start[i]:g.Start[i+1]] {
				sum += math.Abs(float64(weight))
			}
			strengths[i] = sum
		}
	})
	return strengths
}

// Mass turns a node's weight into the factor on its pairs. A node of weight 0
// keeps a trace, so that it follows its neighbours without moving them.
func Mass(weight, mean float64) float32 {
	if mean == 0 {
		return 1
	}
	return float32(min(max(weight/mean, 1e-4), 1e6))
}

// Lengths converts the distances of a graph to the range that float32 kernels
// handle well.
type Lengths struct {
	Unit float64 // the distance that becomes 1: usually the median
	Zero float64 // what a distance of 0 becomes
}

// shortest and longest bound a length, in units.
const shortest, longest = 1e-5, 1e6

// LengthsOf chooses the conversion for a list of distances.
func LengthsOf(distances []float32) Lengths {
	var sample []float32
	low, high := math.Inf(1), 0.0
	for k, d := range distances {
		if d > 0 {
			low, high = min(low, float64(d)), max(high, float64(d))
			if len(sample) < 1000 || k%(1+len(distances)/10_000) == 0 {
				sample = append(sample, d)
			}
		}
	}
	if len(sample) == 0 {
		return Lengths{Unit: 1, Zero: 0.01}
	}
	slices.Sort(sample)
	unit := max(float64(sample[len(sample)/2]), high/longest)
	return Lengths{Unit: unit, Zero: min(0.01, low/unit/2)}
}

// Convert returns a distance in units.
func (l Lengths) Convert(distance float64) float32 {
	length := distance / l.Unit
	if distance == 0 {
		length = l.Zero
	}
	return float32(min(max(length, shortest), longest))
}

// Graph returns g with its distances in units. It shares everything else.
func (l Lengths) Graph(g *graph.Frozen) *graph.Frozen {
	converted, uniform := *g, true
	converted.Distance = make([]float32, len(g.Distance))
	for k, d := range g.Distance {
		converted.Distance[k] = l.Convert(float64(d))
		uniform = uniform && converted.Distance[k] == 1
	}
	if uniform {
		converted.Distance = nil
	}
	return &converted
}
