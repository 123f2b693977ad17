package stress

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
)

// equation3 is that of the paper, pair by pair.
func equation3(g *graph.Frozen, x []float32, dim int, t float64) (sum float64) {
	n, edges := float64(g.Nodes()), float64(g.Edges())
	for i := range g.Nodes() {
		for j := range int32(i) {
			squared := points.Squared(points.Row(x, dim, i), points.Row(x, dim, j))
			if k := slices.Index(g.To[g.Start[i]:g.Start[i+1]], j); k >= 0 {
				sum += math.Pow(squared/math.Pow(float64(g.DistanceAt(g.Start[i]+k)), 2)-1, 2)
			} else {
				sum -= t * edges / (n*(n-1)/2 - edges + 1) * squared
			}
		}
	}
	return sum
}

func TestCOASTMinimisesEquation3(t *testing.T) {
	const k = 8
	r := rand.New(rand.NewPCG(1, 1))
	g := mesh(130, 11, func() float64 { return 0.5 + r.Float64() })
	for _, weight := range []float64{1e-4, 0.1, 10} {
		x, result, err := COAST(t.Context(), g, COASTOptions{Dim: k, K: k, T: weight})
		if got := equation3(g, x, k, weight); err != nil || math.Abs(got/result.Value-1) > 1e-5 || result.Gap > 1e-6*math.Abs(got) || math.Abs(result.Kept-1) > 1e-9 {
			t.Fatalf("t=%v: %+v, %v; directly %v", weight, result, err, got)
		}
		// Mixing the axes, even the flat ones, stays within the basis, and must gain nothing.
		for range 200 {
			mixed, mixing := slices.Clone(x), make([]float64, k*k)
			for at := range mixing {
				mixing[at] = r.NormFloat64() * math.Pow(10, -1-2*r.Float64())
			}
			points.AddTransformed(t.Context(), mixed, x, mixing, k)
			if got := equation3(g, mixed, k, weight); got < result.Value-1e-5*math.Abs(got) {
				t.Fatalf("t=%v: %v beats %+v", weight, got, result)
			}
		}
	}
}
