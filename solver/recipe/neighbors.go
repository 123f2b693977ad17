package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/tuning"
)

// neighbors draws the ends of edges together and pushes all pairs apart. Each
// proximal round has every edge and a fresh sample of the pairs.
type neighbors struct {
	opt       Options
	graph     *graph.Frozen
	pins      pins
	length    float64 // the unit
	mass      []float32
	light     []float32 // the part of each mass that comes from lightness, or nil
	crowd     int       // the number of nodes, of which the light ones count for less
	twins     [][]int32
	strength  []float64
	shares    []float32 // each end's part of an edge's weight, where nothing is weighted; otherwise nil
	curvature []float32 // nil until it is needed
	signed    bool      // whether any edge repels
	reach     float64   // that of the current refinement's springs
	order     *order    // nil without vectors
	forces    *forces   // nil until a map has been arranged
}

func newNeighbors(ctx context.Context, task Task, opt Options) *neighbors {
	n := task.Graph.Nodes()
	task.Graph = dense.Thin(ctx, task.Graph, opt.K)
	p := &neighbors{opt: opt, graph: task.Graph, pins: pins{task.Pinned, task.Pins}, length: 1, mass: masses(task.Weights), strength: tuning.Strengths(ctx, task.Graph)}
	p.twins = twins(ctx, task.Graph, task.Pinned)
	p.signed = slices.ContainsFunc(p.graph.Weight, func(w float32) bool { return w < 0 })
	p.lighten(ctx)
	if p.graph.Weight == nil && p.mass == nil {
		p.shares = make([]float32, n)
		for i, strength := range p.strength {
			p.shares[i] = float32(1 / strength)
		}
	}
	// The order's targets suit the default penalties. A map in a given unit has an order of its own.
	if opt.Attractive == nil && opt.Repulsive == nil && opt.Unit == 0 {
		p.order = newOrder(ctx, task.Graph, task.Vectors, opt)
	}
	switch {
	case opt.Standardized && opt.Attractive == nil:
		// The default penalties are tuned for a map of their own size.
		p.length = math.Sqrt(float64(opt.Dim)) / tuning.Radius(n)
	case opt.Unit > 0:
		p.length = opt.Unit
	default:
		// A map grows to span pins that lie far apart.
		p.length = max(1, points.Radius(task.Pins, opt.Dim)/tuning.Radius(n))
	}
	return p
}

func (p *neighbors) lighten(ctx context.Context) {
	p.crowd, p.light = p.graph.Nodes(), lightness(ctx, p.graph)
	if p.light == nil {
		return
	}
	mass, total := make([]float32, len(p.light)), 0.0
	for i, factor := range p.light {
		mass[i] = factor * massOf(p.mass, int32(i))
		total += float64(factor)
	}
	p.mass, p.crowd = mass, int(total)
}

func (p *neighbors) unit() float64 { return p.length }

// scales are the weights of the terms while the repulsion has a share of its full weight.
type scales struct {
	repulsion, gravity, order float64
	size                      float64 // of the map, as a share of its full size
}

func (p *neighbors) scalesAt(share float64) scales {
	return scales{share * p.repulsion(), p.gravity() / math.Sqrt(share), tuning.Order / math.Sqrt(share), math.Sqrt(min(share, 1))}
}

// set gives the terms that are not sampled their weights. cells may be nil.
func (s scales) set(gravity *objective.Gravity, cells *objective.Cells) {
	if gravity.Scale = s.gravity; cells != nil {
		cells.Scale, cells.Stretch = s.order, s.size
	}
}

func (p *neighbors) solve(ctx context.Context) ([]float32, int, error) {
	f := frameOf(p.pins.coords, p.opt.Dim, p.length)
	defer p.precompile(ctx)()
	x := p.start(ctx)
	p.pins.fit(ctx, x, f)
	plan, cooled := scheduleFor(1), 0
	if p.glides() {
		course := p.course()
		if err := p.glide(ctx, x, f, course, nil, nil); err != nil {
			return nil, 0, err
		}
		plan, cooled = course.after, course.cooling
	}
	if err := p.run(ctx, x, f, plan, nil, nil); err != nil {
		return nil, 0, err
	}
	if len(p.pins.nodes) == 0 {
		points.Center(x, p.opt.Dim)
	}
	f.outward(x, x)
	return x, cooled + p.roundsOf(plan), nil
}

func (p *neighbors) roundsOf(plan schedule) int {
	if p.opt.implementation().oneSample {
		return 1
	}
	return plan.rounds
}

// start lays out each component by pivot MDS, with an area in proportion to its
// nodes. It puts each where its vectors belong, or else the small ones around the large.
func (p *neighbors) start(ctx context.Context) []float32 {
	n, dim := p.graph.Nodes(), p.opt.Dim
	x := make([]float32, n*dim)
	source := rng.New(p.opt.Seed, rng.Key("start"))
	var places []float32
	if p.order != nil {
		places = p.order.layOut(ctx, &source)
	}
	hops := *p.graph
	hops.Distance = nil
	components := hops.Components(ctx)
	shareOf := func(c graph.Component) float64 { return math.Sqrt(float64(len(c.Nodes)) / float64(n)) }
	firsts, centres := make([]int32, len(components)), make([]float32, len(components)*dim)
	for k, c := range components {
		if firsts[k] = int32(source.IntN(len(c.Nodes))); !p.order.holds(c.Nodes) {
			source.Direction(points.Row(centres, dim, k), 2*(1-shareOf(c)))
		}
	}
	par.For(ctx, len(components), func(k int) {
		c := components[k]
		part := pivot.Choose(ctx, c.Graph.Paths, len(c.Nodes), min(32, max(12, 4<<20/len(c.Nodes))), firsts[k]).Layout(ctx, dim)
		if radius := points.Radius(part, dim); radius > 0 {
			points.Scale(part, float32(shareOf(c)/radius))
		}
		if p.order.holds(c.Nodes) {
			p.order.settle(ctx, part, c.Nodes, places)
		} else {
			points.Shift(part, points.Row(centres, dim, k), 1)
		}
		points.Scatter(x, part, dim, c.Nodes)
	})
	jitter(x, 0.02, &source)
	return x
}

func (p *neighbors) refine(ctx context.Context, x []float32, r Refinement) (int, error) {
	f := frameOf(x, p.opt.Dim, p.length)
	if p.opt.Standardized {
		clear(f.origin)
	}
	p.reach = r.Reach
	rest, plan, cooled := f.inward(x), scheduleFor(r.Freedom), 0
	inner, source := slices.Clone(rest), rng.New(p.opt.Seed, rng.Key("refine"))
	points.Scale(inner, float32(math.Sqrt(plan.repulsion(0))))
	jitter(inner, 1e-3, &source)
	if r.Freedom >= glideFreedom && p.glides() {
		course := p.course()
		course.weakest = plan.weakest
		if err := p.glide(ctx, inner, f, course, rest, p.holdAlike(r.Hold)); err != nil {
			return 0, err
		}
		plan, cooled = course.after, course.cooling
	}
	if err := p.run(ctx, inner, f, plan, rest, r.Hold); err != nil {
		return 0, err
	}
	f.outward(x, inner)
	return cooled + p.roundsOf(plan), nil
}

// run follows a schedule. A large map that starts out tangled is arranged anew, ever
// less often.
func (p *neighbors) run(ctx context.Context, x []float32, f frame, plan schedule, rest, hold []float32) (err error) {
	hold = p.holdAlike(hold)
	if p.opt.implementation().oneSample {
		plan = schedule{rounds: 1, weakest: 1, peak: 1, once: true}
	}
	tangled, done := rest == nil && plan.begun == 0, p.roundsOnDevice(ctx, x, f, plan, rest, hold)
	for from, to := 0, 6; !done && from < plan.rounds && err == nil; from, to = to, 4*to {
		if to > plan.rounds/2 || len(x) < arrangeFrom || !tangled {
			to = plan.rounds
		}
		if tangled || p.forces == nil {
			p.arrange(ctx, x)
		}
		byPlace := p.forces.gather(ctx, x, p.opt.Dim)
		err = p.rounds(ctx, p.forces, cpuBatch{p.forces.edges, p.forces.sample}, byPlace, f, plan, [2]int{from, to}, p.forces.gather(ctx, rest, p.opt.Dim), p.forces.gather(ctx, hold, 1))
		p.forces.scatter(ctx, x, byPlace, p.opt.Dim)
	}
	if ownPlaces := len(p.pins.nodes) > 0 || p.opt.Unit > 0; p.light != nil && !ownPlaces {
		p.clampOutliers(x)
	}
	partTwins(x, p.opt.Dim, p.twins)
	if p.opt.Standardized && (p.twins != nil || p.light != nil) {
		scaled{solver.Standardized(), float32(1 / p.length)}.Project(ctx, x, p.opt.Dim)
	}
	return err
}

// pairBatch is the part of a round's objective that sums over pairs: all edges, and a sample of the others.
type pairBatch interface {
	objective.Part
	// Draw picks the sample anew, and gives all pairs a weight.
	Draw(ctx context.Context, source rng.Source, repulsion float64) error
	// Exact reports whether all pairs count.
	Exact() bool
}

type cpuBatch struct {
	edges objective.Part
	*objective.Sample
}

func (b cpuBatch) Draw(ctx context.Context, source rng.Source, repulsion float64) error {
	b.Scale = repulsion
	b.Sample.Draw(ctx, source)
	return nil
}

func (b cpuBatch) Add(ctx context.Context, x, grad []float32) float64 {
	return b.edges.Add(ctx, x, grad) + b.Sample.Add(ctx, x, grad)
}

// rounds runs a span of a schedule's rounds, on nodes by place. While repulsion is weak
// the map is small, so pins and the points that nodes are held to shrink with it, and
// grow back.
func (p *neighbors) rounds(ctx context.Context, forces *forces, pairs pairBatch, x []float32, f frame, plan schedule, span [2]int, rest, hold []float32) error {
	dim := p.opt.Dim
	pinsFull := f.inward(p.pins.coords)
	pinsNow, restNow := slices.Clone(pinsFull), slices.Clone(rest)
	batch := forces.objective(slices.Replace(forces.exact(), 0, 1, objective.Part(pairs)), restNow, hold, p.reach)
	opt := solver.ProximalOptions{Rounds: span[1] - span[0], Weight: func(round int) float64 { return plan.weight(span[0] + round) }}
	opt.Iterations, opt.Tolerance = plan.steps(), -1
	opt.Progress = func(done int, _ float64) { p.opt.Progress(plan.done(span[0] + done)) }
	if plan.once {
		opt.Iterations, opt.MinGain = 500, 1e-5
	}
	standard := &scaled{Constraint: solver.Standardized()}
	if p.opt.Standardized {
		opt.Constraint = standard
	} else if len(pinsNow) > 0 {
		places := make([]int32, len(p.pins.nodes))
		for k, i := range p.pins.nodes {
			places[k] = forces.placeOf(i)
		}
		opt.Constraint = solver.Anchored(places, pinsNow)
	}
	_, err := solver.Proximal(ctx, func(round int) (solver.Objective, error) {
		scales := p.scalesAt(plan.repulsion(span[0] + round))
		size := float32(scales.size)
		scales.set(forces.gravity, forces.cells)
		standard.factor = size / float32(p.length)
		kernel.Scale(pinsNow, size, pinsFull)
		kernel.Scale(restNow, size, rest)
		return batch, pairs.Draw(ctx, rng.New(p.opt.Seed, rng.Key("round"), uint64(plan.rounds), uint64(span[0]+round)), scales.repulsion)
	}, x, dim, opt)
	if err != nil || !pairs.Exact() {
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
