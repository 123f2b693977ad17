package solver

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/points"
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
	gram, n := points.Gram(ctx, x, x, dim), float64(len(x)/dim)
	if root := nearInverseRoot(ctx, gram, n, dim); root != nil {
		points.Transform(ctx, x, root, dim)
		return
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(dim, gram), true) {
		return // x is not finite, which the objective then reports
	}
	var vectors, scaled, root mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	scaled.Apply(func(_, c int, v float64) float64 {
		// A direction without spread stays flat instead of dividing by 0.
		return v / math.Sqrt(max(values[c], 1e-12*values[dim-1], 1e-60)/n)
	}, &vectors)
	root.Mul(&scaled, vectors.T())
	points.Transform(ctx, x, root.RawMatrix().Data, dim)
}

// nearInverseRoot returns (gram/n)^(−1/2) by the Newton-Schulz iteration. After a step
// along the tangent that matrix is close to the identity, and a few products then cost far
// less than its eigenvectors. It returns nil if the matrix is small, or not so close.
func nearInverseRoot(ctx context.Context, gram []float64, n float64, dim int) []float64 {
	const fewest, most = 32, 6 // dimensions, and steps
	if dim < fewest {
		return nil
	}
	// c is z·gram/n·z, and tends to the identity.
	c, z, step := make([]float32, len(gram)), make([]float32, len(gram)), make([]float64, len(gram))
	for k, v := range gram {
		c[k] = float32(v / n)
	}
	for r := range dim {
		z[r*dim+r] = 1
	}
	for range most {
		gap := 0.0 // the largest row sum of |c − identity|, which bounds its eigenvalues
		for r := range dim {
			sum := 0.0
			for k := r * dim; k < (r+1)*dim; k++ {
				identity := 0.0
				if k == r*dim+r {
					identity = 1
				}
				sum, step[k] = sum+math.Abs(float64(c[k])-identity), (3*identity-float64(c[k]))/2
			}
			gap = max(gap, sum)
		}
		if !(gap < 0.9) {
			return nil
		}
		if points.Transform(ctx, z, step, dim); gap < 3e-4 { // each step squares it
			for k, v := range z {
				step[k] = float64(v)
			}
			return step
		}
		points.Transform(ctx, c, step, dim)
		points.Transform(ctx, c, step, dim)
	}
	return nil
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
