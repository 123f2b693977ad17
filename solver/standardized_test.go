package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestStandardizingAgreesWithAnSVD(t *testing.T) {
	const n = 500
	for _, dim := range []int{3, 40} {
		x, source := make([]float32, n*dim), rng.New(1)
		for _, noise := range []float64{1, 0.2, 0.01, 1e-5} { // from anywhere, and then from ever nearer
			for k := range x {
				x[k] += float32(noise * source.Normal())
			}
			points.Center(x, dim)
			var u, v, want mat.Dense
			var svd mat.SVD
			before := mat.NewDense(n, dim, nil)
			before.Apply(func(r, c int, _ float64) float64 { return float64(x[r*dim+c]) }, before)
			svd.Factorize(before, mat.SVDThin)
			svd.UTo(&u)
			svd.VTo(&v)
			want.Mul(&u, v.T())
			Standardized().Project(t.Context(), x, dim)
			for k, got := range x {
				if exact := math.Sqrt(n) * want.At(k/dim, k%dim); !(math.Abs(float64(got)-exact) < 1e-5) {
					t.Fatalf("%d dimensions, noise %g: coordinate %d is %v, not %v", dim, noise, k, got, exact)
				}
			}
		}
	}
}
