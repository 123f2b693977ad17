package objective

import (
	"testing"

	"github.com/embedd/embedd/internal/num/kernel"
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
