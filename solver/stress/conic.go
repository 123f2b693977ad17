package stress

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// conic is the convex function yᵀ·quadratic·y + linearᵀy + constant of a flattened symmetric
// matrix, to be minimised over the semidefinite ones.
type conic struct {
	k         int
	quadratic *mat.SymDense
	linear    []float64
	constant  float64
}

func newConic(k int) *conic {
	return &conic{k: k, quadratic: mat.NewSymDense(k*(k+1)/2, nil), linear: make([]float64, k*(k+1)/2)}
}

// offDiagonal is the factor that makes flattening keep inner products.
func offDiagonal(l, m int) float64 {
	if l == m {
		return 1
	}
	return math.Sqrt2
}

// flatten stores a symmetric matrix's lower triangle in dst, row by row.
func flatten(dst []float64, k int, at func(l, m int) float64) []float64 {
	for l := range k {
		for m := range l + 1 {
			dst[l*(l+1)/2+m] = offDiagonal(l, m) * at(l, m)
		}
	}
	return dst
}

func (p *conic) matrix(y []float64) *mat.SymDense {
	out := mat.NewSymDense(p.k, nil)
	for l := range p.k {
		for m := range l + 1 {
			out.SetSym(l, m, y[l*(l+1)/2+m]/offDiagonal(l, m))
		}
	}
	return out
}

func (p *conic) value(y []float64) float64 {
	v := mat.NewVecDense(len(y), y)
	return mat.Inner(v, p.quadratic, v) + floats.Dot(p.linear, y) + p.constant
}

// solve follows the central path of the barrier −μ·log det Y by Newton's method (Boyd and
// Vandenberghe, chapter 11). After a step that is short in the barrier's norm, the gradient is
// itself semidefinite, and so certifies a gap of at most μ·k.
func (p *conic) solve(ctx context.Context, gap float64, result *COASTResult, progress func(float64)) (*mat.SymDense, error) {
	y := flatten(make([]float64, len(p.linear)), p.k, func(l, m int) float64 { return map[bool]float64{true: 1}[l == m] })
	v := mat.NewVecDense(len(y), y)
	floats.Scale(math.Abs(floats.Dot(p.linear, y))/(2*mat.Inner(v, p.quadratic, v)), y) // the best multiple
	mu := (math.Abs(p.value(y)) + p.constant) / float64(p.k)
	for range 1000 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		step, length, ok := p.newton(y, mu)
		if !ok {
			break
		}
		if length >= 0.5 {
			p.search(y, step, mu, length)
			continue
		}
		floats.Add(y, step)
		result.Value, result.Gap = p.value(y), mu*float64(p.k)
		share := result.Gap / max(math.Abs(result.Value), 1e-3*p.constant)
		if progress(min(1, max(0, math.Log(share)/math.Log(gap)))); share <= gap {
			return p.matrix(y), nil
		}
		mu /= 5
	}
	return nil, errors.New("stress: COAST did not reach its optimality gap; try a smaller k or t, or pivotmds")
}

// newton returns the step, and a bound on its length in the barrier's norm.
func (p *conic) newton(y []float64, mu float64) (step []float64, length float64, ok bool) {
	var factors mat.Cholesky
	var inverse mat.SymDense
	if !factors.Factorize(p.matrix(y)) {
		return nil, 0, false
	}
	_ = factors.InverseTo(&inverse) // it is ill-conditioned near the end, as it should be
	size := len(y)
	hessian, grad, row := mat.NewSymDense(size, nil), mat.NewVecDense(size, nil), make([]float64, size)
	for a := range p.k {
		for b := range a + 1 {
			at := a*(a+1)/2 + b
			flatten(row, a+1, func(l, m int) float64 {
				return offDiagonal(a, b) * (inverse.At(a, l)*inverse.At(b, m) + inverse.At(a, m)*inverse.At(b, l)) / 2
			})
			for other, v := range row[:at+1] {
				hessian.SetSym(at, other, 2*p.quadratic.At(at, other)+mu*v)
			}
		}
	}
	grad.MulVec(p.quadratic, mat.NewVecDense(size, y))
	down := floats.AddScaledTo(row, p.linear, 2, grad.RawVector().Data)
	floats.AddScaled(down, -mu, flatten(make([]float64, size), p.k, inverse.At))
	floats.Scale(-1, down)
	if !factors.Factorize(hessian) {
		return nil, 0, false
	}
	_ = factors.SolveVecTo(grad, mat.NewVecDense(size, down))
	return grad.RawVector().Data, math.Sqrt(floats.Dot(down, grad.RawVector().Data) / mu), true
}

// search takes as much of a step as lowers the barrier problem; 1/(1 + length) of it always does.
func (p *conic) search(y, step []float64, mu, length float64) {
	barrier := func(y []float64) float64 {
		var factors mat.Cholesky
		if !factors.Factorize(p.matrix(y)) {
			return math.Inf(1)
		}
		return p.value(y)/mu - factors.LogDet()
	}
	share, before, trial := 1.0, barrier(y), make([]float64, len(y))
	for share > 1/(1+length) && barrier(floats.AddScaledTo(trial, y, share, step)) > before-0.1*share*length*length {
		share *= 0.7
	}
	floats.AddScaled(y, share, step)
}
