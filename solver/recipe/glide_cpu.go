package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// cpuGlider is the glider on the CPU. It arranges a large map anew as that untangles, ever less often.
type cpuGlider struct {
	*neighbors
	from      flight
	arrangeAt int // the next step before which it does

	sum    objective.Sum
	sample *objective.Sample
	// These are by place.
	x, velocity, grad []float32
	rest, restFull    []float32 // where the nodes are held, now and at the map's full size; or nil
	gains             []float32 // by coordinate
}

func (p *neighbors) newCPUGlider(from flight) *cpuGlider { return &cpuGlider{neighbors: p, from: from} }

func (g *cpuGlider) rearrange(ctx context.Context) {
	dim, x, velocity := g.opt.Dim, g.from.x, make([]float32, len(g.from.x))
	if g.x != nil {
		g.end(ctx, x)
		g.forces.scatter(velocity, g.velocity, dim)
	}
	if g.arrangeAt = max(12, 6*g.arrangeAt); g.arrangeAt > g.from.steps/2 || len(x) < arrangeFrom || g.from.rest != nil {
		g.arrangeAt = g.from.steps
	}
	g.sum.Parts = nil // so that the old edges do not add to the memory of the new
	g.arrange(x)
	forces := g.forces
	g.x, g.velocity, g.grad, g.gains = forces.gather(x, dim), forces.gather(velocity, dim), make([]float32, len(x)), make([]float32, len(x))
	g.restFull = forces.gather(g.from.rest, dim)
	g.rest = slices.Clone(g.restFull)
	g.sample = g.newSample(glidePartners, forces.gather(g.partnerMasses(), 1))
	g.sample.Rough = true
	edges, hold := *forces.edges, forces.gather(g.from.hold, 1)
	edges.Remember = false // no point is evaluated twice
	g.sum.Parts = held(append(slices.Replace(forces.exact(), 0, 1, objective.Part(&edges)), g.sample), g.rest, hold, forces.curvature, g.reach)
	gains := make([]float32, len(forces.curvature))
	for a, curvature := range stiffened(forces.curvature, hold) {
		gains[a] = g.gain(forces.node(int32(a)), curvature)
	}
	points.Spread(g.gains, gains, 1)
}

func (g *cpuGlider) step(ctx context.Context, m move) {
	if m.number == g.arrangeAt {
		g.rearrange(ctx)
	}
	dim, size := g.opt.Dim, float32(m.scales.size)
	g.sample.Scale = m.scales.repulsion
	m.scales.set(g.forces.gravity, g.forces.cells)
	g.sample.Draw(ctx, m.source)
	kernel.Scale(g.rest, size, g.restFull)
	for k, i := range g.pins.nodes {
		kernel.Scale(points.Row(g.x, dim, g.forces.placeOf(i)), size, points.Row(g.from.pins, dim, k))
	}
	g.sum.Eval(ctx, g.x, g.grad)
	par.Ranges(ctx, len(g.x), 8*kernel.Tile, func(lo, hi int) {
		push, velocity, x := g.grad[lo:hi], g.velocity[lo:hi], g.x[lo:hi]
		kernel.Mul(push, push, g.gains[lo:])
		kernel.Scale(push, m.stride, push)
		kernel.Axpy(velocity, m.momentum, velocity, push)
		kernel.Axpy(push, m.momentum, velocity, push)
		kernel.Axpy(x, 1, push, x)
	})
}

func (g *cpuGlider) end(_ context.Context, x []float32) { g.forces.scatter(x, g.x, g.opt.Dim) }
