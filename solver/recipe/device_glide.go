package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// deviceGlider is the glider on a device. Nothing is copied between the steps that are checked.
type deviceGlider struct {
	*devicePairs
	from     flight
	gains    []float32 // by node
	velocity deviceFloats
	// launches are those of a step, in their order. Each keeps the buffers that it reads.
	launches []func(move)
}

func (p *neighbors) newDeviceGlider(ctx context.Context, s *device.Session, from flight) *deviceGlider {
	n := p.graph.Nodes()
	g := &deviceGlider{devicePairs: p.newDevicePairs(ctx, s, glidePartners, p.partnerMasses()), from: from, gains: make([]float32, n)}
	g.x.Write(0, from.x)
	g.velocity = device.Upload(s, make([]float32, len(from.x)))
	curvature, stiffness, yielding := stiffened(g.curvature, from.hold), make([]float32, len(from.hold)), 0.0
	par.Ranges(ctx, n, 4*nodesPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if g.gains[i] = p.gain(int32(i), curvature[i]); from.hold != nil {
				stiffness[i] = from.hold[i] * g.curvature[i]
			}
		}
	})
	if p.reach > 0 {
		yielding = 1 / (p.reach * p.reach)
	}
	cells, gravityMass := new(objective.Cells), massesOrOnes(p.gravityMass(), n)
	if p.order != nil {
		cells = &p.order.Cells
	}

	pinned, pins := device.Upload(s, p.pins.nodes), device.Upload(s, from.pins)
	g.each(func(m move) {
		g.run("place_pins", pinned.Len(), randomRead, g.x, pinned, pins, m.scales.size)
		g.draw(m.source, m.scales.repulsion)
		g.launch(false)
	})
	centres := g.findCentres(ctx, cells, gravityMass)
	cellPulls := g.pullCells(cells, centres)
	gains, cell, weighed := device.Upload(s, g.gains), device.Upload(s, cells.Of), device.Upload(s, gravityMass)
	rest, springs := device.Upload(s, from.rest), device.Upload(s, stiffness)
	g.each(func(m move) {
		g.run("advance", n, 2*randomRead, g.x, g.velocity, gains, m.momentum, m.stride, g.gradient, centres, weighed, m.scales.gravity,
			len(cells.Sizes), cell, cellPulls, from.hold != nil, rest, springs, yielding, m.scales.size)
	})
	return g
}

func (g *deviceGlider) each(launch func(move)) { g.launches = append(g.launches, launch) }

// findCentres returns where each step leaves the centres of the cells, and then that of gravity. They are sums of
// sums of pieces, which keeps them exact enough in float32.
func (g *deviceGlider) findCentres(ctx context.Context, cells *objective.Cells, mass []float32) deviceFloats {
	s, dim, count, total := g.session, g.opt.Dim, len(cells.Sizes), 0.0
	for _, m := range mass {
		total += float64(m)
	}
	listed, start := par.Deal(ctx, len(mass), count+1, func(lo, hi int, to par.Dealer[int32]) {
		for i := lo; i < hi; i++ {
			if to.Put(count, int32(i)); count > 0 && cells.Of[i] >= 0 {
				to.Put(int(cells.Of[i]), int32(i))
			}
		}
	})
	weights := make([]float32, len(listed))
	par.Ranges(ctx, len(listed), 4*nodesPerTask, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			if i := listed[k]; k < start[count] {
				weights[k] = float32(1 / cells.Sizes[cells.Of[i]])
			} else {
				weights[k] = float32(float64(mass[i]) / total)
			}
		}
	})
	rows := g.x
	for cut := cutLists(ctx, start); ; cut = cutLists(ctx, cut.first) {
		n, in := len(cut.owner), rows
		sums, start, entries, factors := device.Make[float32](s, n*dim), device.Upload(s, cut.start), device.Upload(s, listed), device.Upload(s, weights)
		g.each(func(move) {
			g.program.Run("sum_pieces", n*dim, longestPiece*randomRead, n, sums, in, start, entries, factors)
		})
		if rows = sums; n == count+1 {
			return rows
		}
		listed, weights = points.Indices(n), slices.Repeat([]float32{1}, n)
	}
}

// pullCells returns where each step leaves the gradient of the cells.
func (g *deviceGlider) pullCells(cells *objective.Cells, centres deviceFloats) deviceFloats {
	s, count, total := g.session, len(cells.Sizes), 0.0
	narrow := make([]float32, count)
	for a, size := range cells.Sizes {
		narrow[a], total = float32(size), total+size
	}
	pulls, sizes := device.Make[float32](s, count*g.opt.Dim), device.Upload(s, narrow)
	targets, weights := device.Upload(s, cells.Targets), device.Upload(s, cells.Weights)
	g.each(func(m move) {
		g.run("pull_cells", count, 10*count, pulls, centres, sizes, targets, weights, m.scales.order/total, m.scales.size)
	})
	return pulls
}

// step checks the first step, one in full flight, and the last.
func (g *deviceGlider) step(ctx context.Context, m move) {
	if m.number == 0 || m.number == g.from.steps/2 || m.number == g.from.steps-1 {
		g.checkedStep(ctx, m, checkedNodes)
	} else {
		g.launchStep(m)
	}
}

func (g *deviceGlider) launchStep(m move) {
	for _, launch := range g.launches {
		launch(m)
	}
}

func (g *deviceGlider) end(_ context.Context, x []float32) {
	g.x.Read(0, x)
	g.session.ExpectFinite("the positions", x)
}
