package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

// This file finds places for the nodes that a given layout lacks.

// extend puts each node that is not given beside its firmest neighbour on the way to one that is. It
// returns the nodes that no such way leads to.
func (r *resolver) extend(x []float32, given []bool) (apart []int32) {
	g, dim := r.Task.Graph, r.Options.Dim
	source, offset := rng.New(r.Options.Seed, rng.Key("extend")), make([]float32, dim)
	done, queued := slices.Clone(given), slices.Clone(given)
	queue := rowsOf(given)
	for head := 0; head < len(queue); head++ { // the queue grows meanwhile
		i, firmest := queue[head], -1
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			switch to := g.To[k]; {
			case g.WeightAt(k) <= 0:
			case !queued[to]:
				queued[to] = true
				queue = append(queue, to)
			case done[to] && (firmest < 0 || g.WeightAt(k) > g.WeightAt(firmest)):
				firmest = k
			}
		}
		if done[i] || firmest < 0 {
			continue
		}
		source.Direction(offset, r.plan.Unit()/4)
		copy(points.Row(x, dim, i), points.Row(x, dim, g.To[firmest]))
		points.Shift(points.Row(x, dim, i), offset, 1)
		done[i] = true
	}
	for i := range done {
		if !done[i] {
			apart = append(apart, int32(i))
		}
	}
	return apart
}

// placeApart lays out the nodes that nothing links to a given one, and puts them beside the others.
func (r *resolver) placeApart(ctx context.Context, x []float32, given []bool, apart []int32) error {
	dim, opt := r.Options.Dim, r.Options
	opt.Standardized, opt.Unit, opt.Progress, opt.Note = false, 0, nil, nil
	task := recipe.Task{Graph: r.Task.Graph.Subgraph(ctx, apart, nil)}
	for _, i := range apart {
		if r.Task.Vectors != nil {
			task.Vectors = append(task.Vectors, r.Task.Vectors[i])
		}
	}
	plan, err := recipe.New(ctx, task, opt)
	if err != nil {
		return err
	}
	part, _, err := plan.Solve(ctx)
	if err != nil {
		return err
	}
	rest := points.Gather(x, dim, rowsOf(given))
	centre, radius := points.Mean(rest, dim), points.Radius(rest, dim)
	if !opt.Distances { // there, alignment packs the components
		toRim(ctx, part, dim, task.Graph, radius, float64(len(apart))/float64(len(given)-len(apart)), rng.New(opt.Seed, rng.Key("apart")))
	}
	points.Shift(part, centre, 1)
	points.Scatter(x, part, dim, apart)
	return nil
}

// toRim moves each component of x to the rim of a map that lies about the origin. Together they
// have share times as many nodes as that map, and each gets room in proportion to its own.
func toRim(ctx context.Context, x []float32, dim int, g *graph.Frozen, radius, share float64, source rng.Source) {
	const rim = 1.6 // radii, as in placement
	offset := make([]float32, dim)
	for _, c := range g.Components(ctx) {
		part := points.Gather(x, dim, c.Nodes)
		size := radius * math.Sqrt(min(1, share*float64(len(c.Nodes))/float64(g.Nodes())))
		points.Center(part, dim)
		if own := points.Radius(part, dim); own > 0 {
			points.Scale(part, float32(size/own))
		}
		source.Direction(offset, rim*radius+size)
		points.Shift(part, offset, 1)
		points.Scatter(x, part, dim, c.Nodes)
	}
}
