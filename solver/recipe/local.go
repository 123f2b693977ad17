package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// Region is a small part of a large map that preserves neighbours, with what it needs to know of the rest.
type Region struct {
	// Graph lists all edges of the free nodes. It need not list those of the others, which are anchors.
	Graph *graph.Frozen
	// Strength has each node's sum of absolute edge weights in the whole graph, and X its place.
	Strength []float64
	X        []float32
	// Free rises, and Hold has for each what a Refinement's has.
	Free []int32
	Hold []float32

	// Sample has the places of some nodes that stand for the Crowd which repels.
	Sample []float32
	Crowd  int
	// Mass and SampleMass have the factors on the pairs of the region's and of the sample's nodes. Both or neither are nil.
	Mass, SampleMass []float32
	// Centre and Unit are those of the whole map.
	Centre []float32
	Unit   float64
}

// CanSettle reports whether a Region can be solved for the objective: that which preserves neighbours by
// the default method, without the standardized constraint.
func (opt Options) CanSettle() bool {
	return !opt.Distances && !opt.Standardized && !methods.Of(opt.Method).Direct && !opt.implementation().oneSample
}

// settling is the end of a gentle schedule. Against a fixed rest, few rounds are enough.
var settling = schedule{rounds: 16, weakest: 1, peak: 1, loosest: 0.1}

// Settle is Refine without freedom for the free nodes, in time that is in proportion to their edges. If it
// finds nothing better, they stay. It leaves out the order of far parts, which acts on whole regions.
func (r *Region) Settle(ctx context.Context, opt Options) (rounds int, err error) {
	if len(r.Free) == 0 {
		return 0, nil
	}
	var anchors []int32
	for i, free := int32(0), r.Free; int(i) < len(r.Strength); i++ {
		if len(free) > 0 && free[0] == i {
			free = free[1:]
		} else {
			anchors = append(anchors, i)
		}
	}
	p := &neighbors{opt: opt, graph: r.Graph, mass: r.Mass, crowd: r.Crowd, strength: r.Strength}
	dim, f, forces := opt.Dim, frame{r.Centre, r.Unit}, p.newForces(ctx, slices.Concat(r.Free, anchors))
	forces.edges, forces.curvature = p.listEdges(ctx, forces, len(r.Free), similar, dissimilar), forces.curvature[:len(r.Free)]
	forces.edges.Remember = true
	all := f.inward(r.X)
	rest := points.Gather(all, dim, r.Free)

	repulsion := &objective.Against{
		Scale: p.repulsion() * float64(r.Crowd) / float64(len(r.Sample)/dim), Func: p.repulsive(), Floor: p.floor(),
		Dim: dim, Fixed: f.inward(r.Sample), Mass: forces.gather(ctx, r.Mass, 1), FixedMass: r.SampleMass, Partners: partners(opt),
	}
	gravity := &objective.Spring{Rest: make([]float32, len(rest)), Stiffness: make([]float32, len(rest))} // the frame's origin is the centre
	for k := range rest {
		gravity.Stiffness[k] = float32(p.gravity()) * massOf(r.Mass, r.Free[k/dim])
	}
	terms := []objective.Part{&objective.Anchored{Part: forces.edges, All: forces.gather(ctx, all, dim)}, repulsion, gravity}
	batch := forces.objective(terms, rest, r.Hold, 0)

	x, source := slices.Clone(rest), rng.New(opt.Seed, rng.Key("settle"))
	jitter(x, 1e-3, &source)
	course := solver.ProximalOptions{Rounds: settling.rounds, Weight: settling.weight}
	course.Iterations, course.Tolerance = settling.steps(), -1
	_, err = solver.Proximal(ctx, func(round int) (solver.Objective, error) {
		repulsion.Draw(len(r.Free), rng.New(opt.Seed, rng.Key("settle"), uint64(round)))
		return batch, nil
	}, x, dim, course)
	if err != nil {
		return 0, err
	}
	// One more draw judges both, so that its noise counts the same for each.
	repulsion.Draw(len(r.Free), rng.New(opt.Seed, rng.Key("settled")))
	unheld, grad := objective.Sum{Parts: terms}, make([]float32, len(x))
	if unheld.Eval(ctx, x, grad) < unheld.Eval(ctx, rest, grad) {
		points.Scatter(all, x, dim, r.Free)
		partTwins(all, dim, twins(ctx, r.Graph, anchors))
		f.outward(x, points.Gather(all, dim, r.Free))
		points.Scatter(r.X, x, dim, r.Free)
	}
	return settling.rounds, ctx.Err()
}
