package incremental

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/solver"
)

// farthest bounds a coordinate of a problem, so that squares stay finite.
const farthest = 1e9

// room is the most anchors that a problem can have, with their padding.
const room = 3*maxLinks + 64

// problem is the anchored MDE problem of one free point. It works about an origin
// near the point and in its own unit, so that float32 suffices on any map.
type problem struct {
	origin []float32
	unit   float64

	// The anchors lie in planes, followed at room by the point. Each term is a
	// run of them, padded with anchors of weight 0.
	planes             kernel.Planes
	count              int
	terms              []term
	weight, target, sq [room]float32

	best                 []float32 // the best point so far
	lowest               float64
	point, grad, oldGrad []float32
	anchors              []Link // memory for subject.anchors
}

type term struct {
	f   solver.Function
	end int
}

func zeros(v []float32, n int) []float32 { return append(v[:0], make([]float32, n)...) }

// reset starts a problem without anchors, whose best point is the origin.
func (q *problem) reset(origin []float32, unit float64) {
	dim := len(origin)
	if q.planes.Dim != dim {
		const stride = room + kernel.Lanes
		q.planes = kernel.Planes{X: make([]float32, dim*stride), Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}
		q.point, q.grad, q.oldGrad = make([]float32, dim), make([]float32, dim), make([]float32, dim)
	}
	q.origin, q.unit = append(q.origin[:0], origin...), unit
	q.count, q.terms = 0, q.terms[:0]
	q.best, q.lowest = zeros(q.best, dim), math.Inf(1)
}

// inward converts map coordinates. The result is valid until the next call.
func (q *problem) inward(x []float32) []float32 {
	for c, v := range x {
		q.point[c] = clamp((float64(v)-float64(q.origin[c]))/q.unit, farthest)
	}
	return q.point
}

func clamp(v, limit float64) float32 {
	if math.Abs(v) > limit {
		v = math.Copysign(limit, v)
	}
	return float32(v)
}

// result returns the best point in map coordinates.
func (q *problem) result() []float32 {
	for c, v := range q.best {
		q.best[c] = clamp(float64(v)*q.unit+float64(q.origin[c]), math.MaxFloat32)
	}
	return q.best
}

// add appends an anchor, given in the problem's coordinates, to the open term.
func (q *problem) add(x []float32, weight, target float64) {
	for c, v := range x {
		q.planes.X[c*q.planes.Stride+q.count] = v
	}
	q.weight[q.count], q.target[q.count] = float32(weight), float32(target)
	q.count++
}

// close ends the open term.
func (q *problem) close(f solver.Function) {
	for clear(q.point); q.count%kernel.Lanes != 0; {
		q.add(q.point, 0, -1)
	}
	q.terms = append(q.terms, term{f, q.count})
}

// value returns the objective at x, and leaves the pairs' factors in q.sq.
func (q *problem) value(x []float32) (sum float64) {
	for c, v := range x {
		q.planes.X[c*q.planes.Stride+room] = v
	}
	q.planes.Squares(q.sq[:], kernel.Block{Row: room, Rows: 1, Cols: q.count})
	lo := 0
	for _, t := range q.terms {
		sum += t.f.Eval(q.sq[lo:t.end], q.weight[lo:t.end], q.target[lo:t.end])
		lo = t.end
	}
	return sum
}

// gradient stores in q.grad the gradient where value was last called.
func (q *problem) gradient() {
	for c := range q.grad {
		clear(q.planes.Grad[c*q.planes.Stride:][:q.count])
		q.planes.Grad[c*q.planes.Stride+room] = 0
	}
	q.planes.Pull(q.sq[:], kernel.Block{Row: room, Rows: 1, Cols: q.count})
	for c := range q.grad {
		q.grad[c] = q.planes.Grad[c*q.planes.Stride+room]
	}
}

// consider makes x the best point if it is.
func (q *problem) consider(x []float32) bool {
	value := q.value(x)
	if !(value < q.lowest) {
		return false
	}
	q.lowest = value
	copy(q.best, x)
	return true
}

// descend improves the best point by gradient steps whose length comes from the
// last two gradients (Barzilai and Borwein), shortened when they overshoot. For
// one point that is as quick as L-BFGS, without its memory.
func (q *problem) descend() {
	const maxSteps, precision, longest = 24, 2e-3, 4.0 // the last two in units
	q.lowest = q.value(q.best)
	q.gradient()
	norm := math.Sqrt(kernel.Dot(q.grad, q.grad))
	step := 0.1 / norm
	for range maxSteps {
		if !(step*norm > precision) {
			return
		}
		step = min(step, longest/norm)
		kernel.Axpy(q.point, float32(-step), q.grad, q.best)
		if !q.consider(q.point) {
			step /= 4
			continue
		}
		q.grad, q.oldGrad = q.oldGrad, q.grad
		q.gradient()
		// The slope along the step shrank by this share of what it was.
		shrunk := 1 - kernel.Dot(q.grad, q.oldGrad)/(norm*norm)
		step /= max(shrunk, 0.125)
		norm = math.Sqrt(kernel.Dot(q.grad, q.grad))
	}
}
