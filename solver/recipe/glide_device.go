package recipe

import (
	"context"
	_ "embed" // for the kernels
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/tuning"
)

//go:embed glide_device.cl
var glideKernels string

type (
	floats = *device.Buffer[float32]
	ints   = *device.Buffer[int32]
)

// deviceGlider is the glider on a device. The nodes stay in their own order, since a GPU hides the wait for far
// memory, and nothing is copied between the steps that are checked.
type deviceGlider struct {
	*neighbors
	from    flight
	session *device.Session
	program *device.Program

	curvature, gains, partnerMass []float32 // by node

	x, velocity floats
	// launches are those of a step, in their order. Each keeps the buffers that it reads.
	launches []func(move)
}

// glideWork estimates a glide from what a node, an edge and an axis were measured to take.
func (p *neighbors) glideWork(steps int) device.Work {
	nanoseconds := float64(40*p.graph.Nodes()+3*p.graph.Edges()) * (1 + float64(p.opt.Dim-2)/6)
	return device.Work{Name: "the layout", Seconds: float64(steps) * nanoseconds / 1e9}
}

// randomRead is what one costs a launch.
const randomRead = 30

func (p *neighbors) newDeviceGlider(ctx context.Context, s *device.Session, from flight) *deviceGlider {
	n, dim := p.graph.Nodes(), p.opt.Dim
	g := &deviceGlider{neighbors: p, from: from, session: s, partnerMass: massesOrOnes(p.partnerMasses(), n)}
	g.program = s.Program(glideKernels, device.Defines{"DIM": dim, "PARTNERS": glidePartners})
	g.x, g.velocity = device.Upload(s, from.x), device.Upload(s, make([]float32, len(from.x)))

	pinned, pins := device.Upload(s, p.pins.nodes), device.Upload(s, from.pins)
	g.each(func(m move) { g.run("place_pins", pinned.Len(), randomRead, g.x, pinned, pins, m.scales.size) })
	cells, gravityMass := new(objective.Cells), massesOrOnes(p.gravityMass(), n)
	if p.order != nil {
		cells = &p.order.Cells
	}
	centres := g.findCentres(ctx, cells, gravityMass)
	cellPulls := g.pullCells(cells, centres)
	edgePulls, firstPiece := g.pullEdges(ctx)
	pushes := g.repel()

	gains, cell, weighed := device.Upload(s, g.gains), device.Upload(s, cells.Of), device.Upload(s, gravityMass)
	stiffness, held, yielding := make([]float32, len(from.hold)), min(len(from.hold), 1), 0.0
	for i, hold := range from.hold {
		stiffness[i] = hold * g.curvature[i]
	}
	if p.reach > 0 {
		yielding = 1 / (p.reach * p.reach)
	}
	rest, springs := device.Upload(s, from.rest), device.Upload(s, stiffness)
	g.each(func(m move) {
		g.run("advance", n, 2*randomRead, g.x, g.velocity, gains, m.momentum, pushes, edgePulls, firstPiece,
			centres, weighed, m.scales.gravity, len(cells.Sizes), cell, cellPulls, held, rest, springs, yielding, m.scales.size)
	})
	return g
}

func massesOrOnes(mass []float32, n int) []float32 {
	if mass == nil {
		return slices.Repeat([]float32{1}, n)
	}
	return mass
}

func (g *deviceGlider) each(launch func(move)) { g.launches = append(g.launches, launch) }

// run launches a kernel whose first argument is the number of its items, each of which has a cost for each axis.
func (g *deviceGlider) run(name string, items, cost int, args ...any) {
	g.program.Run(name, items, float64(cost*g.opt.Dim), append([]any{items}, args...)...)
}

// longestPiece bounds the entries of a list that one work item takes, so that a hub does not hold up a launch.
const longestPiece = 64

// pieces are consecutive lists, cut short.
type pieces struct {
	start, owner []int32 // by piece: its first entry, and its list; start has one more
	first        []int32 // by list: its first piece; there is one more
}

func cutLists[T int | int32](ctx context.Context, start []T) pieces {
	lists := len(start) - 1
	first := make([]int32, lists+1)
	par.Ranges(ctx, lists, 4*nodesPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			first[i] = int32((start[i+1] - start[i] + longestPiece - 1) / longestPiece)
		}
	})
	count := par.Offsets(ctx, first)
	cut := pieces{start: make([]int32, count+1), owner: make([]int32, count), first: first}
	par.Ranges(ctx, lists, 4*nodesPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for piece := first[i]; piece < first[i+1]; piece++ {
				cut.start[piece], cut.owner[piece] = int32(start[i])+(piece-first[i])*longestPiece, int32(i)
			}
		}
	})
	cut.start[count] = int32(start[lists])
	return cut
}

// findCentres returns where each step leaves the centres of the cells, and then that of gravity. They are sums of
// sums of pieces, which keeps them exact enough in float32.
func (g *deviceGlider) findCentres(ctx context.Context, cells *objective.Cells, mass []float32) floats {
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
func (g *deviceGlider) pullCells(cells *objective.Cells, centres floats) floats {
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

// pullEdges returns where each step leaves the gradients of the pieces of edges, and each node's first piece.
// It also finds the curvature and the gains.
func (g *deviceGlider) pullEdges(ctx context.Context) (pulls floats, first ints) {
	s, graph, n := g.session, g.graph, g.graph.Nodes()
	to, weighed := device.Upload(s, graph.To), make([]float32, len(graph.To))
	g.curvature, g.gains = make([]float32, n), make([]float32, n)
	par.Ranges(ctx, n, nodesPerTask, func(lo, hi int) {
		for i := int32(lo); i < int32(hi); i++ {
			curvature := g.ownCurvature(i)
			for k := graph.Start[i]; k < graph.Start[i+1]; k++ {
				weighed[k], _ = g.edge(i, k)
				curvature += edgeCurvature(weighed[k])
			}
			if g.curvature[i] = curvature; g.from.hold != nil {
				curvature *= 1 + g.from.hold[i]
			}
			g.gains[i] = g.gain(i, curvature)
		}
	})
	cut := cutLists(ctx, graph.Start)
	count, weights, owner, start := len(cut.owner), device.Upload(s, weighed), device.Upload(s, cut.owner), device.Upload(s, cut.start)
	pulls = device.Make[float32](s, count*g.opt.Dim)
	g.each(func(move) {
		g.run("pull_edges", count, randomRead*(1+to.Len()/max(1, count)), pulls, g.x, owner, start, to, weights, tuning.Floor)
	})
	return pulls, device.Upload(s, cut.first)
}

// shuffle deals the nodes to as many seats, without a table. The seats form rows of glidePartners, and each node is
// repelled by those in the row that faces its own.
type shuffle struct {
	nodes, bits int
	key         uint64
}

func (g *deviceGlider) shuffleOf(m move) shuffle {
	n := g.graph.Nodes()
	return shuffle{nodes: n, bits: bits.Len(uint(n - 1)), key: m.source.Uint64()}
}

// pairScale is the weight of a sampled pair, which stands for all of a node's.
func (g *deviceGlider) pairScale(m move) float64 {
	return m.scales.repulsion * float64(g.graph.Nodes()-1) / glidePartners
}

// repel returns where each step leaves the gradient of its sample of the pairs.
func (g *deviceGlider) repel() floats {
	const table = 2 * glidePartners
	s, n, dim := g.session, g.graph.Nodes(), g.opt.Dim
	seats := (n + table - 1) / table * table
	pushes, mass := device.Make[float32](s, n*dim), device.Upload(s, g.partnerMass)
	seated, seatedMass := device.Make[float32](s, seats*dim), device.Make[float32](s, seats)
	g.each(func(m move) {
		deck := g.shuffleOf(m)
		g.run("deal", seats, 2*randomRead, seated, seatedMass, g.x, mass, n, deck.bits, deck.key)
		g.run("repel", n, 10*glidePartners, pushes, seated, seatedMass, deck.bits, deck.key, g.pairScale(m), tuning.Floor)
	})
	return pushes
}

// step checks the first step, one in full flight, and the last.
func (g *deviceGlider) step(ctx context.Context, m move) {
	if m.number == 0 || m.number == g.from.steps/2 || m.number == g.from.steps-1 {
		g.checkedStep(ctx, m, checkedNodes)
	} else {
		g.launch(m)
	}
}

func (g *deviceGlider) launch(m move) {
	for _, launch := range g.launches {
		launch(m)
	}
}

func (g *deviceGlider) end(_ context.Context, x []float32) {
	g.x.Read(0, x)
	g.session.ExpectFinite("the positions", x)
}
