package objective

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestARoughSampleIsTheSumOverItsPairs(t *testing.T) {
	for _, size := range [][3]int{{32, 9, 16}, {95, 14, 16}, {511, 31, 128}, {530, 64, 128}, {70, 256, 32}} {
		n, dim, side := size[0], size[1], size[2]
		r := rand.New(rand.NewPCG(4, uint64(n)))
		x := uniform(r, n*dim)
		for _, mass := range [][]float32{nil, uniform(r, n)} {
			sample, of := NewSample(n, dim, side, mass, kernel.Log1p), ones
			if mass != nil {
				of = mass
			}
			sample.Rough, sample.Scale = true, sample.pairsDrawn/float64(n*(n-1)/2)
			sample.Draw(t.Context(), rng.New(1))
			group, first := make([]int, n), make([]bool, n)
			for g := range sample.groups {
				for k, i := range sample.order[g*n/sample.groups : (g+1)*n/sample.groups] {
					group[i], first[i] = g, k < side
				}
			}
			want, wantGrad := naive(x, dim, func(i, j int, d float64) (float64, float64) {
				if group[i] != group[j] || first[i] == first[j] {
					return 0, 0
				}
				w := float64(of[i] * of[j])
				return w * math.Log1p(d*d), w * 2 * d / (1 + d*d)
			})
			grad := make([]float32, len(x))
			expect(t, "rough sample", 1e-4, sample.Add(t.Context(), x, grad), want, grad, wantGrad)
		}
	}
}
