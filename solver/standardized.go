package solver

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/points"
)

type standardized struct{}

// Standardized is the constraint that the coordinates have mean 0 and variance
// 1 and are uncorrelated (section 2.4 of the paper). It spreads the items even
// when all pairs attract. It needs more items than dimensions, and costs
// O(n·dim²) per step.
func Standardized() Constraint { return standardized{} }

// NaturalLength returns the root-mean-square distance between the items of any
// standardized embedding (equation 2.7). Targets should be rescaled to it.
func NaturalLength(items, dim int) float64 {
	return math.Sqrt(2 * float64(items) * float64(dim) / float64(items-1))
}

func (standardized) check(items, dim int) error {
	if items <= dim {
		return fmt.Errorf("solver: %d items cannot be standardized in %d dimensions; use more items or fewer dimensions", items, dim)
	}
	return nil
}

// Project multiplies the centred x by the inverse square root of its
// covariance, which equals the paper's √n·UVᵀ without an SVD of x.
func (standardized) Project(ctx context.Context, x []float32, dim int) {
	points.Center(x, dim)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(dim, points.Gram(ctx, x, x, dim)), true) {
		return // x is not finite, which the objective then reports
	}
	var vectors, scaled, root mat.Dense
	eigen.VectorsTo(&vectors)
	values, n := eigen.Values(nil), float64(len(x)/dim)
	scaled.Apply(func(_, c int, v float64) float64 {
		// A direction without spread stays flat instead of dividing by 0.
		return v / math.Sqrt(max(values[c], 1e-12*values[dim-1], 1e-60)/n)
	}, &vectors)
	root.Mul(&scaled, vectors.T())
	points.Transform(ctx, x, root.RawMatrix().Data, dim)
}

// Tangent is equation 5.10, with the symmetric part of VᵀX so that it holds for
// any direction and not only for gradients.
func (standardized) Tangent(ctx context.Context, x, v []float32, dim int) {
	cross, n := points.Gram(ctx, x, v, dim), float64(len(x)/dim)
	for r := range dim {
		for c := range r + 1 {
			mean := -(cross[r*dim+c] + cross[c*dim+r]) / (2 * n)
			cross[r*dim+c], cross[c*dim+r] = mean, mean
		}
	}
	points.AddTransformed(ctx, v, x, cross, dim)
}
