package recipe

import (
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
)

// arrangeFrom is the number of coordinates from which they no longer fit in the
// second-level cache, with their gradient.
const arrangeFrom = 100_000

// forces is the objective that preserves neighbours, with the nodes in some order.
type forces struct {
	order, place []int32 // the node at each place, and each node's place; nil for their own order
	edges        *objective.Pairs
	sample       *objective.Sample
	gravity      *objective.Gravity
	cells        *objective.Cells // nil without an order
	curvature    []float32
}

// exact returns the parts that are not sampled.
func (f *forces) exact() []objective.Part {
	if f.cells == nil {
		return []objective.Part{f.edges, f.gravity}
	}
	return []objective.Part{f.edges, f.gravity, f.cells}
}

// objective returns the sum of some terms and of the springs that hold the nodes at rest. reach is as in a Refinement.
func (f *forces) objective(terms []objective.Part, rest, hold []float32, reach float64) *objective.Curved {
	return &objective.Curved{Sum: objective.Sum{Parts: held(terms, rest, hold, f.curvature, reach)}, Diagonal: stiffened(f.curvature, hold)}
}

func (f *forces) node(place int32) int32 {
	if f.order == nil {
		return place
	}
	return f.order[place]
}

func (f *forces) placeOf(node int32) int32 {
	if f.order == nil {
		return node
	}
	return f.place[node]
}

// gather returns a copy of values by node, by place. nil stays nil.
func (f *forces) gather(values []float32, dim int) []float32 {
	if f.order == nil || values == nil {
		return slices.Clone(values)
	}
	return points.Gather(values, dim, f.order)
}

func (f *forces) scatter(dst, byPlace []float32, dim int) {
	if f.order == nil {
		copy(dst, byPlace)
	} else {
		points.Scatter(dst, byPlace, dim, f.order)
	}
}

// arrange makes p.forces suit a map. On a large one, nodes that lie close get places
// that do, so that the ends of most edges share the cache.
func (p *neighbors) arrange(x []float32) {
	dim, large := p.opt.Dim, len(x) >= arrangeFrom
	if p.forces != nil && !large {
		return
	}
	var order []int32
	if large {
		order = points.Curve(x, dim)
	}
	p.forces = nil // so that the old ones do not add to the memory of the new
	f := p.newForces(order, p.graph.Nodes())
	p.forces = f
	f.sample, f.gravity = p.newSample(partners(p.opt), f.gather(p.mass, 1)), &objective.Gravity{Dim: dim, Mass: f.gather(p.gravityMass(), 1)}
	if p.order != nil {
		f.cells = p.order.byPlace(f)
	}
}

// newForces returns forces with only the edges and the curvature. The nodes are in an order, which may be
// nil. Some first of them are free to move, and edges among the others are left out.
func (p *neighbors) newForces(order []int32, free int) *forces {
	g, dim, f := p.graph, p.opt.Dim, &forces{order: order, curvature: make([]float32, free)}
	if order != nil {
		f.place = make([]int32, g.Nodes())
		for place, i := range order {
			f.place[i] = int32(place)
		}
	}
	lists := p.edgeLists()
	distant := lists[similar] // apart, so that the others stay in the cache
	lists[similar].I, lists[similar].J = make([]int32, 0, g.Edges()), make([]int32, 0, g.Edges())
	lists[similar].Weight = make([]float32, 0, g.Edges())
	for a := range int32(free) {
		i := f.node(a)
		f.curvature[a] = p.ownCurvature(i)
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			weight, kind := p.edge(i, k)
			f.curvature[a] += edgeCurvature(weight)
			switch b := f.placeOf(g.To[k]); {
			case b >= a && int(b) < free: // it is listed at its other end
			case kind == similar && int(a-b)*dim > arrangeFrom/4 && free*dim >= 4*arrangeFrom:
				distant.Append(a, b, weight)
			default:
				lists[kind].Append(a, b, weight)
			}
		}
	}
	f.edges = objective.NewPairs(g.Nodes(), dim, 1, lists[similar], distant.Sorted(g.Nodes(), dim), lists[dissimilar])
	f.edges.Remember = true
	return f
}
