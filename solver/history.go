package solver

import (
	"context"
	"math"
	"sync"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// history is the L-BFGS model of the inverse Hessian. It runs the two-loop
// recursion (Nocedal and Wright, algorithm 7.4) on inner products alone, so that
// a step reads the remembered vectors twice instead of four times, in chunks
// that threads share.
//
// Below, s is a past step, y the change of the gradient over it, g the current
// gradient and D the diagonal preconditioner.
type history struct {
	size, limit  int
	scale        []float32 // D; nil is the identity
	steps, spare []*pastStep
	gamma        float64   // the multiple of D that the recursion starts from
	partial      []float64 // each chunk's share of the inner products
}

type pastStep struct {
	s, y    []float32
	sg, yDg float64
	// sy[k] and yDy[k] pair this step's y with the s and y of the step k before it.
	sy, yDy []float64
	alpha   float64
	beta    float64
}

// restart forgets all steps and returns the norm of the gradient.
func (h *history) restart(ctx context.Context, at iterate) float64 {
	h.spare, h.steps = append(h.spare, h.steps...), h.steps[:0]
	residual := math.Sqrt(dot(ctx, at.grad, at.grad))
	h.gamma = 1
	if h.scale == nil && residual > 0 {
		// With no curvature to go by, first move by a third of the embedding's size.
		h.gamma = max(math.Sqrt(dot(ctx, at.x, at.x)), 1e-6) / (3 * residual)
	}
	return residual
}

// claim appends a step to be filled in, forgetting the oldest if need be.
func (h *history) claim() *pastStep {
	if len(h.steps) == h.limit {
		h.spare = append(h.spare, h.steps[0])
		h.steps = append(h.steps[:0], h.steps[1:]...)
	}
	if len(h.spare) == 0 {
		h.spare = append(h.spare, &pastStep{
			s: make([]float32, h.size), y: make([]float32, h.size),
			sy: make([]float64, h.limit), yDy: make([]float64, h.limit),
		})
	}
	last := h.spare[len(h.spare)-1]
	h.spare, h.steps = h.spare[:len(h.spare)-1], append(h.steps, last)
	return last
}

var scaledChunks = sync.Pool{New: func() any { return new([2][chunk]float32) }}

// record remembers the step between two iterates and returns the norm of the
// new gradient.
func (h *history) record(ctx context.Context, from, to iterate) float64 {
	last := h.claim()
	width := 4*len(h.steps) + 1
	chunks := (h.size + chunk - 1) / chunk
	h.partial = append(h.partial[:0], make([]float64, chunks*width)...)
	par.Ranges(ctx, h.size, chunk, func(lo, hi int) {
		g, y, out := to.grad[lo:hi], last.y[lo:hi], h.partial[lo/chunk*width:]
		kernel.Axpy(last.s[lo:hi], -1, from.x[lo:hi], to.x[lo:hi])
		kernel.Axpy(y, -1, from.grad[lo:hi], g)
		dg, dy := g, y
		if h.scale != nil {
			scratch, _ := scaledChunks.Get().(*[2][chunk]float32)
			defer scaledChunks.Put(scratch)
			dg, dy = scratch[0][:hi-lo], scratch[1][:hi-lo]
			kernel.Mul(dg, g, h.scale[lo:hi])
			kernel.Mul(dy, y, h.scale[lo:hi])
		}
		for i, p := range h.steps {
			out[4*i], out[4*i+1] = kernel.Dot2(p.s[lo:hi], g, y)
			out[4*i+2], out[4*i+3] = kernel.Dot2(p.y[lo:hi], dg, dy)
		}
		out[width-1] = kernel.Dot(g, g)
	})
	sums := h.partial[:width]
	for k, v := range h.partial[width:] {
		sums[k%width] += v
	}
	for i, p := range h.steps {
		back := len(h.steps) - 1 - i
		p.sg, last.sy[back], p.yDg, last.yDy[back] = sums[4*i], sums[4*i+1], sums[4*i+2], sums[4*i+3]
	}
	if last.sy[0] > 0 && last.yDy[0] > 0 {
		h.gamma = last.sy[0] / last.yDy[0]
	} else { // no positive curvature along this step
		h.spare, h.steps = append(h.spare, last), h.steps[:len(h.steps)-1]
	}
	return math.Sqrt(sums[width-1])
}

// coefficients runs the recursion, leaving alpha and beta in each step.
func (h *history) coefficients() {
	for i := len(h.steps) - 1; i >= 0; i-- {
		sum := h.steps[i].sg
		for j := i + 1; j < len(h.steps); j++ {
			sum -= h.steps[j].alpha * h.steps[j].sy[j-i]
		}
		h.steps[i].alpha = sum / h.steps[i].sy[0]
	}
	for i, p := range h.steps {
		sum := p.yDg
		for j, q := range h.steps {
			sum -= q.alpha * h.steps[max(i, j)].yDy[max(i-j, j-i)]
		}
		sum *= h.gamma
		for j, q := range h.steps[:i] {
			sum += (q.alpha - q.beta) * p.sy[i-j]
		}
		p.beta = sum / p.sy[0]
	}
}

// direction stores the quasi-Newton direction for the last recorded gradient in dst.
func (h *history) direction(ctx context.Context, dst, grad []float32) {
	h.coefficients()
	par.Ranges(ctx, h.size, chunk, func(lo, hi int) {
		d := dst[lo:hi]
		kernel.Scale(d, float32(-h.gamma), grad[lo:hi])
		kernel.AddMultiples(d, len(h.steps), func(k int) (float32, []float32) {
			return float32(h.gamma * h.steps[k].alpha), h.steps[k].y[lo:hi]
		})
		if h.scale != nil {
			kernel.Mul(d, d, h.scale[lo:hi])
		}
		kernel.AddMultiples(d, len(h.steps), func(k int) (float32, []float32) {
			return float32(h.steps[k].beta - h.steps[k].alpha), h.steps[k].s[lo:hi]
		})
	})
}
