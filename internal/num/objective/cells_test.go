package objective

import (
	"math"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

func TestTheGradientOfCellsIsThatOfTheirValue(t *testing.T) {
	for _, dim := range []int{1, 2, 3, 11} {
		c := &Cells{
			Scale: 0.5, Stretch: 2, Dim: dim, Of: []int32{0, 1, -1, 2, 0, 2, 2}, Sizes: []float64{2, 1, 3},
			Targets: []float32{0, 1, 2, 1, 0, 3, 2, 3, 0}, Weights: []float32{0, 1, 4, 1, 0, 2, 4, 2, 0},
		}
		source, x := rng.New(1), make([]float32, len(c.Of)*dim)
		for k := range x {
			x[k] = float32(3 * source.Normal())
		}
		grad, unused := make([]float32, len(x)), make([]float32, len(x))
		c.Add(t.Context(), x, grad)
		for k, at := range x {
			const step = 1.0 / 128
			x[k] = at + step
			above := c.Add(t.Context(), x, unused)
			x[k] = at - step
			slope := (above - c.Add(t.Context(), x, unused)) / (2 * step)
			x[k] = at
			if math.Abs(slope-float64(grad[k])) > 1e-3 {
				t.Errorf("in %d dimensions, entry %d is %v, and the slope %v", dim, k, grad[k], slope)
			}
		}
	}
}
