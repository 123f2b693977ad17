package solver

import (
	"context"
	"math"
)

// history is the L-BFGS model of the inverse Hessian. It runs the two-loop
// recursion (Nocedal and Wright, algorithm 7.4) on inner products alone, so that
// a step reads the remembered vectors twice instead of four times, wherever they lie.
//
// Below, s is a past step, y the change of the gradient over it, g the current
// gradient and D the diagonal preconditioner.
type history struct {
	space        Workspace
	limit        int
	steps, spare []*pastStep
	gamma        float64 // the multiple of D that the recursion starts from
}

type pastStep struct {
	slot    int // where the workspace has its s and y
	sg, yDg float64
	// sy[k] and yDy[k] pair this step's y with the s and y of the step k before it.
	sy, yDy []float64
	alpha   float64
	beta    float64
}

// restart forgets all steps and returns the norm of the gradient.
func (h *history) restart(ctx context.Context) (residual float64) {
	h.spare, h.steps = append(h.spare, h.steps...), h.steps[:0]
	residual, h.gamma = h.space.Residual(ctx)
	return residual
}

// claim appends a step to be filled in, forgetting the oldest if need be.
func (h *history) claim() *pastStep {
	if len(h.steps) == h.limit {
		h.spare = append(h.spare, h.steps[0])
		h.steps = append(h.steps[:0], h.steps[1:]...)
	}
	if len(h.spare) == 0 {
		h.spare = append(h.spare, &pastStep{slot: len(h.steps), sy: make([]float64, h.limit), yDy: make([]float64, h.limit)})
	}
	last := h.spare[len(h.spare)-1]
	h.spare, h.steps = h.spare[:len(h.spare)-1], append(h.steps, last)
	return last
}

// advance moves to the point last tried, remembers the step, and returns the norm of the new gradient.
func (h *history) advance(ctx context.Context) float64 {
	last := h.claim()
	slots := make([]int, len(h.steps))
	for i, p := range h.steps {
		slots[i] = p.slot
	}
	sums := h.space.Advance(ctx, slots)
	for i, p := range h.steps {
		back := len(h.steps) - 1 - i
		p.sg, last.sy[back], p.yDg, last.yDy[back] = sums[4*i], sums[4*i+1], sums[4*i+2], sums[4*i+3]
	}
	if last.sy[0] > 0 && last.yDy[0] > 0 {
		h.gamma = last.sy[0] / last.yDy[0]
	} else { // no positive curvature along this step
		h.spare, h.steps = append(h.spare, last), h.steps[:len(h.steps)-1]
	}
	return math.Sqrt(sums[len(sums)-1])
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

// aim sets the quasi-Newton direction at the current point, and returns the slope along it.
func (h *history) aim(ctx context.Context) float64 {
	h.coefficients()
	past := make([]Multiple, len(h.steps))
	for k, p := range h.steps {
		past[k] = Multiple{Slot: p.slot, OfY: float32(h.gamma * p.alpha), OfS: float32(p.beta - p.alpha)}
	}
	return h.space.Aim(ctx, float32(-h.gamma), past)
}
