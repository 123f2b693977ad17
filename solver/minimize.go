package solver

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/optimize"
)

// Options steer a solve. The zero value works.
type Options struct {
	Constraint Constraint
	// Iterations bounds the L-BFGS steps. 0 means 300.
	Iterations int
	// Tolerance is the residual at which a solve has converged. 0 means 1e-5;
	// below 0, no residual ends it.
	Tolerance float64
	// MinGain ends a solve once ten steps together lower the value by less than
	// this fraction of it. 0 means that only a failed line search does.
	MinGain float64
	// Memory is the number of past steps that shape the next. 0 means 10. Each
	// costs two copies of the embedding.
	Memory int
	// Progress, if set, is called after each step, or each round of Proximal.
	Progress func(done int, value float64)
}

func (o Options) withDefaults() Options {
	o.Iterations = cmp.Or(max(o.Iterations, 0), 300)
	o.Tolerance = cmp.Or(o.Tolerance, 1e-5)
	o.Memory = min(cmp.Or(max(o.Memory, 0), 10), o.Iterations)
	return o
}

// Minimize improves x in place by projected L-BFGS with a strong Wolfe line
// search (algorithm 1 of the paper). A step costs about one evaluation of the
// objective. When ctx ends, x is the best embedding so far and the error is the
// context's.
func Minimize(ctx context.Context, obj Objective, x []float32, dim int, opt Options) (Result, error) {
	opt = opt.withDefaults()
	h, err := newHost(x, dim, opt.Constraint)
	if err != nil {
		return Result{}, err
	}
	h.objective = obj
	if curved, ok := obj.(Curved); ok {
		h.precondition(ctx, curved.Curvature(), curved.Curvature(), 0)
	}
	defer h.finish(ctx, x)
	return newMinimizer(h, opt).run(ctx)
}

// minimizer steers L-BFGS. The vectors are in its workspace, and it sees only their inner products.
type minimizer struct {
	opt     Options
	space   Workspace
	history history
	value   float64 // at the current point
}

func newMinimizer(space Workspace, opt Options) *minimizer {
	return &minimizer{opt: opt, space: space, history: history{space: space, limit: opt.Memory}}
}

func finite(v float64) bool { return !math.IsNaN(v - v) }

func (m *minimizer) run(ctx context.Context) (Result, error) {
	m.value = m.space.Evaluate(ctx)
	residual := m.history.restart(ctx)
	if !finite(m.value + residual) {
		return Result{}, ErrNotFinite
	}
	var recent [10]float64
	for step := 0; ; step++ {
		result := Result{Value: m.value, Residual: residual, Iterations: step}
		before := &recent[step%len(recent)]
		switch {
		case residual <= max(m.opt.Tolerance, 0):
			result.Stop = Converged
		case step == m.opt.Iterations:
			result.Stop = Spent
		case ctx.Err() != nil:
			result.Stop = Cancelled
			return result, ctx.Err()
		case step >= len(recent) && *before-m.value < m.opt.MinGain*math.Abs(m.value):
			result.Stop = Stalled
		default:
			var moved bool
			if residual, moved = m.step(ctx); !moved {
				result.Stop = Stalled
			}
		}
		if result.Stop != "" {
			return result, nil
		}
		*before = result.Value
		if m.opt.Progress != nil {
			m.opt.Progress(step+1, m.value)
		}
	}
}

// step moves to a lower point, and returns the norm of the gradient there. When the
// remembered steps mislead, it tries once more without them.
func (m *minimizer) step(ctx context.Context) (residual float64, moved bool) {
	for !m.search(ctx) {
		if len(m.history.steps) == 0 {
			return 0, false
		}
		m.history.restart(ctx)
	}
	return m.history.advance(ctx), true
}

// search looks along the L-BFGS direction for a point that meets the strong Wolfe conditions, or
// failing that for any lower point. If it finds one, that is the last one tried, and m.value is its value.
func (m *minimizer) search(ctx context.Context) bool {
	const maxTrials = 20
	descent := m.history.aim(ctx)
	if !(descent < 0) || !finite(descent) {
		return false
	}
	wolfe := optimize.MoreThuente{DecreaseFactor: 1e-4, CurvatureFactor: 0.9}
	wolfe.Init(m.value, descent, 1)
	best, lowest := 0.0, m.value
	for t, trials := 1.0, 0; trials < maxTrials; trials++ {
		value, slope := m.space.Try(ctx, t)
		if !finite(value + slope) {
			t /= 10
			wolfe.MaximumStep = 5 * t
			wolfe.Init(m.value, descent, t)
			continue
		}
		if value < lowest {
			best, lowest = t, value
		}
		op, next, err := wolfe.Iterate(value, slope)
		if err == nil && op == optimize.MajorIteration {
			m.value = value
			return true
		}
		// Gains below the rounding of float32 coordinates cannot be found.
		if err != nil || -next*descent < 1e-9*math.Abs(m.value) {
			break
		}
		t = next
	}
	if best > 0 {
		m.value, _ = m.space.Try(ctx, best)
	}
	return best > 0
}
