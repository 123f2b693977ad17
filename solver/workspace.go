package solver

import (
	"context"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// Workspace has the objective and the vectors of a solve, and makes the passes over them. The methods
// decide by the few numbers that it returns, so the vectors may lie on a device.
//
// Below, g is the gradient at the current point and D the diagonal preconditioner. Each past step has a
// slot, from 0 up to Options.Memory, with the step s and the change y of the gradient over it.
type Workspace interface {
	// Evaluate returns the value at the current point, and sets g.
	Evaluate(ctx context.Context) float64
	// Residual returns the norm of g, and the multiple of D·g that suits a first step.
	Residual(ctx context.Context) (norm, first float64)
	// Aim sets the direction to D·(ofG·g + Σ OfY·y) + Σ OfS·s, and returns its inner product with g.
	Aim(ctx context.Context, ofG float32, past []Multiple) (slope float64)
	// Try evaluates the point at t times the direction from the current one.
	Try(ctx context.Context, t float64) (value, slope float64)
	// Advance moves to the point last tried, and stores that step in the last of the slots. With y′ for
	// its y, it returns s·g, s·y′, y·D·g and y·D·y′ for each of the slots, and then g·g.
	Advance(ctx context.Context, slots []int) []float64
}

// Multiple is what a past step adds to a direction.
type Multiple struct {
	Slot     int
	OfY, OfS float32
}

// chunk is the number of coordinates in one task of a pass over vectors.
const chunk = 8192

// host is a Workspace in the program's own memory.
type host struct {
	objective  Objective
	dim        int
	constraint Constraint // what each step must heed
	centred    bool       // distances do not depend on the centre, so it is enough to centre at the end
	at, trial  iterate
	direction  []float32
	scale      []float32 // D; nil is the identity
	s, y       [][]float32
}

type iterate struct{ x, grad []float32 }

func newHost(x []float32, dim int, constraint Constraint) (*host, error) {
	if dim < 1 || len(x) == 0 || len(x)%dim != 0 {
		return nil, fmt.Errorf("solver: %d coordinates are no embedding in %d dimensions", len(x), dim)
	}
	if c, ok := constraint.(checked); ok {
		if err := c.check(len(x)/dim, dim); err != nil {
			return nil, err
		}
	}
	vector := func() []float32 { return make([]float32, len(x)) }
	h := &host{dim: dim, at: iterate{x, vector()}, trial: iterate{vector(), vector()}, direction: vector()}
	if _, h.centred = constraint.(centered); !h.centred {
		h.constraint = constraint
	}
	return h, nil
}

// byItems runs task on ranges of items, side by side.
func (h *host) byItems(ctx context.Context, task func(lo, hi int)) {
	par.Ranges(ctx, len(h.direction)/h.dim, max(1, chunk/h.dim), task)
}

// precondition makes steps inversely proportional to curvature + weight·extra.
func (h *host) precondition(ctx context.Context, curvature, extra []float32, weight float32) {
	if h.scale == nil {
		h.scale = make([]float32, len(h.direction))
	}
	h.byItems(ctx, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row, step := h.scale[i*h.dim:][:h.dim], 1/(curvature[i]+weight*extra[i])
			for c := range row {
				row[c] = step
			}
		}
	})
}

// finish leaves the result in the caller's slice.
func (h *host) finish(ctx context.Context, x []float32) {
	copy(x, h.at.x)
	if h.centred {
		Centered().Project(ctx, x, h.dim)
	}
}

// evaluate projects p.x, fills in the projected gradient, and returns the value.
func (h *host) evaluate(ctx context.Context, p iterate) float64 {
	if h.constraint == nil {
		return h.objective.Eval(ctx, p.x, p.grad)
	}
	h.constraint.Project(ctx, p.x, h.dim)
	value := h.objective.Eval(ctx, p.x, p.grad)
	h.constraint.Tangent(ctx, p.x, p.grad, h.dim)
	return value
}

func dot(ctx context.Context, a, b []float32) float64 {
	return par.Sum(ctx, len(a), chunk, func(lo, hi int) float64 { return kernel.Dot(a[lo:hi], b[lo:hi]) })
}

// Evaluate implements Workspace.
func (h *host) Evaluate(ctx context.Context) float64 { return h.evaluate(ctx, h.at) }

// Residual implements Workspace.
func (h *host) Residual(ctx context.Context) (norm, first float64) {
	norm = math.Sqrt(dot(ctx, h.at.grad, h.at.grad))
	if h.scale == nil && norm > 0 {
		// With no curvature to go by, first move by a third of the embedding's size.
		return norm, max(math.Sqrt(dot(ctx, h.at.x, h.at.x)), 1e-6) / (3 * norm)
	}
	return norm, 1
}

// Aim implements Workspace.
func (h *host) Aim(ctx context.Context, ofG float32, past []Multiple) float64 {
	slope := par.Sum(ctx, len(h.direction), chunk, func(lo, hi int) float64 {
		d, g := h.direction[lo:hi], h.at.grad[lo:hi]
		kernel.Scale(d, ofG, g)
		kernel.AddMultiples(d, len(past), func(k int) (float32, []float32) { return past[k].OfY, h.y[past[k].Slot][lo:hi] })
		if h.scale != nil {
			kernel.Mul(d, d, h.scale[lo:hi])
		}
		kernel.AddMultiples(d, len(past), func(k int) (float32, []float32) { return past[k].OfS, h.s[past[k].Slot][lo:hi] })
		return kernel.Dot(d, g)
	})
	if h.constraint == nil || h.scale == nil {
		return slope
	}
	h.constraint.Tangent(ctx, h.at.x, h.direction, h.dim)
	return dot(ctx, h.at.grad, h.direction)
}

// Try implements Workspace.
func (h *host) Try(ctx context.Context, t float64) (value, slope float64) {
	par.Ranges(ctx, len(h.direction), chunk, func(lo, hi int) {
		kernel.Axpy(h.trial.x[lo:hi], float32(t), h.direction[lo:hi], h.at.x[lo:hi])
	})
	value = h.evaluate(ctx, h.trial)
	return value, dot(ctx, h.trial.grad, h.direction)
}

var scaledChunks = sync.Pool{New: func() any { return new([2][chunk]float32) }}

// Advance implements Workspace.
func (h *host) Advance(ctx context.Context, slots []int) []float64 {
	from, to, last, size := h.at, h.trial, slots[len(slots)-1], len(h.direction)
	h.at, h.trial = to, from
	if last == len(h.s) {
		h.s, h.y = append(h.s, make([]float32, size)), append(h.y, make([]float32, size))
	}
	parts := par.Map(ctx, size, chunk, func(lo, hi int) []float64 {
		g, y, out := to.grad[lo:hi], h.y[last][lo:hi], make([]float64, 4*len(slots)+1)
		kernel.Axpy(h.s[last][lo:hi], -1, from.x[lo:hi], to.x[lo:hi])
		kernel.Axpy(y, -1, from.grad[lo:hi], g)
		dg, dy := g, y
		if h.scale != nil {
			scratch, _ := scaledChunks.Get().(*[2][chunk]float32)
			defer scaledChunks.Put(scratch)
			dg, dy = scratch[0][:hi-lo], scratch[1][:hi-lo]
			kernel.Mul(dg, g, h.scale[lo:hi])
			kernel.Mul(dy, y, h.scale[lo:hi])
		}
		for i, slot := range slots {
			out[4*i], out[4*i+1] = kernel.Dot2(h.s[slot][lo:hi], g, y)
			out[4*i+2], out[4*i+3] = kernel.Dot2(h.y[slot][lo:hi], dg, dy)
		}
		out[len(out)-1] = kernel.Dot(g, g)
		return out
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}
