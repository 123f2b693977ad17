// Package devicestress runs the proximal method for sampled stress on a device.
//
// Package solver steers the rounds, the line search and L-BFGS, as it does on the CPU. The embedding and all
// other vectors stay on the device, and a step reads back only sums. The CPU draws the batches, each while
// the device works on the one before. One device gives the same bits each time.
package devicestress

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

// MaxDim is the most dimensions. A work item keeps a few points in its registers.
const MaxDim = 16

// Problem is the stress over some pairs that are in every batch, and others that are drawn.
type Problem struct {
	Dim int
	// Mass and Hold are by node, and may be nil. Hold is the stiffness of a spring to the node's start, as a
	// multiple of its curvature.
	Mass, Hold []float32
	Pinned     []int32
	Pins       []float32

	// Lists are in every batch, and Listed is their curvature.
	Lists  []objective.List
	Listed []float32

	// Batches returns a round's objective as the CPU evaluates it. Each call overwrites Stars and Far with
	// the pairs that it has drawn, and Sampled with their curvature.
	Batches solver.Batches
	Stars   []objective.Stars
	Far     *objective.Sources
	Sampled []float32
}

// Solve returns what solver.Proximal makes of x, which it leaves as it is. opt must set Rounds and
// Iterations. The kernels are compared with the CPU before the solve, and its result after it.
func Solve(ctx context.Context, s *device.Session, p Problem, x []float32, opt solver.ProximalOptions) ([]float32, solver.Result, error) {
	draws := &drawer{batches: p.Batches, rounds: opt.Rounds}
	defer draws.wait()
	w := newWorkspace(s, p, x, max(2, opt.Iterations), draws)
	if err := w.checkKernels(ctx, x); err != nil {
		return nil, solver.Result{}, err
	}
	w.start(x)
	result, err := solver.ProximalIn(ctx, w, opt)
	if err != nil {
		return nil, result, err
	}
	solved := w.at.x.Download()
	return solved, result, w.checkResult(ctx, solved, opt.Rounds-1)
}

// drawer draws batches ahead of their use.
type drawer struct {
	batches solver.Batches
	rounds  int
	round   int
	batch   func() (solver.Objective, error) // that of round; it waits for the draw
}

// begin starts to draw a round's batch, unless it has done so. The batch before is then lost.
func (d *drawer) begin(round int) {
	if round >= d.rounds || d.batch != nil && round == d.round {
		return
	}
	d.wait()
	batch := sync.OnceValues(func() (batch solver.Objective, err error) {
		defer func() {
			if cause := recover(); cause != nil { // no caller could catch it on this goroutine
				err = fmt.Errorf("drawing a batch: %v", cause)
			}
		}()
		return d.batches(round)
	})
	d.round, d.batch = round, batch
	go func() { _, _ = batch() }()
}

func (d *drawer) get(round int) (solver.Objective, error) {
	d.begin(round)
	return d.batch()
}

func (d *drawer) wait() {
	if d.batch != nil {
		_, _ = d.batch()
	}
}

// twin returns the CPU's workspace at a copy of x.
func (w *workspace) twin(x []float32) (solver.Rounds, error) {
	return solver.NewRounds(w.draws.get, slices.Clone(x), w.Dim, solver.Anchored(w.Pinned, w.Pins))
}

// tolerance is the share by which a sum may differ from the CPU's. Rounding needs far less.
const tolerance = 0.02

// checkKernels compares each kernel with its twin, on the first batch. It does so on an enlarged x, since
// the gradient at x itself could be no more than rounding.
func (w *workspace) checkKernels(ctx context.Context, x []float32) error {
	enlarged := slices.Clone(x)
	points.Scale(enlarged, 1.25)
	points.Scatter(enlarged, w.Pins, w.Dim, w.Pinned)
	twin, err := w.twin(enlarged)
	if err == nil {
		err = twin.Pose(ctx, 0, 1)
	}
	if err != nil {
		return err
	}
	w.start(enlarged)
	w.load(1)
	got, want := exercise(ctx, w), exercise(ctx, twin)
	for k := range want {
		w.session.Expect(math.Abs(got[k]-want[k]) <= tolerance*math.Abs(want[k]), "sum %d of sampled stress is %g, and %g on the CPU", k, got[k], want[k])
	}
	return w.session.Err()
}

// exercise takes two short steps downhill, and returns all that the workspace says on the way.
func exercise(ctx context.Context, w solver.Workspace) []float64 {
	const short = 0.2
	said := []float64{w.Evaluate(ctx)}
	norm, first := w.Residual(ctx)
	said = append(said, norm, first)
	for step, past := range [][]solver.Multiple{nil, {{Slot: 0, OfY: 0.5, OfS: 1}}} {
		descent := w.Aim(ctx, -1, past)
		value, slope := w.Try(ctx, short)
		said = append(append(said, descent, value, slope), w.Advance(ctx, []int{0, 1}[:step+1])...)
	}
	return said
}

// checkResult compares the value of x, as it was read from the device, with the one that the device has.
func (w *workspace) checkResult(ctx context.Context, x []float32, lastRound int) error {
	twin, err := w.twin(x)
	if err == nil {
		err = twin.Pose(ctx, lastRound, 0)
	}
	if err != nil {
		return err
	}
	w.load(0)
	got, want := w.Evaluate(ctx), twin.Evaluate(ctx)
	rounding := 1e-9 * float64(w.nodes) * float64(w.nodes) // all that is left of the stress of a perfect map
	w.session.Expect(math.Abs(got-want) <= tolerance*want+rounding, "the sampled stress is %g, and %g on the CPU", got, want)
	return w.session.Err()
}
