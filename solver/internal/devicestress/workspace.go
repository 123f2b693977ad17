package devicestress

import (
	"context"
	_ "embed"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

//go:embed stress.cl
var source string

const (
	// mostGroups bounds those of a launch that ends in a sum. They fill a large card, and their totals are quickly read.
	mostGroups = 1024
	// pairCost is that of a pair in a kernel, for each dimension.
	pairCost = 60
)

// The rows of totals after an evaluation. Those of the stars follow.
const (
	valueRow = iota
	slopeRow
	squaresRow
	listRow
)

type (
	floats = *device.Buffer[float32]
	ints   = *device.Buffer[int32]
)

// workspace is solver.Rounds on a device. After a failure its sums are 0, which ends a round, and the next Pose reports it.
type workspace struct {
	Problem
	session     *device.Session
	program     *device.Program
	draws       *drawer
	nodes, size int // size is that of a vector

	list  pairBuffers
	stars []pairBuffers
	far   pairBuffers

	mass, holds, listed, sampled    floats // by node
	holding, damping, scales, units floats // by node, for one round
	rest, origin                    floats // where the holds and the proximal term pull to

	at, trial       iterate
	direction, s, y floats
	factors, totals floats
	pulls           *device.Buffer[uint32]
	read            []float32 // totals, on the host
}

// pairBuffers has a list of pairs, the centres and members of stars, or far sources without second ends.
type pairBuffers struct {
	first, second    ints
	weights, targets floats
}

type iterate struct {
	x, gradient floats
	squares     float64 // of the gradient
}

func newWorkspace(s *device.Session, p Problem, x []float32, slots int, draws *drawer) *workspace {
	draws.begin(0) // while the program is compiled
	w := &workspace{Problem: p, session: s, draws: draws, nodes: len(x) / p.Dim, size: len(x)}
	w.program = s.Program(source, device.Defines{"DIM": p.Dim, "SLOTS": slots, "RAYS": kernel.Lanes, "MOST_GROUPS": mostGroups})
	w.makePairs()
	mass, holds := slices.Repeat([]float32{1}, w.nodes), make([]float32, w.nodes)
	copy(mass, p.Mass)
	copy(holds, p.Hold)
	for _, i := range p.Pinned {
		holds[i] = -1
	}
	w.mass, w.holds, w.listed, w.rest = device.Upload(s, mass), device.Upload(s, holds), device.Upload(s, p.Listed), device.Upload(s, x)
	for _, b := range []*floats{&w.sampled, &w.holding, &w.damping, &w.scales, &w.units} {
		*b = device.Make[float32](s, w.nodes)
	}
	for _, b := range []*floats{&w.origin, &w.at.x, &w.at.gradient, &w.trial.x, &w.trial.gradient, &w.direction} {
		*b = device.Make[float32](s, w.size)
	}
	w.s, w.y, w.factors = device.Make[float32](s, slots*w.size), device.Make[float32](s, slots*w.size), device.Make[float32](s, 2*slots)
	w.read = make([]float32, max(4*slots, listRow+1+len(p.Stars))*mostGroups)
	w.totals, w.pulls = device.Upload(s, w.read), device.Upload(s, make([]uint32, 2*w.size))
	return w
}

// makePairs uploads the lists, and makes room for the pairs that are drawn.
func (w *workspace) makePairs() {
	s, listed := w.session, 0
	for _, l := range w.Lists {
		listed += len(l.I)
	}
	w.list = pairBuffers{device.Make[int32](s, listed), device.Make[int32](s, listed), device.Make[float32](s, listed), device.Make[float32](s, listed)}
	at := 0
	for _, l := range w.Lists {
		w.list.first.Write(at, l.I)
		w.list.second.Write(at, l.J)
		w.list.weights.Write(at, l.Weight)
		w.list.targets.Write(at, l.Target)
		at += len(l.I)
	}
	for _, stars := range w.Stars {
		pairs := len(stars.Members)
		w.stars = append(w.stars, pairBuffers{first: device.Make[int32](s, len(stars.Centres)), second: device.Make[int32](s, pairs), targets: device.Make[float32](s, pairs)})
	}
	w.far = pairBuffers{first: device.Make[int32](s, len(w.Far.Items)), targets: device.Make[float32](s, len(w.Far.Target))}
}

// start makes x the current point, with the pins in their places.
func (w *workspace) start(x []float32) {
	x = slices.Clone(x)
	points.Scatter(x, w.Pins, w.Dim, w.Pinned)
	w.at.x.Write(0, x)
}

// Pose implements solver.Rounds.
func (w *workspace) Pose(_ context.Context, round int, weight float32) error {
	if _, err := w.draws.get(round); err != nil {
		return err
	}
	w.load(weight)
	w.draws.begin(round + 1)
	return w.session.Err()
}

// load uploads the batch last drawn, and sets a proximal term of some weight about the current point.
func (w *workspace) load(weight float32) {
	for k, stars := range w.Stars {
		w.stars[k].first.Write(0, stars.Centres)
		w.stars[k].second.Write(0, stars.Members)
		w.stars[k].targets.Write(0, stars.Target)
	}
	w.far.first.Write(0, w.Far.Items)
	w.far.targets.Write(0, w.Far.Target)
	w.sampled.Write(0, w.Sampled)
	w.program.Run("pose", w.nodes, float64(20+w.Dim), w.nodes, weight, w.at.x, w.listed, w.sampled, w.holds, w.origin, w.holding, w.damping, w.scales, w.units)
}

// groupsFor returns how many stride through some pieces of work.
func (w *workspace) groupsFor(pieces int) int {
	return min((pieces+w.program.Group-1)/w.program.Group, mostGroups)
}

// sum launches a kernel that strides through pieces of some cost, and writes totals.
func (w *workspace) sum(name string, pieces, cost int, args ...any) {
	threads := w.groupsFor(pieces) * w.program.Group
	w.program.Run(name, threads, float64(cost)*float64(1+pieces/threads), append([]any{threads, w.totals}, args...)...)
}

// fetch waits for the launches, and reads the first rows of totals.
func (w *workspace) fetch(rows int) { w.totals.Read(0, w.read[:rows*mostGroups]) }

// total adds up a fetched row, which a kernel wrote for some pieces.
func (w *workspace) total(row, pieces int) (sum float64) {
	for _, v := range w.read[row*mostGroups:][:w.groupsFor(pieces)] {
		sum += float64(v)
	}
	return sum
}

// evaluate sets the gradient of p. The slope means something only after Aim.
func (w *workspace) evaluate(p *iterate) (value, slope float64) {
	cost, sources, stride := pairCost*w.Dim, w.far.first.Len(), kernel.Pad(w.nodes)
	w.sum("pull_list", w.list.first.Len(), cost, listRow, p.x, w.pulls, w.units, w.list.first.Len(), w.list.first, w.list.second, w.list.weights, w.list.targets)
	for k, b := range w.stars {
		w.sum("pull_stars", b.second.Len()/kernel.Lanes, cost*kernel.Lanes, listRow+1+k, p.x, w.pulls, w.units, w.mass,
			b.second.Len(), w.Stars[k].Size, w.Stars[k].Weight, b.first, b.second, b.targets)
	}
	threads := (1 + w.groupsFor(w.nodes)/sources) * w.program.Group
	w.program.Run("pull_sources", sources*threads, float64(cost*(1+w.nodes/threads)), threads, p.x, w.pulls, w.units, w.mass,
		w.nodes, w.Far.Weight, w.far.first, w.far.targets, stride)
	w.sum("complete", w.nodes, cost*sources, p.x, w.pulls, w.units, w.mass, w.nodes, w.Far.Weight, w.far.first, w.far.targets, stride, sources,
		w.rest, w.holding, w.origin, w.damping, w.scales, w.direction, p.gradient)

	w.fetch(listRow + 1 + len(w.stars))
	value = w.total(valueRow, w.nodes) + w.total(listRow, w.list.first.Len())
	for k, b := range w.stars {
		value += w.total(listRow+1+k, b.second.Len()/kernel.Lanes)
	}
	p.squares = w.total(squaresRow, w.nodes)
	return value, w.total(slopeRow, w.nodes)
}

// Evaluate implements solver.Workspace.
func (w *workspace) Evaluate(context.Context) float64 {
	value, _ := w.evaluate(&w.at)
	return value
}

// Residual implements solver.Workspace.
func (w *workspace) Residual(context.Context) (norm, first float64) {
	return math.Sqrt(w.at.squares), 1
}

// Aim implements solver.Workspace.
func (w *workspace) Aim(_ context.Context, ofG float32, past []solver.Multiple) float64 {
	factors := make([]float32, w.factors.Len())
	for _, m := range past {
		factors[2*m.Slot], factors[2*m.Slot+1] = m.OfY, m.OfS
	}
	w.factors.Write(0, factors)
	w.sum("aim", w.size, 4*len(factors), w.size, ofG, w.factors, w.at.gradient, w.scales, w.s, w.y, w.direction)
	w.fetch(1)
	return w.total(0, w.size)
}

// Try implements solver.Workspace.
func (w *workspace) Try(_ context.Context, t float64) (value, slope float64) {
	w.program.Run("move", w.size, 4, w.size, t, w.at.x, w.direction, w.trial.x)
	return w.evaluate(&w.trial)
}

// Advance implements solver.Workspace.
func (w *workspace) Advance(_ context.Context, slots []int) (products []float64) {
	used := slices.Max(slots) + 1
	w.sum("remember", w.size, 12*used, w.size, slots[len(slots)-1], used, w.at.x, w.at.gradient, w.trial.x, w.trial.gradient, w.scales, w.s, w.y)
	w.at, w.trial = w.trial, w.at
	w.fetch(4 * used)
	for _, slot := range slots {
		for row := 4 * slot; row < 4*slot+4; row++ {
			products = append(products, w.total(row, w.size))
		}
	}
	return append(products, w.at.squares)
}
