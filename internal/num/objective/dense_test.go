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
	target := func(i, j int) float32 {
		if i == j {
			return 0
		}
		return float32(1000*max(i, j) + min(i, j))
	}
	for _, n := range []int{1, 2, 7, stripTile, stripTile + 1, 2*stripTile + 13} {
		dense, row := NewDense(n, 2, nil, kernel.Stress), make([]float32, n)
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

func TestDenseStressIsTheSameByItsOwnKernel(t *testing.T) {
	const n = stripTile + 27
	source := rng.New(1)
	for dim := 1; dim <= 4; dim++ {
		for _, mass := range [][]float32{nil, slices.Repeat([]float32{0.5, 2, 1}, n)[:n]} {
			dense, x := NewDense(n, dim, mass, kernel.Stress), make([]float32, n*dim)
			source.Direction(x, 50)
			for i := range n {
				dense.SetRow(i, slices.Repeat([]float32{1, 2, 0, 3, 7}, n))
			}
			want, got := make([]float32, len(x)), make([]float32, len(x))
			plain := dense.Add(t.Context(), x, want)
			dense.Stress = true
			if value := dense.Add(t.Context(), x, got); math.Abs(value/plain-1) > 1e-5 || points.Distance(got, want) > 1e-4*math.Sqrt(kernel.Dot(want, want)) {
				t.Errorf("in %d dimensions the value is %v for %v, and the gradients are %v apart", dim, value, plain, points.Distance(got, want))
			}
		}
	}
}
