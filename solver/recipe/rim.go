package recipe

import (
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// This file puts the nodes without links on a thin rim around the others. Left to repulsion they
// would spread over several times the map's area.

// loneNodes marks the nodes for the rim. It returns nil if they are too few to matter, the others are
// too few for a map, or the user or a constraint has a say in where nodes lie.
func loneNodes(task Task, opt Options) []bool {
	const leastShare = 0.01
	g, n := task.Graph, task.Graph.Nodes()
	if count := withFewerEdges(g, 1); float64(count) < leastShare*float64(n) || n-count < smallestRest ||
		len(task.Pinned) > 0 || opt.Unit > 0 || opt.Standardized {
		return nil
	}
	lone := make([]bool, n)
	for i := range lone {
		lone[i] = g.Start[i] == g.Start[i+1]
	}
	for i, original := range task.Originals {
		if original != int32(i) {
			lone[i], lone[original] = false, false
		}
	}
	return lone
}

// toRim moves the lone nodes that are not about on the rim straight toward it or away
// from the centre. With scatter, they all get random places on it.
func (p *followers) toRim(x []float32, scatter bool) {
	const (
		inside       = 0.99 // the share of the other nodes that the rim encloses
		inner, outer = 1.1, 1.25
		slack        = 0.1 // keeps the rim still while the map breathes
	)
	if len(p.lone) == 0 {
		return
	}
	own := points.Gather(x, p.dim, p.kept)
	centre, offset := points.Mean(own, p.dim), make([]float32, p.dim)
	var distances []float64
	for i := 0; i < len(p.kept); i += 1 + len(p.kept)/4096 {
		distances = append(distances, points.Distance(points.Row(own, p.dim, i), centre))
	}
	slices.Sort(distances)
	reach := max(distances[int(inside*float64(len(distances)))], p.unit())
	for _, i := range p.lone {
		at := points.Row(x, p.dim, i)
		d := points.Distance(at, centre) / reach
		if !scatter && d > inner-slack && d < outer+slack {
			continue
		}
		source := rng.New(p.seed, rng.Key("rim"), uint64(i))
		wanted := inner + (outer-inner)*source.Float()
		if scatter || d == 0 {
			source.Direction(offset, wanted*reach)
		} else {
			copy(offset, at)
			points.Shift(offset, centre, -1)
			points.Scale(offset, float32(wanted/d))
		}
		copy(at, centre)
		points.Shift(at, offset, 1)
	}
}
