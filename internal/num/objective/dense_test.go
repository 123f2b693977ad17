package objective

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestDenseGivesBackItsTargets(t *testing.T) {
	for small, modulus := range map[bool]int{false: 1 << 24, true: 255} {
		target := func(i, j int) float32 {
			if i == j {
				return 0
			}
			return float32(1 + (2000*max(i, j)+min(i, j))%modulus)
		}
		for _, n := range []int{1, 2, 7, stripTile, stripTile + 1, 2*stripTile + 13} {
			dense, row := NewDense(n, Loss{Func: kernel.Stress, Stress: true, Dim: 2}, small), make([]float32, n)
			for i := range n {
				for j := range row {
					row[j] = target(i, j)
				}
				dense.SetRow(i, row)
			}
			for i := range n {
				dense.Targets(row, i)
				for j, got := range row {
					if got != target(i, j) {
						t.Fatalf("of %d items, %d and %d have the target %v", n, i, j, got)
					}
				}
			}
		}
	}
}

func TestDenseStressIsTheSameByItsOwnKernels(t *testing.T) {
	const n = stripTile + 27
	source := rng.New(1)
	filled := func(loss Loss, small bool) *Dense {
		dense := NewDense(n, loss, small)
		for i := range n {
			dense.SetRow(i, slices.Repeat([]float32{1, 2, 0, 3, 200}, n/5+1))
		}
		return dense
	}
	for dim := 1; dim <= 4; dim++ {
		for _, mass := range [][]float32{nil, slices.Repeat([]float32{0.5, 2, 1}, n)[:n]} {
			x, want := make([]float32, n*dim), make([]float32, n*dim)
			source.Direction(x, 50)
			plain := filled(Loss{Func: kernel.Stress, Dim: dim, Mass: mass}, false).Add(t.Context(), x, want)
			for _, small := range []bool{false, true} {
				got := make([]float32, len(x))
				value := filled(Loss{Func: kernel.Stress, Stress: true, Dim: 2, Mass: mass}, small).InDim(dim).Add(t.Context(), x, got)
				if math.Abs(value/plain-1) > 1e-4 || points.Distance(got, want) > 2e-4*math.Sqrt(kernel.Dot(want, want)) {
					t.Errorf("in %d dimensions the value is %v for %v, and the gradients are %v apart", dim, value, plain, points.Distance(got, want))
				}
			}
		}
	}
}
