package recipe

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// denseLimit is the largest component whose pairs all form one batch, which
// then takes 200 MB. The pairs of larger ones are sampled, in memory linear in
// the nodes.
const denseLimit = 10_000

// component is a connected graph, with lengths in units, whose distances are to
// be preserved. Its methods take and give the user's coordinates.
type component struct {
	graph.Component
	opt      *Options
	unit     float64
	mass     []float32
	pins     pins
	vectors  *vectorPaths        // nil without any
	progress func(share float64) // may be nil

	stiffness    stiffness
	standardized bool // by itself, as the only component
	largest      bool

	keep bool // whether all may be kept between calls
	all  *objective.Curved
}

func (c *component) pinned() bool { return len(c.pins.nodes) > 0 }

func (c *component) constraint(f frame) solver.Constraint {
	if c.standardized {
		return scaled{solver.Standardized(), float32(1 / c.unit)}
	}
	return c.pins.constraint(f)
}

// usualLength estimates the root mean square of the path lengths.
func (c *component) usualLength() float64 {
	n, paths, sum := len(c.Nodes), c.ruler(), 0.0
	sources := min(n, 64)
	for k := range sources {
		_, lengths := paths.From(int32(k*n/sources), 0)
		sum += kernel.Dot(lengths, lengths)
	}
	return cmp.Or(math.Sqrt(sum/float64(sources*max(1, n-1))), 1)
}

func (c *component) sampled() bool { return len(c.Nodes) > denseLimit }

func (c *component) pairs() float64 {
	if c.opt.EdgesOnly {
		return float64(c.Graph.Edges())
	}
	return float64(len(c.Nodes)) * float64(len(c.Nodes)-1) / 2
}

// rounds is 1 when all pairs fit one batch: the proximal method is then that one solve.
func (c *component) rounds(freedom float64) int {
	if c.sampled() {
		// Just above denseLimit, this comes within 1% of one batch at about its cost.
		most := min(max(3e6/float64(len(c.Nodes)), 64), 300)
		return int(between(most/6, most, freedom))
	}
	return 1
}

func (c *component) report(share float64) {
	if c.progress != nil {
		c.progress(share)
	}
}

// solve descends from each start, and returns the best result.
func (c *component) solve(ctx context.Context) ([]float32, error) {
	if !c.keep {
		defer func() { c.keep, c.all = false, nil }()
		c.keep = true
	}
	starts, err := c.starts(ctx)
	if err != nil {
		return nil, err
	}
	f := frameOf(c.pins.coords, c.opt.Dim, c.unit)
	best, lowest := make([]float32, len(c.Nodes)*c.opt.Dim), math.Inf(1)
	for _, x := range starts {
		c.pins.fit(ctx, x, f)
		value, err := c.fitPaths(ctx, x, f, Refinement{Freedom: 1})
		if err == nil && c.opt.EdgesOnly { // paths first, as edges alone would fold the map
			value, err = c.fitEdges(ctx, x, f, nil)
		}
		if err != nil {
			return nil, err
		}
		if value < lowest*(1-1e-4) {
			best, lowest = x, value
		}
	}
	f.outward(best, best)
	return best, nil
}

// shake jitters each node by a share of its shortest edge.
func (c *component) shake(x []float32, share float64, source *rng.Source) {
	for i := range c.Nodes {
		length := float32(1)
		if c.Graph.Distance != nil {
			length = slices.Min(c.Graph.Distance[c.Graph.Start[i]:c.Graph.Start[i+1]])
		}
		jitter(points.Row(x, c.opt.Dim, i), share*float64(length), source)
	}
}

func (c *component) refine(ctx context.Context, x []float32, r Refinement) (err error) {
	if len(c.Nodes) == 1 {
		return nil
	}
	f, source := frameOf(x, c.opt.Dim, c.unit), rng.New(c.opt.Seed, rng.Key("refine"))
	inner := f.inward(x)
	c.shake(inner, 0.002+0.1*r.Freedom, &source)
	if c.opt.EdgesOnly {
		_, err = c.fitEdges(ctx, inner, f, r.Hold)
	} else {
		_, err = c.fitPaths(ctx, inner, f, r)
	}
	f.outward(x, inner)
	return err
}

// challenge replaces x by a layout from scratch, aligned to before, if that is
// clearly better.
func (c *component) challenge(ctx context.Context, x, before []float32) error {
	if len(c.Nodes) <= 2 {
		return nil
	}
	fresh, err := c.solve(ctx)
	if err != nil {
		return err
	}
	if c.distortion(ctx, fresh)+1e-6 < 0.9*c.distortion(ctx, x) {
		c.align(ctx, fresh, before, nil)
		copy(x, fresh)
	}
	return nil
}

// align matches the listed rows to target. If those cannot fix the orientation
// it matches all rows, which were at least placed in the same frame.
func (c *component) align(ctx context.Context, x, target []float32, rows []int32) bool {
	if len(c.Nodes) == 1 {
		copy(x, target)
		points.Scatter(x, c.pins.coords, c.opt.Dim, c.pins.nodes)
		return len(rows) > 0
	}
	if rigid.Align(ctx, x, target, c.opt.Dim, rows, c.pins.coords) {
		return true
	}
	rigid.Align(ctx, x, target, c.opt.Dim, marked(slices.Repeat([]bool{true}, len(c.Nodes))), c.pins.coords)
	return false
}

// distortion returns the sum, not the mean, over the component's pairs.
func (c *component) distortion(ctx context.Context, x []float32) (sum float64) {
	inner, grad := frameOf(x, c.opt.Dim, c.unit).inward(x), make([]float32, len(x))
	switch {
	case len(c.Nodes) == 1:
		return 0
	case c.opt.EdgesOnly:
		return c.edges().Eval(ctx, inner, grad)
	case !c.sampled():
		return c.allPairs(ctx).Eval(ctx, inner, grad)
	}
	const draws = 6
	sampler := newPathSampler(ctx, c)
	for k := range draws {
		sum += sampler.draw(ctx, rng.New(c.opt.Seed, rng.Key("distortion")), k).Eval(ctx, inner, grad) / draws
	}
	return sum
}

func (c *component) fitEdges(ctx context.Context, x []float32, f frame, hold []float32) (float64, error) {
	if c.opt.implementation().descend != nil {
		return c.descend(ctx, x, f, hold, true)
	}
	return c.fit(ctx, c.edges(), x, f, hold)
}

func (c *component) fitPaths(ctx context.Context, x []float32, f frame, r Refinement) (float64, error) {
	if c.opt.implementation().descend != nil {
		return c.descend(ctx, x, f, r.Hold, false)
	}
	if !c.sampled() {
		return c.fit(ctx, c.allPairs(ctx), x, f, r.Hold)
	}
	return c.fitSamples(ctx, x, f, r, c.rounds(r.Freedom))
}

// fitSamples minimises over batches of sampled pairs, by the proximal method.
func (c *component) fitSamples(ctx context.Context, x []float32, f frame, r Refinement, rounds int) (float64, error) {
	sampler, rest := newPathSampler(ctx, c), slices.Clone(x)
	opt := solver.ProximalOptions{Rounds: rounds, Weight: func(round int) float64 {
		// Free rounds first; then each counts equally in the result.
		return between(1, 0.1, r.Freedom) + 0.2*max(0, float64(round)-r.Freedom*float64(rounds)/3)
	}}
	opt.Iterations, opt.Tolerance, opt.Constraint = stepsPerRound, -1, c.constraint(f)
	opt.Progress = func(done int, _ float64) { c.report(float64(done) / float64(rounds)) }
	batches := func(round int) (solver.Objective, error) {
		batch := sampler.draw(ctx, rng.New(c.opt.Seed, rng.Key("round"), uint64(rounds)), round)
		return withHold(batch, rest, r.Hold), nil
	}
	if result, ok := sampler.onDevice(ctx, batches, x, f, r.Hold, opt); ok {
		return result.Value, nil
	}
	result, err := solver.Proximal(ctx, batches, x, c.opt.Dim, opt)
	return result.Value, err
}

// fit minimises one batch that holds every pair.
func (c *component) fit(ctx context.Context, batch *objective.Curved, x []float32, f frame, hold []float32) (float64, error) {
	opt := solver.Options{Iterations: 300, Tolerance: 1e-7, MinGain: 1e-4, Constraint: c.constraint(f)}
	if hold != nil && len(c.Nodes) > smallComponent {
		// A held map starts almost there. It ends at the gradient with which the next
		// step would gain about this much for each pair.
		const gain = 1e-7
		opt.Tolerance = math.Sqrt(2 * gain * c.pairs() * float64(slices.Min(batch.Diagonal)))
	}
	opt.Progress = func(done int, _ float64) { c.report(1 - math.Exp(-float64(done)/20)) }
	result, err := solver.Minimize(ctx, withHold(batch, slices.Clone(x), hold), x, c.opt.Dim, opt)
	return result.Value, err
}

func withHold(batch *objective.Curved, rest, hold []float32) *objective.Curved {
	return &objective.Curved{
		Sum:      objective.Sum{Parts: held(batch.Parts, rest, hold, batch.Diagonal, 0)},
		Diagonal: stiffened(batch.Diagonal, hold),
		Sampled:  batch.Sampled,
	}
}
