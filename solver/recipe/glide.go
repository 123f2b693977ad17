package recipe

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file takes a large map from its start to its end.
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
	// glideShare is about the share of a solve's time that a glide takes, if rounds follow it.
	glideShare = 0.9
)

// glides reports whether a solve from scratch, or a refinement with much freedom, begins with a glide.
// On a line, and with other penalties, rounds alone end a tenth lower.
func (p *neighbors) glides() bool {
	n, opt := p.graph.Nodes(), &p.opt
	large := n*opt.Dim >= glideFrom && n >= 2*glidePartners
	return large && opt.Dim > 1 && opt.Attractive == nil && opt.Repulsive == nil && !opt.implementation().oneSample
}

// course returns that of the task's glide.
func (p *neighbors) course() course {
	c := courseFor(p.opt.Dim)
	// A glide does not see the full weights of heavy nodes, and is rough where negative edges meet light ones.
	heavy := slices.ContainsFunc(p.mass, func(mass float32) bool { return mass > heaviestPartner })
	switch {
	case heavy || p.signed && p.light != nil:
		c.cooling, c.after = 0, scheduleFor(0.04)
		c.after.begun = glideShare
	case p.opt.Standardized: // which only rounds heed
		c.cooling, c.after = 0, scheduleAfter(c.cooling/2)
	}
	return c
}

// course is that of a glide. Until its turn the repulsion rises, and from there the momentum falls.
type course struct {
	steps   int
	weakest float64 // the share of the full repulsion in the first step
	// cooling is the number of further steps that average out the noise of sampling. Each is a proximal
	// round of one step: it has no momentum, and the proximal weight shortens its stride.
	cooling int
	after   schedule // the rounds that take their place
}

// turn is that of a course, as a share of its steps.
const turn = 0.55

// courseFor returns a shorter course for more dimensions, where clusters are less in each other's way.
func courseFor(dim int) course {
	switch {
	case dim > 16:
		return course{steps: 100, weakest: 0.03, cooling: 8}
	case dim > 3:
		return course{steps: 220, weakest: 0.01, cooling: 16}
	}
	return course{steps: 380, weakest: 0.002, cooling: 32}
}

// move returns what a step is told.
func (p *neighbors) move(c course, step int) move {
	const firstMomentum, lastMomentum = 0.96, 0.1
	const weak = 0.1 // the share of the repulsion below which the noise of few partners does no harm
	done := float64(step) / float64(c.steps)
	share := between(c.weakest, 1, min(1, done/turn))
	m := move{number: step, source: rng.New(p.opt.Seed, rng.Key("glide"), uint64(step)), scales: p.scalesAt(share), partners: glidePartners, stride: 1}
	if share < weak {
		m.partners /= 4
	}
	if step < c.steps {
		m.momentum = float32(1 - between(1-firstMomentum, 1-lastMomentum, max(0, done-turn)/(1-turn)))
	} else {
		m.stride = float32(1 / (1 + scheduleAfter(c.cooling).weight(step-c.steps)))
	}
	return m
}

// move is what one step of a glide is told.
type move struct {
	number   int
	source   rng.Source // of its sample
	scales   scales
	partners int // are enough for each node; a glider may take more
	momentum float32
	stride   float32 // a factor on the gains
}

// A glider holds a map in motion, on the CPU or on a device. It starts from rest.
type glider interface {
	// step puts the pinned nodes at their pins, accelerates all nodes by their gain times the gradient, and moves
	// them. The positions are kept one step of momentum ahead.
	step(ctx context.Context, m move)
	// end writes the positions, by node.
	end(ctx context.Context, x []float32)
}

// flight is what a glider starts from, by node.
type flight struct {
	steps      int
	x          []float32
	pins       []float32 // at the map's full size
	rest, hold []float32 // may be nil, and are as in rounds
}

// glide moves x, in place.
func (p *neighbors) glide(ctx context.Context, x []float32, f frame, plan course, rest, hold []float32) error {
	from := flight{steps: plan.steps + plan.cooling, x: x, pins: f.inward(p.pins.coords), rest: rest, hold: hold}
	var moved []float32
	if device.Try(ctx, p.deviceWork(from.steps), func(s *device.Session) error {
		moved = make([]float32, len(x))
		return p.follow(ctx, p.newDeviceGlider(ctx, s, from), plan, moved, s.Err)
	}) {
		copy(x, moved)
		return nil
	}
	return p.follow(ctx, p.newCPUGlider(from), plan, x, ctx.Err)
}

// follow takes a glider through a course, and writes its end to x.
func (p *neighbors) follow(ctx context.Context, g glider, plan course, x []float32, failed func() error) error {
	steps, share := plan.steps+plan.cooling, cmp.Or(plan.after.begun, 1)
	for step := range steps {
		if err := failed(); err != nil {
			return err
		}
		g.step(ctx, p.move(plan, step))
		p.opt.Progress(share * float64(step+1) / float64(steps))
	}
	g.end(ctx, x)
	return nil
}

// partnerMasses returns those with which the nodes repel in a glide, or nil if all are 1.
func (p *neighbors) partnerMasses() []float32 {
	bounded := slices.Clone(p.mass)
	for i := range bounded {
		bounded[i] = min(bounded[i], heaviestPartner)
	}
	return bounded
}

// gain returns the factor from a node's gradient to its acceleration. The curvature includes that of its hold.
func (p *neighbors) gain(i int32, curvature float32) float32 {
	// The edges' Hessian is at most twice the curvature. Momentum is stable while the stride times
	// that factor is below 4/3.
	const stride = 0.65
	// Any node with an edge has this curvature. With less, one close partner would throw a node far.
	const leastCurvature = 2
	least := leastCurvature * massOf(p.mass, i)
	if p.order != nil && p.order.Of[i] >= 0 { // a cell pulls on its nodes whatever their mass
		least = max(least, leastCurvature)
	}
	return stride * (-1 / max(curvature, least))
}
