package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
)

// This file is the twin of the kernels for a device. It works out what some nodes should get from the CPU's own terms.

// checkedNodes is how many are compared in a check.
const checkedNodes = 512

// tolerance is far above the rounding of honest devices, and far below what would show in a map.
const tolerance = 0.005

// node returns the one at a seat. Each round is a bijection on the bits, and is repeated until it gives a node.
func (s seating) node(seat int) int32 {
	mask := uint32(1)<<s.bits - 1
	for v := uint32(seat); ; {
		for round := range 4 {
			v = (v + uint32(s.key>>(11*round))) * 0x9e3779b1 & mask
			v ^= v >> (s.bits / 2)
		}
		if int(v) < s.nodes {
			return int32(v)
		}
	}
}

// facing returns the seats of a seat's partners.
func (s seating) facing(seat int) (lo, hi int) {
	row := min(((seat+1)*s.rows-1)/s.nodes^1, s.rows-1)
	return row * s.nodes / s.rows, (row + 1) * s.nodes / s.rows
}

// spread returns some seats, from the first to the last.
func (s seating) spread(count int) []int {
	seats := make([]int, min(count, s.nodes))
	for k := range seats {
		seats[k] = k * (s.nodes - 1) / max(1, len(seats)-1)
	}
	return seats
}

// twin returns the sum of the penalties of the node at a seat, and adds their gradient to its own.
func (d *devicePairs) twin(seat int, x, grad []float32) (value float64) {
	dim, i, lists := d.opt.Dim, d.seating.node(seat), d.edgeLists()
	for k := d.graph.Start[i]; k < d.graph.Start[i+1]; k++ {
		weight, kind := d.edge(i, k)
		lists[kind].Append(i, d.graph.To[k], weight)
	}
	for other, end := d.seating.facing(seat); other < end; other++ {
		if j := d.seating.node(other); j != i {
			lists[dissimilar].Append(i, j, float32(d.scale)*d.partnerMass[i]*d.partnerMass[j])
		}
	}
	own, sum := points.Row(x, dim, i), make([]float64, dim)
	for _, l := range lists {
		for lo := 0; lo < len(l.J); lo += kernel.Tile {
			var factors []float32
			others := l.J[lo:min(lo+kernel.Tile, len(l.J))]
			for _, j := range others {
				factors = append(factors, float32(points.Squared(own, points.Row(x, dim, j))))
			}
			value += l.Func(factors, l.Weight[lo:], nil)
			for k, j := range others {
				for c, v := range points.Row(x, dim, j) {
					sum[c] += float64(factors[k] * (own[c] - v))
				}
			}
		}
	}
	for c := range grad {
		grad[c] += float32(sum[c])
	}
	return value
}

// comparison lists what a device got beside what its twin wants.
type comparison struct{ got, want []float32 }

// add takes values as equal that differ by no more than their rounding.
func (c *comparison) add(got, want float32, rounding float64) {
	if math.Abs(float64(got-want)) <= rounding {
		got = want
	}
	c.got, c.want = append(c.got, got), append(c.want, want)
}

// check fails the session unless the last evaluation, which was at x, gave some nodes what the CPU does.
func (b *deviceBatch) check(x []float32, nodes int) {
	var gradients, penalties comparison
	for _, seat := range b.seating.spread(nodes) {
		i, want := b.seating.node(seat), make([]float32, b.opt.Dim)
		rounding := 1e-5 * float64(b.curvature[i]) // of the terms, which may cancel or vanish
		penalties.add(b.penalties[i], float32(b.twin(seat, x, want)), rounding)
		for c, got := range points.Row(b.grad, len(want), i) {
			gradients.add(got, want[c], rounding)
		}
	}
	b.session.ExpectClose("the layout's gradient", gradients.got, gradients.want, tolerance)
	b.session.ExpectClose("the layout's penalties", penalties.got, penalties.want, tolerance)
}

// checkedStep takes a step, and fails the session unless some nodes move as on the CPU.
func (g *deviceGlider) checkedStep(ctx context.Context, m move, nodes int) {
	s, dim := g.session, g.opt.Dim
	x, velocity := g.x.Download(), g.velocity.Download()
	g.launchStep(m)
	if s.Err() != nil {
		return
	}
	for k, i := range g.pins.nodes {
		kernel.Scale(points.Row(x, dim, i), float32(m.scales.size), points.Row(g.from.pins, dim, k))
	}
	grad := g.gradientWithoutPairs(ctx, m, x)
	newX, newVelocity := g.x.Download(), g.velocity.Download()
	var moves comparison
	for _, seat := range g.seating.spread(nodes) {
		i := g.seating.node(seat)
		g.twin(seat, x, points.Row(grad, dim, i))
		for c := int(i) * dim; c < int(i+1)*dim; c++ {
			push := m.stride * g.gains[i] * grad[c]
			v := m.momentum*velocity[c] + push
			// Far from the origin, positions are too coarse to show a whole step.
			coarse := 2e-6 * math.Abs(float64(x[c]))
			moves.add(newVelocity[c], v, coarse)
			moves.add(newX[c]-x[c], m.momentum*v+push, coarse)
		}
	}
	s.ExpectClose("a step of the layout", moves.got, moves.want, tolerance)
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
