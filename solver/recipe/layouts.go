package recipe

import (
	"context"
	"fmt"
	"math"

	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/spectral"
	"github.com/embedd/embedd/solver/stress"
)

// This file has the layOut of each direct method.

func (p *direct) laplacian(ctx context.Context, c *component) ([]float32, error) {
	x, err := spectral.Laplacian(ctx, c.Graph, p.opt.Normalized, c.spectralOptions())
	return times(x, p.radiusOf(c)), err
}

func (p *direct) lle(ctx context.Context, c *component) ([]float32, error) {
	x, err := spectral.LLE(ctx, p.vectors(c), c.Graph, p.opt.K, c.spectralOptions())
	return times(x, p.radiusOf(c)), err
}

func (p *direct) kernelPCA(ctx context.Context, c *component) ([]float32, error) {
	return spectral.KernelPCA(ctx, p.vectors(c), p.opt.Kernel, c.spectralOptions())
}

func (p *direct) pca(ctx context.Context, c *component) ([]float32, error) {
	x, err := spectral.PCA(ctx, p.vectors(c), c.spectralOptions())
	return times(x, c.unit/p.lengths.Unit), err
}

func (p *direct) classicalMDS(ctx context.Context, c *component) ([]float32, error) {
	if c.vectors != nil && c.vectors.straight {
		return p.pca(ctx, c) // the same map, and exact
	}
	return c.classicalMDS(ctx, p.opt.EdgesOnly)
}

func (*direct) isomap(ctx context.Context, c *component) ([]float32, error) {
	return c.classicalMDS(ctx, false)
}

// classicalMDS maps the distances that c.distances gives.
func (c *component) classicalMDS(ctx context.Context, given bool) ([]float32, error) {
	newRuler := func() func(int32) []float32 { return c.distances(given) }
	x, err := spectral.ClassicalMDS(ctx, len(c.Nodes), newRuler, c.spectralOptions())
	return times(x, c.unit), err
}

func (*direct) mvu(ctx context.Context, c *component) ([]float32, error) {
	x, err := spectral.MVU(ctx, c.Graph, c.spectralOptions())
	return times(x, c.unit), err
}

func (p *direct) pivotMDS(ctx context.Context, c *component) ([]float32, error) {
	n := len(c.Nodes)
	affordable := min(100, max(16, 32<<20/n))
	pivots := max(p.opt.Dim+1, affordable)
	x := pivot.Choose(ctx, c.ruler, n, pivots, 0).Layout(ctx, p.opt.Dim)
	c.rescale(x)
	return times(x, c.unit), ctx.Err()
}

func (p *direct) coast(ctx context.Context, c *component) ([]float32, error) {
	x, r, err := stress.COAST(ctx, c.Graph, stress.COASTOptions{Dim: p.opt.Dim, K: p.opt.K, T: p.opt.T, Progress: c.report})
	if err != nil {
		return nil, err
	}
	c.notef(" with t=%.3g: the objective is %.8g, within %.2g of its optimum; the map has %.0f%% of that solution's variance",
		r.T, r.Value, r.Gap, 100*r.Kept)
	c.rescale(x)
	return times(x, c.unit), ctx.Err()
}

func (p *direct) greedy(ctx context.Context, c *component) ([]float32, error) {
	x, r, err := stress.Greedy(ctx, c.problem(ctx, p.opt.EdgesOnly), stress.GreedyOptions{
		Side:     p.opt.Net,
		Prefix:   p.opt.Prefix,
		Restarts: p.opt.Restarts,
		Polish:   !p.opt.Rough,
		Seed:     p.opt.Seed,
		Progress: c.report,
	})
	if err != nil {
		return nil, err
	}
	c.notef(": the stress is %.6g, and was %.6g on the net of %d points", r.Value, r.OnNet, len(r.Net)/p.opt.Dim)
	return times(x, c.unit), ctx.Err()
}

func (p *direct) sheraliAdams(ctx context.Context, c *component) ([]float32, error) {
	x, r, err := stress.SheraliAdams(ctx, c.problem(ctx, p.opt.EdgesOnly), stress.SheraliAdamsOptions{
		Level:    p.opt.Level,
		Side:     p.opt.Net,
		Restarts: p.opt.Restarts,
		Polish:   !p.opt.Rough,
		Seed:     p.opt.Seed,
		Progress: func(share, _ float64) { c.report(share) },
	})
	if r.Net != nil { // the bound holds even if the solve was interrupted
		c.notef(": lower bound %.6g on the stress of any map whose nodes lie on the net, a grid of %d points %.4g apart",
			r.Bound, len(r.Net)/p.opt.Dim, r.Spacing*c.unit)
	}
	if err != nil {
		return nil, err
	}
	c.notef(": the stress is %.6g, and was %.6g on the net", r.Value, r.OnNet)
	return times(x, c.unit), ctx.Err()
}

func (c *component) spectralOptions() spectral.Options {
	return spectral.Options{Dim: c.opt.Dim, Progress: c.report}
}

// radiusOf gives a component an area in proportion to its nodes, where all have the radius 1.
func (p *direct) radiusOf(c *component) float64 {
	return math.Sqrt(float64(len(c.Nodes)) / float64(p.nodes))
}

// times multiplies x in place, and returns it.
func times(x []float32, factor float64) []float32 {
	points.Scale(x, float32(factor))
	return x
}

// notef tells the user what a method has found, after its name, if c is the largest component.
func (c *component) notef(format string, args ...any) {
	if c.opt.Note != nil && c.largest {
		c.opt.Note(c.opt.Method + fmt.Sprintf(format, args...))
	}
}
