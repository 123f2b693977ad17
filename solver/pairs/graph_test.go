package pairs

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

func TestGraphNeighborsOfAMatrixAreTheNearest(t *testing.T) {
	const n, k = 200, 5
	x, source := make([]float32, 3*n), rng.New(1)
	for i := range x {
		x[i] = float32(source.Normal())
	}
	matrix := shapes.Matrix(x, 3)
	lengths := shapes.PathLengths(matrix)
	want := map[[2]int32]float32{} // how many ends chose a pair
	for i, row := range lengths {
		reach := slices.Sorted(slices.Values(row))[k]
		for j, length := range row {
			if j != i && length <= reach {
				want[[2]int32{int32(min(i, j)), int32(max(i, j))}]++
			}
		}
	}
	g, err := GraphNeighbors(t.Context(), matrix, k)
	if err != nil || g.Edges() != len(want) {
		t.Fatalf("got %d edges, %v; want %d", g.Edges(), err, len(want))
	}
	edges := Edges(g)
	for at, i := range edges.I {
		j := edges.J[at]
		if edges.Weight[at] != want[[2]int32{i, j}] || math.Abs(float64(edges.Target[at])-lengths[i][j]) > 1e-5 {
			t.Errorf("the edge %d-%d has the weight %v and the length %v", i, j, edges.Weight[at], edges.Target[at])
		}
	}
}

func TestGraphDistancesBesideAHubAreAllFound(t *testing.T) {
	const leaves, maxLength = 700, 20
	star := shapes.Build(leaves+1, func(link shapes.Link) {
		for i := 1; i <= leaves; i++ {
			link(0, i, float64(leaves+1-i))
		}
	})
	want := maxLength // the hub's own pairs
	for a := 1; a <= maxLength; a++ {
		want += max(0, maxLength-2*a)
	}
	if got, err := GraphDistances(t.Context(), star, Sampling{MaxLength: maxLength}); err != nil || len(got.I) != want {
		t.Errorf("got %d pairs, %v; want %d", len(got.I), err, want)
	}
}
