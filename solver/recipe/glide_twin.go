package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
)

// This file is the twin of glide_device.cl. It works out some nodes' step from the CPU's own terms.

// checkedNodes is how many are compared in a step that is checked.
const checkedNodes = 512

// node returns the one at a seat. Each round is a bijection on the bits, and is repeated until it gives a node.
func (s shuffle) node(seat int) int32 {
	mask := uint32(1)<<s.bits - 1
	for v := uint32(seat % s.nodes); ; {
		for round := range 4 {
			v = (v + uint32(s.key>>(11*round))) * 0x9e3779b1 & mask
			v ^= v >> (s.bits / 2)
		}
		if int(v) < s.nodes {
			return int32(v)
		}
	}
}

// checkedStep takes a step, and fails the session unless some nodes, from the first seat to the last, move as on the CPU.
func (g *deviceGlider) checkedStep(ctx context.Context, m move, nodes int) {
	s, dim, deck := g.session, g.opt.Dim, g.shuffleOf(m)
	x, velocity := g.x.Download(), g.velocity.Download()
	g.launch(m)
	if s.Err() != nil {
		return
	}
	for k, i := range g.pins.nodes {
		kernel.Scale(points.Row(x, dim, i), float32(m.scales.size), points.Row(g.from.pins, dim, k))
	}
	grad := g.gradientWithoutPairs(ctx, m, x)
	newX, newVelocity := g.x.Download(), g.velocity.Download()
	var got, want []float32
	nodes = min(nodes, deck.nodes)
	for k := range nodes {
		seat := k * (deck.nodes - 1) / (nodes - 1)
		i := deck.node(seat)
		g.addPairs(m, seat, x, points.Row(grad, dim, i))
		for c := int(i) * dim; c < int(i+1)*dim; c++ {
			push := g.gains[i] * grad[c]
			v := m.momentum*velocity[c] + push
			// Far from the origin, positions are too coarse to show a whole step.
			coarse := 2e-6 * math.Abs(float64(x[c]))
			for _, pair := range [][2]float32{{newVelocity[c], v}, {newX[c] - x[c], m.momentum*v + push}} {
				if math.Abs(float64(pair[0]-pair[1])) <= coarse {
					pair[0] = pair[1]
				}
				got, want = append(got, pair[0]), append(want, pair[1])
			}
		}
	}
	s.ExpectClose("a step of the layout", got, want, 0.005)
}

// gradientWithoutPairs returns that of gravity, the cells and the holds.
func (g *deviceGlider) gradientWithoutPairs(ctx context.Context, m move, x []float32) []float32 {
	parts := []objective.Part{&objective.Gravity{Scale: m.scales.gravity, Dim: g.opt.Dim, Mass: g.gravityMass()}}
	if g.order != nil {
		cells := g.order.Cells
		cells.Scale, cells.Stretch = m.scales.order, m.scales.size
		parts = append(parts, &cells)
	}
	rest, grad := slices.Clone(g.from.rest), make([]float32, len(x))
	points.Scale(rest, float32(m.scales.size))
	(&objective.Sum{Parts: held(parts, rest, g.from.hold, g.curvature, g.reach)}).Eval(ctx, x, grad)
	return grad
}

// addPairs adds the gradient of the edges and the partners of the node at a seat to its own.
func (g *deviceGlider) addPairs(m move, seat int, x, grad []float32) {
	dim, deck, lists := g.opt.Dim, g.shuffleOf(m), g.edgeLists()
	i := deck.node(seat)
	for k := g.graph.Start[i]; k < g.graph.Start[i+1]; k++ {
		weight, kind := g.edge(i, k)
		lists[kind].Append(i, g.graph.To[k], weight)
	}
	for k := range glidePartners {
		j := deck.node((seat/glidePartners^1)*glidePartners + k)
		lists[dissimilar].Append(i, j, float32(g.pairScale(m))*g.partnerMass[i]*g.partnerMass[j])
	}
	own := points.Row(x, dim, i)
	for _, l := range lists {
		for lo := 0; lo < len(l.J); lo += kernel.Tile {
			var factors []float32
			others := l.J[lo:min(lo+kernel.Tile, len(l.J))]
			for _, j := range others {
				factors = append(factors, float32(points.Squared(own, points.Row(x, dim, j))))
			}
			l.Func(factors, l.Weight[lo:], nil)
			for k, j := range others {
				for c, v := range points.Row(x, dim, j) {
					grad[c] += factors[k] * (own[c] - v)
				}
			}
		}
	}
}
