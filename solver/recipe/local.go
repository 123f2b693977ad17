package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/tuning"
	"github.com/embedd/embedd/solver"
)

// settler is a method that can move some nodes alone.
type settler interface {
	canSettle() bool
	settle(ctx context.Context, x []float32, nodes []int32, hold []float32) (rounds int, err error)
	measureOnce(ctx context.Context, x []float32) float64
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
	return method.measureOnce(ctx, x), rounds, ctx.Err()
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
		Scale: -tuning.Repulsion(p.crowd) / float64(p.crowd), Func: or(p.opt.Repulsive, tuning.Repulsive()).Eval,
		Dim: dim, Fixed: all, FixedMass: p.mass, Partners: partners(p.opt),
	}
	if p.opt.Repulsive == nil {
		repulsion.Floor = tuning.Floor
	}
	if p.mass != nil {
		repulsion.Mass = points.Gather(p.mass, 1, nodes)
	}
	gravity := &objective.Spring{Rest: make([]float32, len(rest)), Stiffness: make([]float32, len(rest))} // the frame's origin is the centre
	gravityMass, hold := p.gravityMass(), slices.Clone(hold)
	for k, i := range nodes {
		for axis := range dim {
			gravity.Stiffness[k*dim+axis] = float32(tuning.Gravity(tuning.Repulsion(p.crowd))) * massOf(gravityMass, i)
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
	similar := objective.List{Func: or(p.opt.Attractive, tuning.Attractive()).Eval}
	dissimilar := objective.List{Func: or(p.opt.Repulsive, tuning.Repulsive()).Eval}
	curvature = make([]float32, len(nodes))
	for a, i := range nodes {
		curvature[a] = 0.1 * massOf(p.mass, i)
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			j, list := g.To[k], &similar
			if item[j] == 0 {
				items = append(items, j)
				item[j] = int32(len(items))
			}
			w := p.weightOf(i, k)
			if w < 0 {
				list = &dissimilar
			}
			curvature[a] += max(2*w, -w/tuning.Dissimilar)
			if b := item[j] - 1; int(b) > a {
				list.I, list.J, list.Weight = append(list.I, int32(a)), append(list.J, b), append(list.Weight, w)
			}
		}
	}
	pairs := objective.NewPairs(len(items), p.opt.Dim, 1, similar, dissimilar)
	pairs.Remember = true
	return &objective.Anchored{Part: pairs, All: points.Gather(x, p.opt.Dim, items)}, curvature
}

// weightOf returns the weight in the objective of a node's edge that is listed at k.
func (p *neighbors) weightOf(i int32, k int) float32 {
	j := p.graph.To[k]
	w := float32(tuning.EdgeWeight(float64(p.graph.WeightAt(k)), p.strength[i], p.strength[j])) * massOf(p.mass, i) * massOf(p.mass, j)
	if w > 0 {
		return w / massOf(p.light, i)
	}
	return w
}

// measureOnce is distortion without arranging the forces, which pays only over many evaluations.
func (p *neighbors) measureOnce(ctx context.Context, x []float32) float64 {
	const nodesPerTask = 4096
	g, dim := p.graph, p.opt.Dim
	inner, grad := frameOf(x, dim, p.length).inward(x), make([]float32, len(x))
	penalties := [2]solver.Function{or(p.opt.Attractive, tuning.Attractive()), or(p.opt.Repulsive, tuning.Repulsive())}
	shares := make([]float32, g.Nodes()) // of an edge's weight, at each end
	for i, strength := range p.strength {
		shares[i] = float32(1 / strength)
	}
	plain := g.Weight == nil && p.mass == nil
	sum := par.Sum(ctx, g.Nodes(), nodesPerTask, func(lo, hi int) (sum float64) {
		var tile kernel.Pairs
		var lists [2]objective.List // of the edges that attract, and of those that repel
		flush := func(kind int) {
			if l := &lists[kind]; len(l.I) > 0 {
				sum += penalties[kind].Eval(tile.Squares(inner, dim, l.I, l.J), l.Weight, nil)
				l.I, l.J, l.Weight = l.I[:0], l.J[:0], l.Weight[:0]
			}
		}
		for i := int32(lo); i < int32(hi); i++ {
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				j := g.To[k]
				if j > i {
					continue
				}
				w, kind := shares[i]+shares[j], 0
				if !plain {
					w = p.weightOf(i, k)
				}
				if w < 0 {
					kind = 1
				}
				l := &lists[kind]
				l.I, l.J, l.Weight = append(l.I, i), append(l.J, j), append(l.Weight, w)
				if len(l.I) == kernel.Tile {
					flush(kind)
				}
			}
		}
		flush(0)
		flush(1)
		return sum
	})
	repulsion := tuning.Repulsion(p.crowd)
	sum += (&objective.Gravity{Scale: tuning.Gravity(repulsion), Dim: dim, Mass: p.gravityMass()}).Add(ctx, inner, grad)
	if p.order != nil {
		sum += p.order.Add(ctx, inner, grad)
	}
	sample, draws := p.newSample(p.mass), p.draws()
	sample.Scale = -repulsion / float64(p.crowd)
	for k := range draws {
		sample.Draw(ctx, rng.New(p.opt.Seed, rng.Key("distortion"), uint64(k)))
		sum += sample.Add(ctx, inner, grad) / float64(draws)
	}
	return sum / float64(p.crowd)
}
