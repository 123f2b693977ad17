// Package report judges a map against its graph, after section 2.6 of the paper.
package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/quality"
	"github.com/embedd/embedd/solver/tuning"
)

// neighbours is the k of the neighbourhood precision.
const neighbours = 15

// Options say what to report.
type Options struct {
	api.ReportRequest
	// Rescale scores the map after the factor that gives it the least stress.
	Rescale bool
}

// evaluation is one report under way.
type evaluation struct {
	Subject
	dim      int
	linked   *graph.Frozen // with the edges between vectors
	positive *graph.Frozen // without the edges that repel
	straight []knn.Sketch  // if distances are those between the vectors
	// A pair is scored by a function of its distances in this unit.
	function, repulsive solver.Function
	lengths             tuning.Lengths
	scale               float64
	// floor is the distance up to which two nodes count as duplicates.
	floor float64
}

// Check returns an error unless a request can be answered.
func Check(req api.ReportRequest) error {
	if req.Limit < 0 || req.Limit > api.MaxIDs {
		return api.Errorf(api.BadRequest, `"limit" must be 1 to %d, not %d`, api.MaxIDs, req.Limit)
	} else if share := req.Holdout; share != nil && !(*share >= 0 && *share <= 0.5) {
		return api.Errorf(api.BadRequest, `"holdout" must be 0 to 0.5, not %v`, *share)
	}
	return nil
}

// Make takes some seconds at most, whatever the size, beside any search for neighbours.
func Make(ctx context.Context, subject Subject, opt Options) (r api.Report, err error) {
	if opt.GroupBy != "" && !slices.ContainsFunc(subject.Groups, func(value string) bool { return value != "" }) {
		return r, api.Errorf(api.BadRequest, "no node has the attribute %.60q to group by", opt.GroupBy)
	}
	ev := &evaluation{Subject: subject, scale: 1}
	if r.Function, err = ev.prepare(ctx); err != nil {
		return r, err
	}
	r.Nodes, r.Edges, r.GroupBy = len(ev.IDs), ev.linked.Edges(), opt.GroupBy
	if ev.Settings.Preserve == api.Distances && (opt.Rescale || ev.Settings.Constraint == "standardized") {
		ev.allPairs(ctx, &r, nil)
		ev.scale = r.Scale
	}
	// Each part fills other fields.
	parts := []func(){
		func() { ev.distortions(ctx, &r, cmp.Or(opt.Limit, 10)) },
		func() { r.Precision = quality.NeighborhoodPrecision(ctx, ev.positive, ev.X, ev.dim, neighbours) },
	}
	if opt.GroupBy != "" {
		parts = append(parts, func() { r.LabelAccuracy = new(ev.labelAccuracy(ctx)) })
	}
	if share := *cmp.Or(opt.Holdout, new(0.1)); share > 0 {
		parts = append(parts,
			func() { r.Suggestions = ev.hitRates(ctx, share) },
			func() { r.HeldOut, err = ev.holdOut(ctx, share) })
	}
	par.Do(ctx, parts...)
	return r, cmp.Or(ctx.Err(), err)
}

// distortions fills in the stress, and the distortion of the pairs that the objective is made of.
func (ev *evaluation) distortions(ctx context.Context, r *api.Report, limit int) {
	scores := newTally(ev.Subject)
	if ev.Settings.Preserve == api.Distances && ev.Settings.Pairs == "paths" {
		shortcuts := ev.allPairs(ctx, r, scores)
		r.WorstPairs = withShortcuts(ev.edges(limit, nil), shortcuts, limit)
	} else {
		par.Do(ctx, func() { ev.allPairs(ctx, r, nil) }, func() { r.WorstPairs = ev.edges(limit, scores) })
	}
	scores.report(r, limit)
}

func (ev *evaluation) labelAccuracy(ctx context.Context) float64 {
	var judged []int32
	for i := 0; i < len(ev.IDs); i += 1 + len(ev.IDs)/100_000 {
		judged = append(judged, int32(i))
	}
	return quality.LabelAccuracy(ctx, ev.X, ev.dim, ev.Groups, judged...)
}

// prepare links the vectors, and returns the name of the function that scores pairs.
func (ev *evaluation) prepare(ctx context.Context) (function string, err error) {
	set, m := ev.Settings, methods.Of(ev.Settings.Method)
	if ev.dim = len(ev.X) / max(1, len(ev.IDs)); ev.dim == 0 {
		return "", api.Errorf(api.BadRequest, "the map has no nodes to report on")
	}
	if ev.linked, err = ev.Linked(ctx); err != nil {
		return "", err
	}
	if ev.positive = ev.linked; slices.ContainsFunc(ev.linked.Weight, func(w float32) bool { return w < 0 }) {
		ev.positive = ev.linked.Subgraph(ctx, points.Indices(len(ev.IDs)), func(_ int32, k int) bool { return ev.linked.WeightAt(k) > 0 })
	}
	if ev.Vectors != nil && !m.Local && !slices.ContainsFunc(ev.Vectors, func(v []float32) bool { return v == nil }) {
		for _, v := range ev.Vectors {
			ev.straight = append(ev.straight, knn.NewSketch(v, set.Metric == api.Cosine))
		}
	}
	ev.floor = ev.duplicateFloor()
	if set.Preserve == api.Distances {
		ev.function, ev.lengths = layout.Loss(set.Loss), tuning.LengthsOf(ev.linked.Distance)
		return set.Loss.String(), nil
	}
	if m.Direct {
		set.Attractive = api.Function{Name: "quadratic"}
	}
	ev.function, ev.repulsive, ev.lengths = layout.Penalty(set.Attractive), layout.Repulsion(set.Repulsive), tuning.Lengths{Unit: 1}
	return set.Attractive.String(), nil
}

func (ev *evaluation) apart(a, b int32) float64 {
	return points.Distance(points.Row(ev.X, ev.dim, a), points.Row(ev.X, ev.dim, b))
}

// scorer returns what gives the distortion of a pair, whatever the size of its weight.
func (ev *evaluation) scorer(scale float64) func(d float64, weight, wanted float32) float64 {
	pair := make([]float32, 3)
	return func(d float64, weight, wanted float32) float64 {
		d *= scale
		target := float64(wanted)
		if ev.Settings.Preserve == api.Distances && target < ev.floor { // the same error, on a longer pair
			d, target = d+ev.floor-target, ev.floor
		}
		d = min(d/ev.lengths.Unit, 1e9)
		pair[0], pair[1], pair[2] = float32(d*d), 1, ev.lengths.Convert(target)
		f := ev.function
		if weight < 0 {
			f, pair[1] = ev.repulsive, -1
		}
		if value := f.Eval(pair[:1], pair[1:2], pair[2:]); value < math.MaxFloat32 {
			return value
		}
		return math.MaxFloat32
	}
}

func (ev *evaluation) edge(g *graph.Frozen, a, b int32, k int) api.Edge {
	return api.Edge{Source: ev.IDs[a], Target: ev.IDs[b], Weight: float64(g.WeightAt(k)), Distance: float64(g.DistanceAt(k))}
}

// edges returns the worst, and counts all in a tally that is not nil.
func (ev *evaluation) edges(limit int, scores *tally) []api.WorstPair {
	g, score, worst := ev.linked, ev.scorer(ev.scale), []api.WorstPair{}
	sort := func() {
		slices.SortStableFunc(worst, func(a, b api.WorstPair) int { return cmp.Compare(b.Distortion, a.Distortion) })
		worst = worst[:min(limit, len(worst))]
	}
	bar := math.Inf(-1)
	for a := range int32(g.Nodes()) {
		for k := g.Start[a]; k < g.Start[a+1]; k++ {
			b := g.To[k]
			if b < a {
				continue
			}
			d := ev.apart(a, b)
			value := score(d, g.WeightAt(k), g.DistanceAt(k))
			if scores.add(a, b, value); value > bar {
				if worst = append(worst, api.WorstPair{Edge: ev.edge(g, a, b, k), MapDistance: d, Distortion: value}); len(worst) > 2*limit {
					sort()
					bar = worst[limit-1].Distortion
				}
			}
		}
	}
	sort()
	return worst
}
