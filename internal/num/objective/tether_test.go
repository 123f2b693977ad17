package objective

import (
	"math"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

func TestATethersGradientIsThatOfItsValue(t *testing.T) {
	const items, step = 5, 1e-2
	source := rng.New(1)
	for dim := 1; dim <= 3; dim++ {
		tether := &Tether{Rest: make([]float32, items*dim), Stiffness: []float32{1, 0, 2, 0.5, 1}, Reach: 2}
		x, grad, unused := make([]float32, items*dim), make([]float32, items*dim), make([]float32, items*dim)
		source.Direction(x, 5)
		source.Direction(tether.Rest, 1)
		tether.Add(t.Context(), x, grad)
		for c, at := range x {
			x[c] = at + step
			above := tether.Add(t.Context(), x, unused)
			x[c] = at - step
			want := (above - tether.Add(t.Context(), x, unused)) / (2 * step)
			if x[c] = at; math.Abs(float64(grad[c])-want) > 1e-3 {
				t.Errorf("%d dimensions: slope %d is %v, want %v", dim, c, grad[c], want)
			}
		}
	}
}
