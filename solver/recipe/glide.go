package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file takes a large map from its start to where only the noise of sampling is left to remove.
//
// Most of that way is slow travel: clusters pass each other, and the map grows. A proximal round
// spends five evaluations on one sample, and the next one starts from rest. A glide spends one on
// each sample and keeps its speed, by Nesterov's momentum. It has no line search, so it relies on
// knowing the curvature of the default penalties.

const (
	// glideFrom is the number of coordinates from which a solve glides. Smaller ones are quick anyway.
	glideFrom = 2000
	// glidePartners is the number of nodes that repel each one in a step. Momentum adds up the noise
	// of sampling, so that it takes this many in any dimension.
	glidePartners = 128
	// heaviestPartner bounds the weight, over the mean, with which a node repels in a glide. More would throw its partners far.
	heaviestPartner = 3
	// glideFreedom is that from which a refinement glides.
	glideFreedom = 0.8
	// glideShare is about the share of a solve's time that the glide takes.
	glideShare = 0.9
)

// glides reports whether a solve from scratch, or a refinement with much freedom, begins with a glide.
// On a line, and with other penalties, rounds alone end a tenth lower.
func (p *neighbors) glides() bool {
	n, opt := p.graph.Nodes(), &p.opt
	large := n*opt.Dim >= glideFrom && n >= 2*glidePartners
	return large && opt.Dim > 1 && opt.Attractive == nil && opt.Repulsive == nil && !opt.implementation().oneSample
}

// after returns the rounds that finish a glide. They are more where it has not seen the nodes' full
// weights, or where negative edges meet light nodes.
func (p *neighbors) after(plan course) schedule {
	heavy := slices.ContainsFunc(p.mass, func(mass float32) bool { return mass > heaviestPartner })
	if !heavy && (p.light == nil || !slices.ContainsFunc(p.graph.Weight, func(w float32) bool { return w < 0 })) {
		return scheduleAfter(plan)
	}
	longer := scheduleFor(0.04)
	longer.begun = glideShare
	return longer
}

// course is that of a glide. Until its turn the repulsion rises, and from there the momentum falls.
type course struct {
	steps   int
	weakest float64 // the share of the full repulsion in the first step
	rounds  int     // the proximal rounds that follow
}

// turn is that of a course, as a share of its steps.
const turn = 0.55

// courseFor returns a shorter course for more dimensions, where clusters are less in each other's way.
func courseFor(dim int) course {
	switch {
	case dim > 16:
		return course{steps: 100, weakest: 0.03, rounds: 4}
	case dim > 3:
		return course{steps: 220, weakest: 0.01, rounds: 8}
	}
	return course{steps: 380, weakest: 0.002, rounds: 16}
}

// repulsion is the share of the full one.
func (c course) repulsion(step int) float64 {
	return between(c.weakest, 1, min(1, float64(step)/float64(c.steps)/turn))
}

// momentum is the share of its velocity that a node keeps.
func (c course) momentum(step int) float64 {
	const first, last = 0.96, 0.1
	braked := max(0, float64(step)/float64(c.steps)-turn) / (1 - turn)
	return 1 - between(1-first, 1-last, braked)
}

// glide moves x, in place. A large map is arranged anew as it untangles, ever less often. rest and hold
// may be nil, and are as in rounds.
func (p *neighbors) glide(ctx context.Context, x []float32, f frame, plan course, rest, hold []float32) error {
	dim := p.opt.Dim
	velocity, pinsFull := make([]float32, len(x)), f.inward(p.pins.coords)
	for from, to := 0, 12; from < plan.steps; from, to = to, 6*to {
		if to > plan.steps/2 || len(x) < arrangeFrom || rest != nil {
			to = plan.steps
		}
		p.arrange(x)
		restFull := p.forces.gather(rest, dim)
		g := p.newGlider(x, velocity, slices.Clone(restFull), p.forces.gather(hold, 1))
		for step := from; step < to; step++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			share := plan.repulsion(step)
			p.repel(g.sample, share)
			g.sample.Draw(ctx, rng.New(p.opt.Seed, rng.Key("glide"), uint64(step)))
			size := float32(math.Sqrt(min(share, 1)))
			kernel.Scale(g.rest, size, restFull)
			for k, i := range p.pins.nodes {
				kernel.Scale(points.Row(g.x, dim, p.forces.placeOf(i)), size, points.Row(pinsFull, dim, k))
			}
			g.step(ctx, float32(plan.momentum(step)))
			p.opt.Progress(glideShare * float64(step+1) / float64(plan.steps))
		}
		p.forces.scatter(x, g.x, dim)
		p.forces.scatter(velocity, g.velocity, dim)
	}
	return nil
}

// glider is a map in motion, with its nodes by place.
type glider struct {
	dim               int
	sum               objective.Sum
	sample            *objective.Sample
	x, velocity, grad []float32
	rest              []float32 // where the nodes are held, or nil
	gain              []float32 // the factor from a coordinate's gradient to its acceleration
}

func (p *neighbors) newGlider(x, velocity, rest, hold []float32) *glider {
	// The edges' Hessian is at most twice the curvature. Momentum is stable while the stride times
	// that factor is below 4/3.
	const stride = 0.65
	// Any node with an edge has this curvature. With less, one close partner would throw a node far.
	const leastCurvature = 2
	dim, forces := p.opt.Dim, p.forces
	mass := forces.gather(p.mass, 1)
	g := &glider{
		dim: dim, rest: rest, x: forces.gather(x, dim), velocity: forces.gather(velocity, dim),
		grad: make([]float32, len(x)), gain: make([]float32, len(x)),
	}
	bounded := slices.Clone(mass)
	for a := range bounded {
		bounded[a] = min(bounded[a], heaviestPartner)
	}
	g.sample = p.newSample(glidePartners, bounded)
	g.sample.Rough = true
	edges := *forces.edges
	edges.Remember = false // no point is evaluated twice
	g.sum.Parts = held(append(slices.Replace(forces.exact(), 0, 1, objective.Part(&edges)), g.sample), rest, hold, forces.curvature, p.reach)
	gains := make([]float32, len(forces.curvature))
	for a, curvature := range stiffened(forces.curvature, hold) {
		least := leastCurvature * massOf(mass, int32(a))
		if forces.cells != nil && forces.cells.Of[a] >= 0 { // a cell pulls on its nodes whatever their mass
			least = max(least, leastCurvature)
		}
		gains[a] = -1 / max(curvature, least)
	}
	points.Spread(g.gain, gains, stride)
	return g
}

// step accelerates the nodes by the gradient and moves them. x is kept one step of momentum ahead.
func (g *glider) step(ctx context.Context, momentum float32) {
	g.sum.Eval(ctx, g.x, g.grad)
	par.Ranges(ctx, len(g.x), 8*kernel.Tile, func(lo, hi int) {
		push, velocity, x := g.grad[lo:hi], g.velocity[lo:hi], g.x[lo:hi]
		kernel.Mul(push, push, g.gain[lo:])
		kernel.Axpy(velocity, momentum, velocity, push)
		kernel.Axpy(push, momentum, velocity, push)
		kernel.Axpy(x, 1, push, x)
	})
}
