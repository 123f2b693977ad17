package snapshot

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// Unit returns the unit that the job's map takes from starts, or else Options.Unit. For the map to
// keep its size, pass it as the Options.Unit of later jobs. The job must be one that Resolve takes.
func (j Job) Unit(ctx context.Context) float64 {
	j.Options.Dim = cmp.Or(j.Options.Dim, 2)
	return unitOf(ctx, j)
}

// unitOf returns the recipe's unit for a job that has passed its check. Starts set it if
// they outnumber the nodes that are solved.
func unitOf(ctx context.Context, job Job) float64 {
	starts, solved := countGiven(job)
	if starts <= solved || !takesAnyUnit(job) {
		return job.Options.Unit
	}
	rows := rowsOf(givenRows(job))
	return tuning.UnitOf(points.Gather(job.Served, job.Options.Dim, rows), job.Options.Dim, naturalRadius(ctx, job, rows))
}

// naturalRadius returns about the radius that some rows have in a layout from scratch, in units.
// That of a large map hardly depends on its graph. A small one, or one with other penalties than
// the default, is laid out to find it.
func naturalRadius(ctx context.Context, job Job, rows []int32) float64 {
	const small = 1000
	g, opt := job.Task.Graph, job.Options
	usual := tuning.Radius(g.Nodes())
	if g.Nodes() > small {
		if opt.Attractive == nil && opt.Repulsive == nil {
			return usual
		}
		rows = nil
		g = g.Subgraph(ctx, firstByComponent(g, small), nil)
	}
	opt.Unit, opt.Standardized, opt.Progress, opt.Note = 0, false, nil, nil
	x, err := recipe.Embed(context.Background(), g, opt)
	if err != nil { // the solve itself reports it
		return usual
	}
	if rows != nil {
		x = points.Gather(x, opt.Dim, rows)
	}
	return cmp.Or(points.Radius(x, opt.Dim), usual)
}

// firstByComponent returns, in rising order, the first nodes that searches by breadth reach.
func firstByComponent(g *graph.Frozen, count int) (nodes []int32) {
	hops := graph.Frozen{Start: g.Start, To: g.To}
	paths := hops.Paths()
	for i := int32(0); len(nodes) < count && int(i) < g.Nodes(); i++ {
		if !slices.Contains(nodes, i) {
			reached, _ := paths.From(i, count-len(nodes))
			nodes = append(nodes, reached...)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// takesAnyUnit reports whether the objective leaves the size of the map open.
func takesAnyUnit(job Job) bool {
	return !job.Options.Distances && !standardized(job) && !methods.Of(job.Options.Method).Direct
}

func standardized(job Job) bool { return job.Options.Standardized && len(job.Task.Pinned) == 0 }
