package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/tuning"
)

// cpuGlider is the glider on the CPU. It arranges a large map anew as that untangles, ever less often.
//
// A step first adds the terms that join far nodes to the gradient. One pass over blocks of nodes then
// adds the rest and moves them, while they are in the cache.
type cpuGlider struct {
	*neighbors
	from      flight
	arrangeAt int // the next step before which it does
	block     int // its nodes: enough to pay for a task, and few enough for many tasks

	placed     *forces
	attraction *objective.Attraction // in up to three dimensions; otherwise those edges are among the parts
	sample     *objective.Sample     // nil where an objective.Repulsion serves
	parts      []objective.Part

	// These are by place.
	x, next, velocity []float32
	grad              []float32 // 0 between steps
	rest, restFull    []float32 // where the nodes are held, now and at the map's full size; or nil
	gains             []float32 // by coordinate
}

func (p *neighbors) newCPUGlider(from flight) *cpuGlider {
	n, dim := p.graph.Nodes(), p.opt.Dim
	g := &cpuGlider{neighbors: p, from: from, block: kernel.Pad(min(max(n/64, 1024), 4096) / dim)}
	if dim <= 3 {
		g.attraction = new(objective.Attraction)
	}
	for _, values := range []*[]float32{&g.x, &g.next, &g.velocity, &g.grad, &g.gains} {
		*values = huge.Make[float32](n*dim + 1)[:n*dim] // with the room that an Attraction needs
	}
	return g
}

func (g *cpuGlider) rearrange(ctx context.Context) {
	n, dim, x := g.graph.Nodes(), g.opt.Dim, g.from.x
	if g.placed != nil {
		x = g.next
		g.end(ctx, x)
		g.placed.scatter(ctx, g.grad, g.velocity, dim)
	}
	if g.arrangeAt = max(12, 6*g.arrangeAt); g.arrangeAt > g.from.steps/2 || len(x) < arrangeFrom || g.from.rest != nil {
		g.arrangeAt = g.from.steps
	}
	g.parts = nil // so that the old edges do not add to the memory of the new
	f := g.arranged(ctx, x)
	g.placed = f
	f.gatherTo(ctx, g.x, x, dim)
	f.gatherTo(ctx, g.velocity, g.grad, dim)
	g.restFull = f.gather(ctx, g.from.rest, dim)
	g.rest = slices.Clone(g.restFull)

	if g.attraction == nil {
		g.parts = append(g.parts, g.listEdges(ctx, f, n, similar))
	} else {
		g.attraction.List(ctx, attracting{g.neighbors, f}, n, dim, g.block)
		if g.signed {
			g.parts = append(g.parts, g.listEdges(ctx, f, n, dissimilar))
		}
	}
	if g.attraction == nil || g.mass != nil {
		g.sample = g.newSample(glidePartners, f.gather(ctx, g.partnerMasses(), 1))
		g.sample.Rough = true
		g.parts = append(g.parts, g.sample)
	}
	hold := f.gather(ctx, g.from.hold, 1)
	g.parts = held(g.parts, g.rest, hold, f.curvature, g.reach)
	curvature := stiffened(f.curvature, hold)
	par.Ranges(ctx, n, nodesPerTask, func(lo, hi int) {
		clear(g.grad[lo*dim : hi*dim])
		for a := lo; a < hi; a++ {
			gain := g.gain(f.node(int32(a)), curvature[a])
			for c := range dim {
				g.gains[a*dim+c] = gain
			}
		}
	})
}

// attracting gives the edges that attract, by place. The others have the weight 0.
type attracting struct {
	*neighbors
	placed *forces
}

func (e attracting) Degree(place int32) int {
	i := e.placed.node(place)
	return e.graph.Start[i+1] - e.graph.Start[i]
}

func (e attracting) Read(place int32, first int, to []int32, weights []float32) {
	i := e.placed.node(place)
	first += e.graph.Start[i]
	for k, j := range e.graph.To[first:][:len(to)] {
		to[k] = e.placed.placeOf(j)
	}
	e.edgeWeights(weights, i, first)
	for k := 0; e.signed && k < len(weights); k++ {
		weights[k] = max(weights[k], 0)
	}
}

func (g *cpuGlider) step(ctx context.Context, m move) {
	if m.number == g.arrangeAt {
		g.rearrange(ctx)
	}
	dim, size, f := g.opt.Dim, float32(m.scales.size), g.placed
	kernel.Scale(g.rest, size, g.restFull)
	for k, i := range g.pins.nodes {
		kernel.Scale(points.Row(g.x, dim, f.placeOf(i)), size, points.Row(g.from.pins, dim, k))
	}
	if m.scales.set(f.gravity, f.cells); g.sample == nil {
		objective.Repulsion{Scale: m.scales.repulsion, Floor: tuning.Floor, Dim: dim, Partners: m.partners}.Add(ctx, g.x, g.grad, m.source)
	} else {
		g.sample.Scale = m.scales.repulsion
		g.sample.Draw(ctx, m.source)
	}
	for _, part := range g.parts {
		part.Add(ctx, g.x, g.grad)
	}
	addGravity, addCells := f.gravity.At(ctx, g.x, g.grad), func(int, int) {}
	if f.cells != nil {
		_, addCells = f.cells.At(ctx, g.x, g.grad)
	}
	par.Ranges(ctx, g.graph.Nodes(), g.block, func(lo, hi int) {
		if g.attraction != nil {
			g.attraction.Add(g.x, g.grad, lo)
		}
		addGravity(lo, hi)
		addCells(lo, hi)
		g.advance(lo*dim, hi*dim, m)
	})
	g.x, g.next = g.next, g.x
}

// advance moves a range of the coordinates. Other blocks may still read the old ones.
func (g *cpuGlider) advance(lo, hi int, m move) {
	push, velocity := g.grad[lo:hi], g.velocity[lo:hi]
	if kernel.Mul(push, push, g.gains[lo:]); m.stride != 1 {
		kernel.Scale(push, m.stride, push)
	}
	kernel.Axpy(velocity, m.momentum, velocity, push)
	kernel.Axpy(push, m.momentum, velocity, push)
	kernel.Axpy(g.next[lo:hi], 1, push, g.x[lo:])
	clear(push)
}

func (g *cpuGlider) end(ctx context.Context, x []float32) { g.placed.scatter(ctx, x, g.x, g.opt.Dim) }
