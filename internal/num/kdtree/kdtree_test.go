package kdtree

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/points"
)

func TestSearchMatchesAFullScan(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		n, dim := r.IntN(400), 1+r.IntN(5)
		x := make([]float32, (n+1)*dim)
		for i := range x {
			x[i] = float32(r.IntN(30)) // with many ties
		}
		q, found := x[n*dim:], Nearest{K: 1 + r.IntN(20)}
		New(x[:n*dim], dim).Search(q, &found, func(row int32) int32 { return row - row%2*(row+1) })
		var got, want []float64
		for _, hit := range found.Take() {
			got = append(got, hit.Distance)
		}
		for i := 0; i < n; i += 2 {
			want = append(want, points.Distance(q, points.Row(x, dim, i)))
		}
		if slices.Sort(want); !slices.Equal(got, want[:min(found.K, len(want))]) {
			t.Fatalf("got %v, want the start of %v", got, want)
		}
	}
}
