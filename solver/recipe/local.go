package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// settler is a method that can move some nodes alone.
type settler interface {
	canSettle() bool
	settle(ctx context.Context, x []float32, nodes []int32, hold []float32) (rounds int, err error)
}

// CanSettle reports whether Settle takes the plan's objective: that which preserves neighbours by
// the default method, without the standardized constraint.
func (p *Plan) CanSettle() bool {
	method, ok := p.method.(settler)
	return ok && !p.standardized && method.canSettle()
}

func (p *neighbors) canSettle() bool { return !p.opt.implementation().oneSample }

// Settle is Refine without freedom for only some nodes, which rise and are not pinned. All others
// keep every bit, but for the copies of those that move. Its rounds take time in proportion to the edges of those nodes. hold has an entry
// for each of them. If it finds nothing better, they stay too. It returns the Distortion of the result.
func (p *Plan) Settle(ctx context.Context, x []float32, nodes []int32, hold []float32) (distortion float64, rounds int, err error) {
	n := p.task.Graph.Nodes()
	switch {
	case !p.CanSettle():
		return 0, 0, errors.New("recipe: this objective cannot settle some nodes alone")
	case n == 0 || len(x) != n*p.dim || len(hold) != len(nodes):
		return 0, 0, fmt.Errorf("recipe: %d coordinates and %d holds do not fit %d of %d nodes in %d dimensions", len(x), len(hold), len(nodes), n, p.dim)
	case !slices.IsSorted(nodes) || len(nodes) > 0 && (nodes[0] < 0 || int(nodes[len(nodes)-1]) >= n):
		return 0, 0, fmt.Errorf("recipe: the nodes to settle must rise, and be among the %d in the graph", n)
	}
	method, _ := p.method.(settler)
	if len(nodes) > 0 {
		rounds, err = method.settle(ctx, x, nodes, hold)
	}
	if err = cmp.Or(err, p.finish(x)); err != nil {
		return 0, 0, err
	}
	return p.Distortion(ctx, x), rounds, ctx.Err()
}

// settling is the end of a gentle schedule. Against a fixed rest, few rounds are enough.
var settling = schedule{rounds: 16, weakest: 1, peak: 1, loosest: 0.1}

// settle leaves out the order of far parts, which acts on whole regions.
func (p *neighbors) settle(ctx context.Context, x []float32, nodes []int32, hold []float32) (int, error) {
	dim, f := p.opt.Dim, frameOf(x, p.opt.Dim, p.length)
	all := f.inward(x)
	rest := points.Gather(all, dim, nodes)
	edges, curvature := p.edgesAt(nodes, all)
	repulsion := &objective.Against{
		Scale: p.repulsion(), Func: p.repulsive(), Floor: p.floor(),
		Dim: dim, Fixed: all, FixedMass: p.mass, Partners: partners(p.opt),
	}
	if p.mass != nil {
		repulsion.Mass = points.Gather(p.mass, 1, nodes)
	}
	gravity := &objective.Spring{Rest: make([]float32, len(rest)), Stiffness: make([]float32, len(rest))} // the frame's origin is the centre
	gravityMass, hold := p.gravityMass(), slices.Clone(hold)
	for k, i := range nodes {
		for axis := range dim {
			gravity.Stiffness[k*dim+axis] = float32(p.gravity()) * massOf(gravityMass, i)
		}
		if p.graph.Start[i] == p.graph.Start[i+1] { // nothing else keeps it where it was placed
			hold[k] = max(hold[k], 1)
		}
	}
	batch := &objective.Curved{Diagonal: stiffened(curvature, hold)}
	batch.Parts = held([]objective.Part{edges, repulsion, gravity}, rest, hold, curvature, 0)

	plan, free, source := settling, slices.Clone(rest), rng.New(p.opt.Seed, rng.Key("settle"))
	jitter(free, 1e-3, &source)
	opt := solver.ProximalOptions{Rounds: plan.rounds, Weight: plan.weight}
	opt.Iterations, opt.Tolerance = plan.steps(), -1
	opt.Progress = func(done int, _ float64) { p.opt.Progress(float64(done) / float64(plan.rounds)) }
	_, err := solver.Proximal(ctx, func(round int) (solver.Objective, error) {
		repulsion.Draw(len(nodes), rng.New(p.opt.Seed, rng.Key("settle"), uint64(round)))
		return batch, nil
	}, free, dim, opt)
	if err != nil {
		return 0, err
	}
	// One more draw judges both, so that its noise counts the same for each.
	repulsion.Draw(len(nodes), rng.New(p.opt.Seed, rng.Key("settled")))
	judge, grad := objective.Sum{Parts: []objective.Part{edges, repulsion, gravity}}, make([]float32, len(free))
	if judge.Eval(ctx, free, grad) >= judge.Eval(ctx, rest, grad) {
		return plan.rounds, nil
	}
	points.Scatter(all, free, dim, nodes)
	partTwins(all, dim, p.twins)
	f.outward(free, points.Gather(all, dim, nodes))
	points.Scatter(x, free, dim, nodes)
	return plan.rounds, nil
}

// edgesAt returns the part of the objective that the edges of some nodes make, with each one's
// curvature. The other ends stay where a map has them.
func (p *neighbors) edgesAt(nodes []int32, x []float32) (edges objective.Part, curvature []float32) {
	g := p.graph
	items, item := slices.Clone(nodes), make([]int32, g.Nodes()) // the latter by node, plus 1
	for k, i := range nodes {
		item[i] = int32(k) + 1
	}
	lists := p.edgeLists()
	curvature = make([]float32, len(nodes))
	for a, i := range nodes {
		curvature[a] = p.ownCurvature(i)
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			j := g.To[k]
			if item[j] == 0 {
				items = append(items, j)
				item[j] = int32(len(items))
			}
			weight, kind := p.edge(i, k)
			curvature[a] += edgeCurvature(weight)
			if b := item[j] - 1; int(b) > a {
				lists[kind].Append(int32(a), b, weight)
			}
		}
	}
	pairs := objective.NewPairs(len(items), p.opt.Dim, 1, lists[:]...)
	pairs.Remember = true
	return &objective.Anchored{Part: pairs, All: points.Gather(x, p.opt.Dim, items)}, curvature
}
