package recipe

import (
	"context"
	_ "embed" // for the kernels
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/tuning"
)

var (
	//go:embed device_pairs.cl
	pairKernels string
	//go:embed device_glide.cl
	glideKernels string
)

type deviceFloats = *device.Buffer[float32]

// devicePairs evaluates the edges and a sample of all pairs on a device, under the default penalties. The nodes stay
// in their own order, since a GPU hides the wait for far memory.
type devicePairs struct {
	*neighbors
	session *device.Session
	program *device.Program

	curvature, partnerMass []float32 // by node
	seating                seating
	scale                  float64 // the weight of a sampled pair

	// launch reads x, and leaves each node's gradient and the sum of its penalties.
	x, gradient, values deviceFloats
	launch              func(valued bool)
}

// deviceWork estimates some evaluations from what a node, an edge and an axis were measured to take.
func (p *neighbors) deviceWork(evaluations int) device.Work {
	nanoseconds := float64(40*p.graph.Nodes()+3*p.graph.Edges()) * (1 + float64(p.opt.Dim-2)/6)
	return device.Work{Name: "the layout", Seconds: float64(evaluations) * nanoseconds / 1e9}
}

// precompile has a device ready the kernels for a glide, while the CPU finds its start.
func (p *neighbors) precompile(ctx context.Context) (wait func()) {
	if !p.glides() {
		return func() {}
	}
	return device.Precompile(ctx, p.deviceWork(courseFor(p.opt.Dim).steps), pairKernels+glideKernels, device.Defines{"DIM": p.opt.Dim})
}

// randomRead is what one costs a launch.
const randomRead = 30

// newDevicePairs gives each node about partners others, with masses that may be nil.
func (p *neighbors) newDevicePairs(ctx context.Context, s *device.Session, partners int, mass []float32) *devicePairs {
	g, n, dim := p.graph, p.graph.Nodes(), p.opt.Dim
	d := &devicePairs{
		neighbors: p, session: s, program: s.Program(pairKernels+glideKernels, device.Defines{"DIM": dim}),
		curvature: make([]float32, n), partnerMass: massesOrOnes(mass, n), seating: newSeating(n, partners),
		x: device.Make[float32](s, n*dim), gradient: device.Make[float32](s, n*dim), values: device.Make[float32](s, n),
	}
	to, weighed := device.Upload(s, g.To), make([]float32, len(g.To))
	par.Ranges(ctx, n, nodesPerTask, func(lo, hi int) {
		for i := int32(lo); i < int32(hi); i++ {
			d.curvature[i] = p.ownCurvature(i)
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				weighed[k], _ = p.edge(i, k)
				d.curvature[i] += edgeCurvature(weighed[k])
			}
		}
	})
	cut := cutLists(ctx, g.Start)
	count, weights := len(cut.owner), device.Upload(s, weighed)
	owner, start, first := device.Upload(s, cut.owner), device.Upload(s, cut.start), device.Upload(s, cut.first)
	pulls, pieceValues, masses := device.Make[float32](s, count*dim), device.Make[float32](s, count), device.Upload(s, d.partnerMass)
	seatedNode, seated, seatedMass := device.Make[int32](s, n), device.Make[float32](s, n*dim), device.Make[float32](s, n)
	d.launch = func(valued bool) {
		d.run("pull_edges", count, randomRead*(1+to.Len()/max(1, count)), pulls, pieceValues, d.x, owner, start, to, weights, tuning.Floor, valued)
		d.run("deal", n, 2*randomRead, seatedNode, seated, seatedMass, d.x, masses, d.seating.bits, d.seating.key)
		d.run("repel", n, 10*partners, d.gradient, d.values, seatedNode, seated, seatedMass, d.seating.rows, d.scale, tuning.Floor, valued)
		d.run("add_pieces", n, randomRead, d.gradient, d.values, pulls, pieceValues, first)
	}
	return d
}

func massesOrOnes(mass []float32, n int) []float32 {
	if mass == nil {
		return slices.Repeat([]float32{1}, n)
	}
	return mass
}

// run launches a kernel whose first argument is the number of its items, each of which has a cost for each axis.
func (d *devicePairs) run(name string, items, cost int, args ...any) {
	d.program.Run(name, items, float64(cost*d.opt.Dim), append([]any{items}, args...)...)
}

// draw picks the sample anew, and gives all pairs a weight.
func (d *devicePairs) draw(source rng.Source, repulsion float64) {
	if d.seating.key, d.scale = source.Uint64(), repulsion; d.seating.rows > 1 {
		n := float64(d.seating.nodes)
		d.scale *= (n - 1) / (n / float64(d.seating.rows))
	}
}

// seating samples pairs without a table. A key deals the nodes to as many seats. These form rows, which face each other in
// twos, and the sample is all pairs across them. With too few nodes for two rows, one faces itself, and all pairs count.
type seating struct {
	nodes, rows, bits int
	key               uint64
}

func newSeating(nodes, partners int) seating {
	return seating{nodes: nodes, rows: max(1, nodes/(2*partners)*2), bits: max(2, bits.Len(uint(nodes-1)))}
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
