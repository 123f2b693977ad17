package solver

import (
	"context"
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Batches returns the objective of one round: usually Problem.Objective of a
// random share of all pairs. Rounds count from 0, and a round's objective is not
// used once the next has been asked for, so the pairs need never be in memory
// together.
type Batches func(round int) (Objective, error)

// Batches returns batches of about size pairs each, which take turns through all pairs
// in an order that the seed determines. Each has its share of every term.
func (p Problem) Batches(size int, seed uint64) Batches {
	total, source, shuffled := 0, rng.New(seed), slices.Clone(p.Terms)
	for t, term := range p.Terms {
		if err := term.check(p.Items); err != nil {
			return func(int) (Objective, error) { return nil, fmt.Errorf("term %d: %w", t, err) }
		}
		shuffled[t], total = term.pick(source.Perm(len(term.I))), total+len(term.I)
	}
	count := max(1, total/max(1, size))
	return func(round int) (Objective, error) {
		batch := Problem{Items: p.Items, Dim: p.Dim}
		for _, term := range shuffled {
			batch.Terms = append(batch.Terms, term.slice(round%count*len(term.I)/count, (round%count+1)*len(term.I)/count))
		}
		return batch.Objective()
	}
}

// ProximalOptions steer Proximal. The zero value is the paper's algorithm.
type ProximalOptions struct {
	// Options apply to each round's solve; Progress counts rounds.
	Options
	// Rounds is the number of batches. 0 means 40.
	Rounds int
	// Weight returns a round's proximal weight as a multiple of the mean
	// diagonal entry of the Hessian. nil means round/10.
	Weight func(round int) float64
	// Seed draws the probes that estimate the Hessian's trace.
	Seed uint64
}

// Proximal improves x in place by the stochastic proximal method (algorithm 2
// of the paper), for objectives with too many pairs to evaluate at once. Each
// round minimises one batch plus (c/2)·‖x − x′‖², where x′ is the previous
// round's result and c grows from round to round.
//
// c is scaled by the trace of the Hessian: a [Curved] batch states it item by
// item, and for any other it is estimated once by Hutch++. The result's value
// and residual are those of the last round, with its proximal term.
func Proximal(ctx context.Context, batches Batches, x []float32, dim int, opt ProximalOptions) (Result, error) {
	h, err := newHost(x, dim, opt.Constraint)
	if err != nil {
		return Result{}, err
	}
	defer h.finish(ctx, x)
	return ProximalIn(ctx, &hostRounds{host: h, batches: batches, seed: opt.Seed}, opt)
}

// Rounds is a Workspace whose objective changes from round to round.
type Rounds interface {
	Workspace
	// Pose makes the objective that of a round, with a proximal term of some weight about the current point.
	Pose(ctx context.Context, round int, weight float32) error
}

// ProximalIn is Proximal in a workspace of the caller's, which has the embedding and the batches,
// and heeds any constraint.
func ProximalIn(ctx context.Context, space Rounds, opt ProximalOptions) (result Result, err error) {
	if opt.Rounds <= 0 {
		opt.Rounds = 40
	}
	if opt.Weight == nil {
		opt.Weight = func(round int) float64 { return float64(round) / 10 }
	}
	inner := opt.withDefaults()
	inner.Progress = nil
	m, steps := newMinimizer(space, inner), 0
	for round := range opt.Rounds {
		if err := space.Pose(ctx, round, float32(opt.Weight(round))); err != nil {
			return result, fmt.Errorf("solver: batch %d: %w", round, err)
		}
		result, err = m.run(ctx)
		steps += result.Iterations
		result.Iterations = steps
		if err != nil {
			return result, err
		}
		if opt.Progress != nil {
			opt.Progress(round+1, result.Value)
		}
	}
	result.Stop = Spent
	return result, nil
}

// NewRounds returns the Rounds in which Proximal works, as a twin for other ones. It overwrites x.
func NewRounds(batches Batches, x []float32, dim int, constraint Constraint) (Rounds, error) {
	h, err := newHost(x, dim, constraint)
	if err != nil {
		return nil, err
	}
	return &hostRounds{host: h, batches: batches}, nil
}

// hostRounds is Rounds in the program's own memory.
type hostRounds struct {
	*host
	batches   Batches
	seed      uint64
	estimated []float32 // the curvature of batches that do not state it
	spring    objective.Spring
}

// Pose implements Rounds.
func (h *hostRounds) Pose(ctx context.Context, round int, weight float32) error {
	batch, err := h.batches(round)
	if err != nil {
		return err
	}
	x, curvature := h.at.x, h.estimated
	if curved, ok := batch.(Curved); ok {
		curvature = curved.Curvature()
	} else if curvature == nil && weight > 0 {
		h.estimated = slices.Repeat([]float32{meanCurvature(ctx, batch, x, h.seed)}, len(x)/h.dim)
		curvature = h.estimated
	}
	damped := curvature
	if partly, ok := batch.(interface{ SampledCurvature() []float32 }); ok {
		damped = partly.SampledCurvature()
	}
	if curvature != nil {
		h.precondition(ctx, curvature, damped, weight)
	}
	if h.objective = batch; weight > 0 {
		if h.spring.Rest == nil {
			h.spring = objective.Spring{Rest: make([]float32, len(x)), Stiffness: make([]float32, len(x))}
		}
		h.byItems(ctx, func(lo, hi int) {
			copy(h.spring.Rest[lo*h.dim:hi*h.dim], x[lo*h.dim:])
			points.Spread(h.spring.Stiffness[lo*h.dim:hi*h.dim], damped[lo:hi], weight)
		})
		h.objective = pulled{batch, &h.spring}
	}
	return nil
}

// pulled is a batch with its proximal term.
type pulled struct {
	batch  Objective
	spring *objective.Spring
}

func (p pulled) Eval(ctx context.Context, x, grad []float32) float64 {
	return p.batch.Eval(ctx, x, grad) + p.spring.Add(ctx, x, grad)
}
