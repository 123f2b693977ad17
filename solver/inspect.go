package solver

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
)

// Distances returns the distance of each pair in an embedding.
func (t Term) Distances(x []float32, dim int) []float32 {
	distances := make([]float32, len(t.I))
	for k, i := range t.I {
		distances[k] = float32(points.Distance(points.Row(x, dim, i), points.Row(x, dim, t.J[k])))
	}
	return distances
}

// Distortions returns the weighted distortion of each pair in an embedding.
func (t Term) Distortions(x []float32, dim int) []float32 {
	values, one := t.Distances(x, dim), []float32{1}
	for k, d := range values {
		pair := t.slice(k, k+1)
		if values[k] = d * d; pair.Weight == nil {
			pair.Weight = one
		}
		values[k] = float32(t.Function.Eval(values[k:k+1], pair.Weight, pair.Target))
	}
	return values
}

func (t Term) slice(lo, hi int) Term {
	if t.I, t.J = t.I[lo:hi], t.J[lo:hi]; t.Weight != nil {
		t.Weight = t.Weight[lo:hi]
	}
	if t.Target != nil {
		t.Target = t.Target[lo:hi]
	}
	return t
}

// pick returns a copy of the listed pairs.
func (t Term) pick(pairs []int32) Term {
	out := Term{I: slices.Clone(pairs), J: slices.Clone(pairs), Function: t.Function}
	for k, pair := range pairs {
		out.I[k], out.J[k] = t.I[pair], t.J[pair]
	}
	if t.Weight != nil {
		out.Weight = points.Gather(t.Weight, 1, pairs)
	}
	if t.Target != nil {
		out.Target = points.Gather(t.Target, 1, pairs)
	}
	return out
}

// Align turns, mirrors and shifts x so that it comes closest to a target of the same
// shape (orthogonal Procrustes, section 2.4.5 of the paper). It changes no distance.
func Align(ctx context.Context, x, target []float32, dim int) {
	rigid.Align(ctx, x, target, dim, points.Indices(len(x)/dim), nil)
}
