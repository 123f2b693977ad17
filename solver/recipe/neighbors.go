package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/objective"
	"github.com/embedd/embedd/internal/pivot"
	"github.com/embedd/embedd/internal/points"
	"github.com/embedd/embedd/internal/rigid"
	"github.com/embedd/embedd/internal/rng"
	"github.com/embedd/embedd/internal/tuning"
	"github.com/embedd/embedd/solver"
)

// neighbors draws the ends of edges together and pushes all pairs apart. Each
// proximal round has every edge and a fresh sample of the pairs.
type neighbors struct {
	opt       Options
	graph     *graph.Frozen
	pins      pins
	length    float64 // the unit
	edges     *objective.Pairs
	sample    *objective.Sample
	gravity   *objective.Gravity
	curvature []float32
}

func newNeighbors(task Task, opt Options) *neighbors {
	g, n, mass := task.Graph, task.Graph.Nodes(), masses(task.Weights)
	p := &neighbors{opt: opt, graph: g, pins: pins{task.Pinned, task.Pins}, length: 1}
	if opt.Standardized && opt.Attractive == nil {
		// The default penalties are tuned for a map of their own size.
		p.length = math.Sqrt(float64(opt.Dim)) / tuning.Radius(n)
	} else {
		// A map grows to span pins that lie far apart.
		p.length = max(1, points.Radius(task.Pins, opt.Dim)/tuning.Radius(n))
	}
	repulsive := or(opt.Repulsive, tuning.Repulsive()).Eval
	similar := objective.List{
		I: make([]int32, 0, g.Edges()), J: make([]int32, 0, g.Edges()), Weight: make([]float32, 0, g.Edges()),
		Func: or(opt.Attractive, tuning.Attractive()).Eval,
	}
	dissimilar := objective.List{Func: repulsive}
	strength := tuning.Strengths(g)
	p.curvature = make([]float32, n)
	for i := range int32(n) {
		// Where an edge is at rest, its Hessian is twice its weight in every
		// direction. The constant stands for the other terms, on a node without edges.
		p.curvature[i] = 0.1 * massOf(mass, i)
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			j, list := g.To[k], &similar
			w := float32(tuning.EdgeWeight(float64(g.WeightAt(k)), strength[i], strength[j])) * massOf(mass, i) * massOf(mass, j)
			if w < 0 {
				list = &dissimilar
			}
			p.curvature[i] += max(2*w, -w/tuning.Dissimilar)
			if j < i {
				list.I, list.J, list.Weight = append(list.I, i), append(list.J, j), append(list.Weight, w)
			}
		}
	}
	p.edges = objective.NewPairs(n, opt.Dim, 1, similar, dissimilar)
	p.sample = objective.NewSample(n, opt.Dim, partners(opt), mass, repulsive)
	if opt.Repulsive == nil {
		p.sample.Floor = tuning.Floor
	}
	p.gravity = &objective.Gravity{Dim: opt.Dim, Mass: mass}
	return p
}

// partners is the number of nodes that repel each one in a round. A plane is
// crowded and needs many; in more dimensions few pairs come close.
func partners(opt Options) int {
	switch {
	case opt.Dim > 8:
		return 32
	case opt.Dim > 3:
		return 64
	}
	return 128
}

func (p *neighbors) unit() float64 { return p.length }

func (p *neighbors) parts() []objective.Part {
	return []objective.Part{p.edges, p.sample, p.gravity}
}

// repel sets the repulsion to a share of its full weight.
func (p *neighbors) repel(share float64) {
	n := p.graph.Nodes()
	p.sample.Scale = -share * tuning.Repulsion(n) / float64(n)
	p.gravity.Scale = tuning.Gravity(tuning.Repulsion(n)) / math.Sqrt(share)
}

func (p *neighbors) distortion(ctx context.Context, x []float32) (mean float64) {
	const pairsWanted = 16 << 20 // brings the sampling error to about 0.1%
	n := p.graph.Nodes()
	draws := min(64, 1+2*pairsWanted/(n*partners(p.opt)))
	inner, grad := frameOf(x, p.opt.Dim, p.length).inward(x), make([]float32, len(x))
	p.repel(1)
	for k := range draws {
		p.sample.Draw(rng.New(p.opt.Seed, rng.Key("distortion"), uint64(k)))
		mean += p.sample.Add(ctx, inner, grad) / float64(draws)
	}
	return (mean + p.edges.Add(ctx, inner, grad) + p.gravity.Add(ctx, inner, grad)) / float64(n)
}

func (p *neighbors) solve(ctx context.Context) ([]float32, int, error) {
	f := frameOf(p.pins.coords, p.opt.Dim, p.length)
	x := p.start(ctx)
	p.pins.fit(ctx, x, f)
	plan := scheduleFor(1)
	if err := p.run(ctx, x, f, plan, nil, nil); err != nil {
		return nil, 0, err
	}
	if len(p.pins.nodes) == 0 {
		points.Center(x, p.opt.Dim)
	}
	f.outward(x, x)
	return x, plan.rounds, nil
}

// start lays out each component by pivot MDS, with an area in proportion to its
// nodes, and puts the small ones around the large.
func (p *neighbors) start(ctx context.Context) []float32 {
	n, dim := p.graph.Nodes(), p.opt.Dim
	x, centre := make([]float32, n*dim), make([]float32, dim)
	source := rng.New(p.opt.Seed, rng.Key("start"))
	hops := *p.graph
	hops.Distance = nil
	for _, c := range hops.Components() {
		share := math.Sqrt(float64(len(c.Nodes)) / float64(n))
		part := pivot.Choose(ctx, c.Graph.Paths(), len(c.Nodes), 32, int32(source.IntN(len(c.Nodes)))).Layout(ctx, dim)
		if radius := points.Radius(part, dim); radius > 0 {
			points.Scale(part, float32(share/radius))
		}
		source.Direction(centre, 2*(1-share))
		points.Shift(part, centre, 1)
		points.Scatter(x, part, dim, c.Nodes)
	}
	jitter(x, 0.02, &source)
	return x
}

func (p *neighbors) refine(ctx context.Context, x []float32, r Refinement) (int, error) {
	f := frameOf(x, p.opt.Dim, p.length)
	if p.opt.Standardized {
		clear(f.origin)
	}
	rest, plan := f.inward(x), scheduleFor(r.Freedom)
	inner, source := slices.Clone(rest), rng.New(p.opt.Seed, rng.Key("refine"))
	points.Scale(inner, float32(math.Sqrt(plan.repulsion(0))))
	jitter(inner, 1e-3, &source)
	if err := p.run(ctx, inner, f, plan, rest, r.Hold); err != nil {
		return 0, err
	}
	f.outward(x, inner)
	return plan.rounds, nil
}

// run follows a schedule. While repulsion is weak the map is small, so pins and
// the points that nodes are held to shrink with it, and grow back.
func (p *neighbors) run(ctx context.Context, x []float32, f frame, plan schedule, rest, hold []float32) error {
	dim := p.opt.Dim
	pinsFull := f.inward(p.pins.coords)
	pinsNow, restNow := slices.Clone(pinsFull), slices.Clone(rest)
	hold = p.holdAlike(hold)
	batch := &objective.Curved{Diagonal: stiffened(p.curvature, hold)}
	batch.Parts = held(p.parts(), restNow, hold, p.curvature)
	opt := solver.ProximalOptions{Rounds: plan.rounds, Weight: plan.weight}
	opt.Iterations, opt.Tolerance = stepsPerRound, -1
	opt.Progress = func(done int, _ float64) { p.opt.Progress(float64(done) / float64(plan.rounds)) }
	standard := &scaled{Constraint: solver.Standardized()}
	if p.opt.Standardized {
		opt.Constraint = standard
	} else if len(pinsNow) > 0 {
		opt.Constraint = solver.Anchored(p.pins.nodes, pinsNow)
	}
	_, err := solver.Proximal(ctx, func(round int) (solver.Objective, error) {
		share := plan.repulsion(round)
		size := float32(math.Sqrt(min(share, 1)))
		p.repel(share)
		p.sample.Draw(rng.New(p.opt.Seed, rng.Key("round"), uint64(plan.rounds), uint64(round)))
		standard.factor = size / float32(p.length)
		points.Scale(pinsNow[:copy(pinsNow, pinsFull)], size)
		points.Scale(restNow[:copy(restNow, rest)], size)
		return batch, nil
	}, x, dim, opt)
	if err != nil || !p.sample.Exact() {
		return err
	}
	// Without the noise of sampling, nodes that weak repulsion let coincide would
	// stay so, and a map that it flattened would stay flat.
	source := rng.New(p.opt.Seed, rng.Key("polish"))
	jitter(x, 0.02, &source)
	_, err = solver.Minimize(ctx, batch, x, dim, solver.Options{Constraint: opt.Constraint, Iterations: 100})
	return err
}

// holdAlike holds a node without edges as firmly as one with. Its own curvature is
// slight, and nothing else keeps it from wandering round the map.
func (p *neighbors) holdAlike(hold []float32) []float32 {
	hold = slices.Clone(hold)
	for i := range hold {
		if p.graph.Start[i] == p.graph.Start[i+1] {
			hold[i] = min(100*hold[i], max(hold[i], 1))
		}
	}
	return hold
}

func (p *neighbors) align(ctx context.Context, x, target []float32, known []bool) bool {
	fixed := p.pins.coords
	if p.opt.Standardized {
		fixed = make([]float32, p.opt.Dim)
	}
	return rigid.Align(ctx, x, target, p.opt.Dim, marked(known), fixed)
}

// separate has nothing to do: repulsion keeps components apart.
func (*neighbors) separate([]float32, []bool) {}
