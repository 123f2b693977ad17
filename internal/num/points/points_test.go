package points

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

func TestProductsAndMeansMatchPlainLoops(t *testing.T) {
	source := rng.New(1)
	random := func(n int) []float32 {
		v := make([]float32, n)
		source.Direction(v, math.Sqrt(float64(n)))
		return v
	}
	for _, dim := range []int{1, 2, 3, 5, 7, 12, 13, 16, 17, 40} {
		for _, n := range []int{1, 7, 100, 20_011 / dim} {
			a, b, m := random(n*dim), random(n*dim), make([]float64, dim*dim)
			for k := range m {
				m[k] = source.Normal()
			}
			gram, sum, moved, mean := Gram(t.Context(), a, b, dim), slices.Clone(b), slices.Clone(a), Mean(a, dim)
			AddTransformed(t.Context(), sum, a, m, dim)
			Shift(moved, mean, -1)
			for i := range n {
				for c := range dim {
					sum[i*dim+c] -= b[i*dim+c]
					moved[i*dim+c] += mean[c] - a[i*dim+c]
					for r := range dim {
						gram[r*dim+c] -= float64(a[i*dim+r] * b[i*dim+c])
						sum[i*dim+c] -= a[i*dim+r] * float32(m[r*dim+c])
					}
				}
			}
			for k, v := range a {
				mean[k%dim] -= v / float32(n)
			}
			if slices.ContainsFunc(gram, func(v float64) bool { return !(math.Abs(v) < 1e-3) }) ||
				slices.ContainsFunc(slices.Concat(sum, moved, mean), func(v float32) bool { return !(v*v < 1e-8) }) {
				t.Errorf("%d points in %d dimensions differ", n, dim)
			}
		}
	}
}
