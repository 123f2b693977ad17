package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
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
	m, err := newMinimizer(x, dim, opt.withDefaults())
	if err != nil {
		return Result{}, err
	}
	if curved, ok := obj.(Curved); ok {
		m.precondition(curved.Curvature(), curved.Curvature(), 0)
	}
	defer m.finish(ctx, x)
	return m.run(ctx, obj)
}

// chunk is the number of coordinates in one task of a pass over vectors.
const chunk = 8192

// minimizer is the memory of L-BFGS, which Proximal reuses between rounds.
type minimizer struct {
	opt        Options
	dim        int
	constraint Constraint // what each step must heed; nil when centring at the end is enough
	at, trial  iterate
	direction  []float32
	history    history
}

type iterate struct {
	x, grad []float32
	value   float64
}

func newMinimizer(x []float32, dim int, opt Options) (*minimizer, error) {
	if dim < 1 || len(x) == 0 || len(x)%dim != 0 {
		return nil, fmt.Errorf("solver: %d coordinates are no embedding in %d dimensions", len(x), dim)
	}
	if c, ok := opt.Constraint.(checked); ok {
		if err := c.check(len(x)/dim, dim); err != nil {
			return nil, err
		}
	}
	vector := func() []float32 { return make([]float32, len(x)) }
	m := &minimizer{
		opt: opt, dim: dim, constraint: opt.Constraint,
		at: iterate{x: x, grad: vector()}, trial: iterate{x: vector(), grad: vector()},
		direction: vector(), history: history{size: len(x), limit: opt.Memory},
	}
	if _, ok := opt.Constraint.(centered); ok {
		m.constraint = nil // distances do not depend on the centre
	}
	return m, nil
}

// precondition makes steps inversely proportional to curvature + weight·extra.
func (m *minimizer) precondition(curvature, extra []float32, weight float32) {
	if m.history.scale == nil {
		m.history.scale = make([]float32, len(m.direction))
	}
	for i, h := range curvature {
		row, step := m.history.scale[i*m.dim:][:m.dim], 1/(h+weight*extra[i])
		for c := range row {
			row[c] = step
		}
	}
}

// finish leaves the result in the caller's slice.
func (m *minimizer) finish(ctx context.Context, x []float32) {
	copy(x, m.at.x)
	if m.constraint == nil && m.opt.Constraint != nil {
		m.opt.Constraint.Project(ctx, x, m.dim)
	}
}

// evaluate projects p.x and fills in the value and the projected gradient.
func (m *minimizer) evaluate(ctx context.Context, obj Objective, p *iterate) {
	if m.constraint != nil {
		m.constraint.Project(ctx, p.x, m.dim)
	}
	p.value = obj.Eval(ctx, p.x, p.grad)
	if m.constraint != nil {
		m.constraint.Tangent(ctx, p.x, p.grad, m.dim)
	}
}

func finite(v float64) bool { return !math.IsNaN(v - v) }

func (m *minimizer) run(ctx context.Context, obj Objective) (Result, error) {
	m.evaluate(ctx, obj, &m.at)
	residual := m.history.restart(ctx, m.at)
	if !finite(m.at.value + residual) {
		return Result{}, ErrNotFinite
	}
	var recent [10]float64
	for step := 0; ; step++ {
		result := Result{Value: m.at.value, Residual: residual, Iterations: step}
		before := &recent[step%len(recent)]
		switch {
		case residual <= max(m.opt.Tolerance, 0):
			result.Stop = Converged
		case step == m.opt.Iterations:
			result.Stop = Spent
		case ctx.Err() != nil:
			result.Stop = Cancelled
			return result, ctx.Err()
		case step >= len(recent) && *before-m.at.value < m.opt.MinGain*math.Abs(m.at.value), !m.step(ctx, obj):
			result.Stop = Stalled
		}
		if result.Stop != "" {
			return result, nil
		}
		*before = result.Value
		residual = m.history.record(ctx, m.trial, m.at)
		if m.opt.Progress != nil {
			m.opt.Progress(step+1, m.at.value)
		}
	}
}

// step moves to a lower point and leaves the old one in m.trial. When the
// remembered steps mislead, it tries once more without them.
func (m *minimizer) step(ctx context.Context, obj Objective) bool {
	for !m.search(ctx, obj) {
		if len(m.history.steps) == 0 {
			return false
		}
		m.history.restart(ctx, m.at)
	}
	m.at, m.trial = m.trial, m.at
	return true
}

func dot(ctx context.Context, a, b []float32) float64 {
	return par.Sum(ctx, len(a), 4*chunk, func(lo, hi int) float64 { return kernel.Dot(a[lo:hi], b[lo:hi]) })
}

// search looks along the L-BFGS direction for a point that meets the strong
// Wolfe conditions, or failing that for any lower point, and leaves it in m.trial.
func (m *minimizer) search(ctx context.Context, obj Objective) bool {
	const maxTrials = 20
	m.history.direction(ctx, m.direction, m.at.grad)
	if m.constraint != nil && m.history.scale != nil {
		m.constraint.Tangent(ctx, m.at.x, m.direction, m.dim)
	}
	descent := dot(ctx, m.at.grad, m.direction)
	if !(descent < 0) || !finite(descent) {
		return false
	}
	wolfe := optimize.MoreThuente{DecreaseFactor: 1e-4, CurvatureFactor: 0.9}
	wolfe.Init(m.at.value, descent, 1)
	best, lowest := 0.0, m.at.value
	for t, trials := 1.0, 0; trials < maxTrials; trials++ {
		slope := m.try(ctx, obj, t)
		if !finite(m.trial.value + slope) {
			t /= 10
			wolfe.MaximumStep = 5 * t
			wolfe.Init(m.at.value, descent, t)
			continue
		}
		if m.trial.value < lowest {
			best, lowest = t, m.trial.value
		}
		op, next, err := wolfe.Iterate(m.trial.value, slope)
		if err == nil && op == optimize.MajorIteration {
			return true
		}
		// Gains below the rounding of float32 coordinates cannot be found.
		if err != nil || -next*descent < 1e-9*math.Abs(m.at.value) {
			break
		}
		t = next
	}
	if best > 0 {
		m.try(ctx, obj, best)
	}
	return best > 0
}

// try evaluates the point at step length t and returns the slope there.
func (m *minimizer) try(ctx context.Context, obj Objective, t float64) float64 {
	par.Ranges(ctx, len(m.direction), 4*chunk, func(lo, hi int) {
		kernel.Axpy(m.trial.x[lo:hi], float32(t), m.direction[lo:hi], m.at.x[lo:hi])
	})
	m.evaluate(ctx, obj, &m.trial)
	return dot(ctx, m.trial.grad, m.direction)
}
