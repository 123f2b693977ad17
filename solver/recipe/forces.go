package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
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
func (f *forces) gather(ctx context.Context, values []float32, dim int) []float32 {
	if f.order == nil || values == nil {
		return slices.Clone(values)
	}
	byPlace := make([]float32, len(f.order)*dim)
	f.gatherTo(ctx, byPlace, values, dim)
	return byPlace
}

func (f *forces) gatherTo(ctx context.Context, byPlace, values []float32, dim int) {
	permute(ctx, byPlace, values, dim, f.order)
}

// scatter undoes gather.
func (f *forces) scatter(ctx context.Context, values, byPlace []float32, dim int) {
	permute(ctx, values, byPlace, dim, f.place)
}

// permute copies the listed points of x to dst; nil lists all.
func permute(ctx context.Context, dst, x []float32, dim int, rows []int32) {
	if rows == nil {
		copy(dst, x)
		return
	}
	par.Ranges(ctx, len(rows), 2*nodesPerTask, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			for c, v := range points.Row(x, dim, rows[k]) {
				dst[k*dim+c] = v
			}
		}
	})
}

// arrange makes p.forces suit a map.
func (p *neighbors) arrange(ctx context.Context, x []float32) {
	if p.forces != nil && len(x) < arrangeFrom {
		return
	}
	p.forces = nil // so that the old ones do not add to the memory of the new
	f := p.arranged(ctx, x)
	f.edges, f.sample = p.listEdges(ctx, f, p.graph.Nodes(), similar, dissimilar), p.newSample(partners(p.opt), f.gather(ctx, p.mass, 1))
	f.edges.Remember, p.forces = true, f
}

// arranged returns forces that suit a map, without edges or a sample. On a large one, nodes that lie close
// get places that do, so that the ends of most edges share the cache. Those of a cell come in a row.
func (p *neighbors) arranged(ctx context.Context, x []float32) *forces {
	var order []int32
	if len(x) >= arrangeFrom {
		order = points.Curve(ctx, x, p.opt.Dim)
	}
	if p.order != nil {
		order, _ = par.Deal(ctx, len(p.order.Of), 1+len(p.order.Sizes), byCell(p.order.Of, order))
	}
	f := p.newForces(ctx, order)
	f.gravity = &objective.Gravity{Dim: p.opt.Dim, Mass: f.gather(ctx, p.gravityMass(), 1)}
	if p.order != nil {
		cells := p.order.Cells
		cells.Of, f.cells = make([]int32, len(cells.Of)), &cells
		par.Ranges(ctx, len(cells.Of), 4*nodesPerTask, func(lo, hi int) {
			for a := lo; a < hi; a++ {
				cells.Of[a] = p.order.Of[f.node(int32(a))]
			}
		})
	}
	return f
}

// byCell deals nodes, which are in an order that may be nil.
func byCell(of, order []int32) func(lo, hi int, to par.Dealer[int32]) {
	return func(lo, hi int, to par.Dealer[int32]) {
		for a := lo; a < hi; a++ {
			i := int32(a)
			if order != nil {
				i = order[a]
			}
			to.Put(1+int(of[i]), i)
		}
	}
}

// newForces returns forces with only the curvature. The nodes are in an order, which may be nil.
func (p *neighbors) newForces(ctx context.Context, order []int32) *forces {
	f := &forces{order: order}
	if order != nil {
		f.place = make([]int32, len(order))
		par.Ranges(ctx, len(order), 4*nodesPerTask, func(lo, hi int) {
			for place := lo; place < hi; place++ {
				f.place[order[place]] = int32(place)
			}
		})
	}
	f.curvature = f.gather(ctx, p.curvatures(ctx), 1)
	return f
}

// listEdges returns the term for the edges of some kinds. Some first places are free to move, and edges among the
// others are left out.
func (p *neighbors) listEdges(ctx context.Context, f *forces, free int, kinds ...int) *objective.Pairs {
	const distant = 2 // are listed apart, so that the others stay in the cache
	g, dim, empty := p.graph, p.opt.Dim, p.edgeLists()
	each := func(lo, hi int, visit func(list int, a, b int32, weight float32)) {
		for a := int32(lo); a < int32(hi); a++ {
			i := f.node(a)
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				b := f.placeOf(g.To[k])
				if b >= a && int(b) < free { // it is listed at its other end
					continue
				}
				switch weight, kind := p.edge(i, k); {
				case !slices.Contains(kinds, kind):
				case kind == similar && int(a-b)*dim > arrangeFrom/4 && free*dim >= 4*arrangeFrom:
					visit(distant, a, b, weight)
				default:
					visit(kind, a, b, weight)
				}
			}
		}
	}
	next := par.Map(ctx, free, nodesPerTask, func(lo, hi int) (counts [3]int) {
		each(lo, hi, func(list int, _, _ int32, _ float32) { counts[list]++ })
		return counts
	})
	lists := [3]objective.List{similar: empty[similar], dissimilar: empty[dissimilar], distant: empty[similar]}
	for k := range lists {
		total := 0
		for task := range next {
			next[task][k], total = total, total+next[task][k]
		}
		lists[k].I, lists[k].J, lists[k].Weight = make([]int32, total), make([]int32, total), make([]float32, total)
	}
	par.Ranges(ctx, free, nodesPerTask, func(lo, hi int) {
		at := next[lo/nodesPerTask]
		each(lo, hi, func(k int, a, b int32, weight float32) {
			lists[k].I[at[k]], lists[k].J[at[k]], lists[k].Weight[at[k]] = a, b, weight
			at[k]++
		})
	})
	return objective.NewPairs(g.Nodes(), dim, 1, lists[similar], lists[distant].Sorted(g.Nodes(), dim), lists[dissimilar])
}
