package recipe

import (
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/tuning"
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
	g, dim, large := p.graph, p.opt.Dim, len(x) >= arrangeFrom
	if p.forces != nil && !large {
		return
	}
	f := new(forces)
	p.forces = f
	if large {
		f.order, f.place = points.Curve(x, dim), make([]int32, g.Nodes())
		for place, i := range f.order {
			f.place[i] = int32(place)
		}
	}
	similar := objective.List{
		I: make([]int32, 0, g.Edges()), J: make([]int32, 0, g.Edges()), Weight: make([]float32, 0, g.Edges()),
		Func: or(p.opt.Attractive, tuning.Attractive()).Eval,
	}
	dissimilar := objective.List{Func: or(p.opt.Repulsive, tuning.Repulsive()).Eval}
	distant := objective.List{Func: similar.Func} // apart, so that the others stay in the cache
	mass, strength := f.gather(p.mass, 1), make([]float64, g.Nodes())
	for i, s := range p.strength {
		strength[f.placeOf(int32(i))] = s
	}
	f.curvature = make([]float32, g.Nodes())
	for a := range int32(g.Nodes()) {
		// Where an edge is at rest, its Hessian is twice its weight in every
		// direction. The constant stands for the other terms, on a node without edges.
		f.curvature[a] = 0.1 * massOf(mass, a)
		if massOf(p.light, f.node(a)) < 1 { // which keeps one heavy partner from throwing it far
			f.curvature[a] *= 3
		}
		for i, k := f.node(a), g.Start[f.node(a)]; k < g.Start[i+1]; k++ {
			b, list := f.placeOf(g.To[k]), &similar
			w := float32(tuning.EdgeWeight(float64(g.WeightAt(k)), strength[a], strength[b])) * massOf(mass, a) * massOf(mass, b)
			if w > 0 { // a light component holds together as firmly as it is pushed
				w /= massOf(p.light, i)
			}
			if w < 0 {
				list = &dissimilar
			} else if int(a-b)*dim > arrangeFrom/4 && len(x) >= 4*arrangeFrom {
				list = &distant
			}
			f.curvature[a] += max(2*w, -w/tuning.Dissimilar)
			if b < a {
				list.I, list.J, list.Weight = append(list.I, a), append(list.J, b), append(list.Weight, w)
			}
		}
	}
	f.edges = objective.NewPairs(g.Nodes(), dim, 1, similar, distant.Sorted(g.Nodes(), dim), dissimilar)
	f.edges.Remember = true
	f.sample, f.gravity = p.newSample(mass), &objective.Gravity{Dim: dim, Mass: f.gather(p.gravityMass(), 1)}
	if p.order != nil {
		f.cells = p.order.byPlace(f)
	}
}

func (p *neighbors) newSample(mass []float32) *objective.Sample {
	return p.sampleOf(partners(p.opt), mass)
}

func (p *neighbors) sampleOf(partners int, mass []float32) *objective.Sample {
	s := objective.NewSample(p.graph.Nodes(), p.opt.Dim, partners, mass, or(p.opt.Repulsive, tuning.Repulsive()).Eval)
	if p.opt.Repulsive == nil {
		s.Floor = tuning.Floor
	}
	return s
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
