package recipe

import (
	"context"
	"fmt"
	"math"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/stress"
)

// descents are the methods that take the place of L-BFGS on a component.
var descents = map[string]func(context.Context, *stress.Problem, []float32, stress.Options) (solver.Result, error){
	"stablemds": stress.StableMDS, "fastmds": stress.FastMDS, "smacof": stress.SMACOF,
}

// exponentOf returns the power of its target by which a loss divides the squared error, if it
// is of that kind.
func exponentOf(loss solver.Function) (exponent int, ok bool) {
	if loss == nil {
		return 2, true
	}
	for exponent := range 3 {
		ok = true
		for _, c := range [][2]float32{{0.5, 3}, {50, 8}, {4000, 2}} {
			got := loss.Eval([]float32{c[0] * c[0]}, []float32{1}, c[1:])
			ok = ok && math.Abs(got*math.Pow(float64(c[1]), float64(exponent))/math.Pow(float64(c[0]-c[1]), 2)-1) < 1e-4
		}
		if ok {
			return exponent, true
		}
	}
	return 0, false
}

// problem returns all pairs of the component; with edgesOnly, only those of the edges count.
func (c *component) problem(ctx context.Context, edgesOnly bool) *stress.Problem {
	n, g := len(c.Nodes), c.Graph
	p, mean := &stress.Problem{Items: n, Dim: c.opt.Dim, Distance: make([]float32, n*n), Weight: make([]float32, n*n)}, float32(1)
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

// descend is fit by one of the descents.
func (c *component) descend(ctx context.Context, x []float32, f frame, hold []float32, edgesOnly bool) (float64, error) {
	points.Scatter(x, f.inward(c.pins.coords), c.opt.Dim, c.pins.nodes)
	result, err := descents[c.opt.Method](ctx, c.problem(ctx, edgesOnly), x, stress.Options{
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
				sum, squares = sum+ratio, squares+ratio*ratio
			}
		}
	}
	if squares > 0 {
		points.Scale(x, float32(sum/squares))
	}
}

// byStress runs the direct methods of package stress, in the solver's coordinates.
func (c *component) byStress(ctx context.Context) (x []float32, err error) {

	opt, n := c.opt, len(c.Nodes)
	note := func(format string, args ...any) {
		if opt.Note != nil && c.largest {
			opt.Note(opt.Method + fmt.Sprintf(format, args...))
		}
	}
	switch opt.Method {
	case "coast":
		var r stress.COASTResult
		if x, r, err = stress.COAST(ctx, c.Graph, stress.COASTOptions{Dim: opt.Dim, K: opt.K, T: opt.T, Progress: c.report}); err == nil {
			note(" with t=%.3g: the objective is %.8g, within %.2g of its optimum; the map has %.0f%% of that solution's variance", r.T, r.Value, r.Gap, 100*r.Kept)
			c.rescale(x)
		}
	case "greedy":
		var r stress.NetResult
		x, r, err = stress.Greedy(ctx, c.problem(ctx, opt.EdgesOnly), stress.GreedyOptions{
			Side: opt.Net, Prefix: opt.Prefix, Restarts: opt.Restarts, Polish: !opt.Rough, Seed: opt.Seed, Progress: c.report,
		})
		if err == nil {
			note(": the stress is %.6g, and was %.6g on the net of %d points", r.Value, r.OnNet, len(r.Net)/opt.Dim)
		}
	case "sherali-adams":
		var r stress.SheraliAdamsResult
		x, r, err = stress.SheraliAdams(ctx, c.problem(ctx, opt.EdgesOnly), stress.SheraliAdamsOptions{
			Level: opt.Level, Side: opt.Net, Restarts: opt.Restarts, Polish: !opt.Rough, Seed: opt.Seed, Progress: func(share, _ float64) { c.report(share) },
		})
		if r.Net != nil {
			note(": lower bound %.6g on the stress of any map whose nodes lie on the net, a grid of %d points %.4g apart", r.Bound, len(r.Net)/opt.Dim, r.Spacing*c.unit)
		}
		if err == nil {
			note(": the stress is %.6g, and was %.6g on the net", r.Value, r.OnNet)
		}
	default:
		x = pivot.Choose(ctx, c.ruler(), n, max(opt.Dim+1, min(100, max(16, 32<<20/n))), 0).Layout(ctx, opt.Dim)
		c.rescale(x)
	}
	if err == nil {
		err = ctx.Err()
	}
	return x, err
}
