package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/solver/recipe"
)

// startHold is the stiffness of the springs to a start, at stability 1. It is that of a gentle
// re-solve of a graph that has not changed. Neighbourhoods still sort themselves out. Weaker
// springs would let a few tight clusters swell until the layout is hard to recognise.
const startHold = 0.4

// newModelSprings hold the map of another model. They keep the topics in place, and let go of the nodes that
// the old model had put in the wrong one. Under startHold a better model would give no better map.
var newModelSprings = springs{freedom: 0.5, touched: 0.05, reach: 2}

// fewStarts is the share of the nodes below which starts do not make a map.
const fewStarts = 0.1

// countGiven counts the nodes with a start, and the others that the last snapshot has.
func countGiven(job Job) (starts, solved int) {
	if job.Started == nil {
		return 0, 0
	}
	for _, started := range job.Started {
		if started {
			starts++
		}
	}
	for _, i := range shared(job.Previous, job.Slots, job.Serials) {
		if !job.Started[i] {
			solved++
		}
	}
	return starts, solved
}

// givenRows says which rows of Served a user knows: starts, pins and solved nodes.
func givenRows(job Job) []bool {
	given := make([]bool, len(job.Slots))
	copy(given, job.Started)
	for _, i := range shared(job.Previous, job.Slots, job.Serials) {
		given[i] = true
	}
	for _, i := range job.Task.Pinned {
		if i >= 0 && int(i) < len(given) { // the recipe refuses others
			given[i] = true
		}
	}
	return given
}

// startsDecide reports whether the user's starts make the map. A few in a solved one are only where new nodes begin.
func startsDecide(job Job) bool {
	starts, solved := countGiven(job)
	// Where the objective has a size of its own, a solved map need not be in the unit of the starts.
	return starts > 0 && (solved == 0 || float64(starts) >= fewStarts*float64(len(job.Slots)) && takesAnyUnit(job))
}

// fromStart returns the map that the starts make.
func (r *resolver) fromStart(ctx context.Context) (c candidate, err error) {
	given, layout := givenRows(r.Job), slices.Clone(r.Served)
	if r.Options.Distances && !r.Options.Standardized && len(r.Task.Pinned) == 0 {
		r.scaleToDistances(layout, given)
	}
	var x []float32
	if r.Fresh || methods.Of(r.Options.Method).Direct || !hasExtent(layout, r.Options.Dim, given) {
		x, r.rounds, err = r.plan.Solve(ctx)
		c.effort = Fresh
	} else {
		x, err = r.improveWithin(ctx, layout, given)
		c.effort = Gentle
	}
	if err != nil {
		return candidate{}, err
	}
	r.alignTo(ctx, x, layout, given)
	c.x, c.distortion = x, r.plan.Distortion(ctx, x)
	return c, nil
}

// hasExtent reports whether the given rows lie on more than one point.
func hasExtent(x []float32, dim int, given []bool) bool {
	first := points.Row(x, dim, slices.Index(given, true))
	for i := range given {
		if given[i] && !slices.Equal(points.Row(x, dim, i), first) {
			return true
		}
	}
	return false
}

// alignTo turns and shifts a result onto the given rows of a layout.
func (r *resolver) alignTo(ctx context.Context, x, layout []float32, given []bool) {
	dim := r.Options.Dim
	if len(r.Task.Pinned) == 0 && !r.Options.Standardized { // components without a start go along
		rigid.Align(ctx, x, layout, dim, rowsOf(given), nil)
	}
	target := slices.Clone(x)
	for i := range given {
		if given[i] {
			copy(points.Row(target, dim, i), points.Row(layout, dim, i))
		}
	}
	r.plan.Align(ctx, x, target, given)
}

// improveWithin is improve under the springs that suit the layout. It holds that of another model more firmly
// until the map stays recognisable.
func (r *resolver) improveWithin(ctx context.Context, layout []float32, given []bool) ([]float32, error) {
	const firmer = 1.5
	if !r.NewModel || r.Options.Distances {
		return r.improve(ctx, layout, given, springs{touched: startHold})
	}
	dim, rows := r.Options.Dim, rowsOf(given)
	budget := growingMove / math.Sqrt(r.Stability) * points.Radius(points.Gather(layout, dim, rows), dim)
	for s := newModelSprings; ; s.touched *= firmer {
		x, err := r.improve(ctx, layout, given, s)
		if err != nil || s.touched >= startHold {
			return x, err
		}
		r.alignTo(ctx, x, layout, given)
		within := 0
		for _, i := range rows {
			if points.Distance(points.Row(x, dim, i), points.Row(layout, dim, i)) <= budget {
				within++
			}
		}
		if 2*within >= len(rows) {
			return x, nil
		}
		r.progress[0] = r.progress[1]
	}
}

// improve refines a layout of which only some rows are given, and holds those as touched nodes.
func (r *resolver) improve(ctx context.Context, layout []float32, given []bool, s springs) (x []float32, err error) {
	x = slices.Clone(layout)
	if apart := r.extend(x, given); len(apart) > 0 {
		if err := r.placeApart(ctx, x, given, apart); err != nil {
			return nil, err
		}
	}
	if standardized(r.Job) {
		r.plan.Conform(ctx, x, given)
	}
	// Distances pull from afar and need no springs to keep an arrangement. Under neighbours, the
	// more nodes there are without a start, the more freedom they need to find their places.
	how := recipe.Refinement{Freedom: 1}
	if !r.Options.Distances {
		how = recipe.Refinement{Hold: make([]float32, len(given)), Reach: s.reach}
		free := len(given)
		for i := range given {
			if given[i] {
				how.Hold[i] = float32(s.touched * r.Stability)
				free--
			}
		}
		how.Freedom = max(s.freedom, math.Sqrt(float64(free)/float64(len(given))))
	}
	rounds, err := r.plan.Refine(ctx, x, how)
	r.rounds += rounds
	return x, err
}

func rowsOf(given []bool) (rows []int32) {
	for i := range given {
		if given[i] {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

// scaleToDistances scales a layout about the centre of its given rows, so that the distances
// between those are as long as the paths, on average over the paths from a few of them.
func (r *resolver) scaleToDistances(layout []float32, given []bool) {
	const sources = 8
	dim, rows, paths := r.Options.Dim, rowsOf(given), r.Task.Graph.Paths()
	var onMap, inGraph float64
	for k := 0; k < len(rows); k += 1 + len(rows)/sources {
		reached, lengths := paths.From(rows[k], 0)
		for _, i := range reached {
			if given[i] {
				onMap += points.Distance(points.Row(layout, dim, rows[k]), points.Row(layout, dim, i))
				inGraph += float64(lengths[i])
			}
		}
	}
	if onMap == 0 || inGraph == 0 || !finite(inGraph) {
		return
	}
	centre := points.Mean(points.Gather(layout, dim, rows), dim)
	for _, i := range rows {
		at := points.Row(layout, dim, i)
		for c := range at {
			at[c] = centre[c] + float32((float64(at[c])-float64(centre[c]))*inGraph/onMap)
		}
	}
}
