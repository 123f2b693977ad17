package recipe

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/stress"
)

// exponentOf returns the power of its target by which a loss divides the squared error, if it
// is of that kind.
func exponentOf(loss solver.Function) (exponent int, ok bool) {
	if loss == nil {
		return 2, true
	}
	probes := []struct{ distance, target float32 }{{0.5, 3}, {50, 8}, {4000, 2}}
	for exponent := range 3 {
		fits := true
		for _, p := range probes {
			got := loss.Eval([]float32{p.distance * p.distance}, []float32{1}, []float32{p.target})
			ratio := got * math.Pow(float64(p.target), float64(exponent)) / math.Pow(float64(p.distance-p.target), 2)
			fits = fits && math.Abs(ratio-1) < 1e-4
		}
		if fits {
			return exponent, true
		}
	}
	return 0, false
}

// problem returns all pairs of the component; with edgesOnly, only those of the edges count.
func (c *component) problem(ctx context.Context, edgesOnly bool) *stress.Problem {
	n, g := len(c.Nodes), c.Graph
	p := &stress.Problem{Items: n, Dim: c.opt.Dim, Distance: make([]float32, n*n), Weight: make([]float32, n*n)}
	mean := float32(1)
	if g.Weight != nil {
		mean = points.Mean(g.Weight, 1)[0]
	}
	exponent, _ := exponentOf(c.opt.Loss)
	par.Ranges(ctx, n, 64, func(lo, hi int) {
		from, own := c.distances(edgesOnly), make([]float32, n)
		for i := int32(lo); i < int32(hi) && ctx.Err() == nil; i++ {
			p.SetRow(int(i), from(i), exponent)
			weight := points.Row(p.Weight, n, i)
			if edgesOnly {
				clear(own)
				for k := g.Start[i]; k < g.Start[i+1]; k++ {
					own[g.To[k]] = weight[g.To[k]] * max(g.WeightAt(k)/mean, 1e-12)
				}
				copy(weight, own)
			}
			for j, mass := range c.mass {
				weight[j] *= mass * c.mass[i]
			}
		}
	})
	return p
}

// descend is fit by the method's own descent.
func (c *component) descend(ctx context.Context, x []float32, f frame, hold []float32, edgesOnly bool) (float64, error) {
	points.Scatter(x, f.inward(c.pins.coords), c.opt.Dim, c.pins.nodes)
	result, err := c.opt.implementation().descend(ctx, c.problem(ctx, edgesOnly), x, stress.Options{
		Pinned: c.pins.nodes, Hold: hold, Share: c.opt.Sample, Seed: c.opt.Seed,
		Progress: func(sweep int, _ float64) { c.report(1 - math.Exp(-float64(sweep)/50)) },
	})
	return result.Value, err
}

// rescale applies the factor that gives the least stress to the pairs of some evenly spaced nodes.
func (c *component) rescale(x []float32) {
	n, paths, sum, squares := len(c.Nodes), c.ruler(), 0.0, 0.0
	sources := min(n, 200, max(16, 4<<20/n))
	for k := range sources {
		_, lengths := paths.From(int32(k*n/sources), 0)
		for j, length := range lengths {
			if length > 0 {
				ratio := points.Distance(points.Row(x, c.opt.Dim, k*n/sources), points.Row(x, c.opt.Dim, j)) / float64(length)
				sum += ratio
				squares += ratio * ratio
			}
		}
	}
	if squares > 0 {
		points.Scale(x, float32(sum/squares))
	}
}
