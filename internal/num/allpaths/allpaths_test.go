package allpaths

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestVisitAgreesWithSingleSearches(t *testing.T) {
	for seed := range uint64(40) {
		source := rng.New(seed)
		// The span makes a path, a bushy tree or something between, and chords close cycles.
		n, span, chords := 1+source.IntN(1<<(seed%11)), 1<<source.IntN(10), []int{0, 1, 2, 20}[source.IntN(4)]
		var g graph.Graph
		for i := range n {
			if g.Add(fmt.Sprint(i)); i > 0 {
				for range 1 + chords*(i%2) {
					length := math.Pow(0.01+source.Float(), float64(seed%3))
					g.SetEdge(int32(i), int32(i-1-source.IntN(min(i, span))), graph.Edge{Weight: 1, Distance: length})
				}
			}
		}
		frozen, _ := g.Freeze()
		visits := make([]atomic.Int32, n)
		bound := Bound(frozen)
		Visit(t.Context(), frozen, func(i int32, row []float32) {
			visits[i].Add(1)
			if _, want := frozen.Paths().From(i, 0); !slices.Equal(row, want) {
				t.Errorf("seed %d, from %d: got %v, want %v", seed, i, row, want)
			}
			if slices.Max(row) > 1.0001*bound {
				t.Errorf("seed %d: a path of %v exceeds the bound %v", seed, slices.Max(row), bound)
			}
		})
		for i := range visits {
			if visits[i].Load() != 1 {
				t.Fatalf("seed %d: node %d was visited %d times", seed, i, visits[i].Load())
			}
		}
	}
}
