package solver

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/rng"
)

// meanCurvature estimates the mean diagonal entry of the Hessian at x by
// Hutch++ (Meyer, Musco, Musco and Woodruff, 2020): the trace is taken exactly
// on a sketch of the dominant eigenvectors, and by random probes on the rest.
// It costs ten Hessian-vector products, each a central difference of gradients.
func meanCurvature(ctx context.Context, obj Objective, x []float32, seed uint64) float32 {
	const sketches, probes = 3, 4
	source := rng.New(seed, rng.Key("trace"))
	var basis [][]float32
	trace := 0.0
	for range min(sketches, len(x)) {
		q := deflate(hessianTimes(ctx, obj, x, signs(&source, len(x))), basis)
		if norm := math.Sqrt(kernel.Dot(q, q)); norm > 0 {
			kernel.Scale(q, float32(1/norm), q)
			basis = append(basis, q)
			trace += kernel.Dot(q, hessianTimes(ctx, obj, x, q))
		}
	}
	for range probes {
		v := deflate(signs(&source, len(x)), basis)
		trace += kernel.Dot(v, hessianTimes(ctx, obj, x, v)) / probes
	}
	// Away from a minimum the trace can be negative; its size still sets the scale.
	return float32(max(math.Abs(trace)/float64(len(x)), 1e-30))
}

func signs(source *rng.Source, n int) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = float32(2*source.IntN(2) - 1)
	}
	return v
}

// deflate removes from v its part along an orthonormal basis.
func deflate(v []float32, basis [][]float32) []float32 {
	for _, q := range basis {
		kernel.Axpy(v, float32(-kernel.Dot(q, v)), q, v)
	}
	return v
}

func hessianTimes(ctx context.Context, obj Objective, x, v []float32) []float32 {
	ahead, behind, moved := make([]float32, len(x)), make([]float32, len(x)), make([]float32, len(x))
	length := kernel.Dot(v, v)
	if length == 0 {
		return ahead
	}
	// A thousandth of the embedding's size balances truncation against float32 rounding.
	h := float32(1e-3 * math.Sqrt(max(kernel.Dot(x, x), 1e-12)/length))
	kernel.Axpy(moved, h, v, x)
	obj.Eval(ctx, moved, ahead)
	kernel.Axpy(moved, -h, v, x)
	obj.Eval(ctx, moved, behind)
	kernel.Axpy(ahead, -1, behind, ahead)
	kernel.Scale(ahead, 1/(2*h), ahead)
	return ahead
}
