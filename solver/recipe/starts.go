package recipe

import (
	"context"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/internal/multilevel"
)

// starts returns the layouts, in the solver's coordinates, from which a solve descends. c.keep must be set.
func (c *component) starts(ctx context.Context) ([][]float32, error) {
	if !c.searchable() {
		return c.roughStarts(ctx)
	}
	all := c.allPairs(ctx)
	if err := ctx.Err(); err != nil { // the pairs are incomplete
		return nil, err
	}
	restore := c.loosen(ctx, all)
	if restore == nil {
		return c.roughStarts(ctx)
	}
	defer restore()
	starts, err := c.roughStarts(ctx)
	for k := 0; k < len(starts) && err == nil; k++ {
		_, err = solver.Minimize(ctx, all, starts[k], c.opt.Dim, solver.Options{Iterations: 100, Tolerance: 1e-7, MinGain: 1e-3})
	}
	return starts, err
}

// roughStarts returns layouts that are right in the large. A small component is cheap, so it gets
// several. They come from a search over coarse versions of it where that applies, and otherwise
// from pivot MDS, each noisier than the one before.
func (c *component) roughStarts(ctx context.Context) ([][]float32, error) {
	n, dim := len(c.Nodes), c.opt.Dim
	count := min(max(1, 2000/n), 8)
	if n <= dim+1 {
		count = min(n-1, 2)
	}
	source := rng.New(c.opt.Seed, rng.Key("start"))
	var starts [][]float32
	for try := range count {
		x := pivot.Choose(ctx, c.ruler, n, min(50, max(16, 32<<20/n)), int32(source.IntN(n))).Layout(ctx, dim)
		c.shake(x, 0.15+0.25*float64(try), &source)
		if try == 0 && c.searchable() {
			// These starts are better and dearer, so fewer are taken.
			found, err := c.search(ctx, x, max(1, count*3/5))
			if err != nil || len(found) > 0 {
				return found, err
			}
		}
		starts = append(starts, x)
	}
	return starts, nil
}

// searchable reports whether the component's solve is one that package multilevel finds starts for.
func (c *component) searchable() bool {
	allPairs := !c.sampled() && !c.opt.EdgesOnly && c.opt.implementation().descend == nil
	return allPairs && c.opt.Dim <= multilevel.MaxDim && len(c.Nodes) >= multilevel.MinNodes
}

// search returns what multilevel.Starts makes of the component.
func (c *component) search(ctx context.Context, guess []float32, count int) ([][]float32, error) {
	all := c.allPairs(ctx)
	problem := multilevel.Problem{Dim: c.opt.Dim, Pairs: denseOf(all), Curvature: all.Diagonal, Stiffness: c.stiffness.of, Mass: c.mass}
	return multilevel.Starts(ctx, problem, guess, count, c.opt.Seed)
}

// denseOf returns the one part of what allPairs gave.
func denseOf(all *objective.Curved) *objective.Dense {
	dense, _ := all.Parts[0].(*objective.Dense)
	return dense
}
