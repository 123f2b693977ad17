package recipe

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
	"github.com/embedd/embedd/solver"
)

const arcLength = 1.5 * math.Pi

// arc returns points on three quarters of the unit circle, in random order, and how far along it each lies.
func arc(n int) (x []float32, along []float64) {
	source := rng.New(1)
	for _, rank := range source.Perm(n) {
		angle := arcLength * (float64(rank) + 0.3*source.Float()) / float64(n)
		x, along = append(x, float32(math.Cos(angle)), float32(math.Sin(angle))), append(along, angle)
	}
	return x, along
}

// nearestGraph links each point of the plane to its k nearest, by sorting all.
func nearestGraph(x []float32, k int) *graph.Frozen {
	n := len(x) / 2
	return shapes.Build(n, func(link shapes.Link) {
		for i := range n {
			apart := func(j int) float64 { return points.Distance(points.Row(x, 2, i), points.Row(x, 2, j)) }
			order := make([]int, n)
			for j := range order {
				order[j] = j
			}
			slices.SortFunc(order, func(a, b int) int { return cmp.Compare(apart(a), apart(b)) })
			for _, j := range order[1 : k+1] {
				link(i, j, apart(j))
			}
		}
	})
}

func TestAnArcGivenAsAMatrixIsUnrolled(t *testing.T) {
	x, along := arc(400)
	matrix := shapes.Matrix(x, 2)
	for method, tolerance := range map[string]float64{"isomap": 0.005, "mvu": 0.03} {
		for _, k := range []int{4, 15} {
			line := embed(t.Context(), t, matrix, Options{Distances: true, Method: method, K: k})
			worst := 0.0
			for i := range along {
				for j := range i {
					got := points.Distance(points.Row(line, 2, i), points.Row(line, 2, j))
					worst = max(worst, math.Abs(got-math.Abs(along[i]-along[j])))
				}
			}
			if worst > tolerance*arcLength {
				t.Errorf("%s, k=%d: a distance along the arc is off by %v", method, k, worst)
			}
		}
	}
}

func TestALocalMethodSeesAMatrixAsItsNearestNeighbours(t *testing.T) {
	x, _ := arc(400)
	matrix, nearest := shapes.Matrix(x, 2), nearestGraph(x, 15)
	for _, method := range []string{"isomap", "mvu", "coast"} {
		opt := Options{Distances: true, Method: method}
		got, want := embed(t.Context(), t, matrix, opt), embed(t.Context(), t, nearest, opt)
		solver.Align(t.Context(), got, want, 2)
		if off := points.Distance(got, want) / math.Sqrt(400) / points.Radius(want, 2); !(off < 0.02) {
			t.Errorf("%s: the maps differ by %v of the radius", method, off)
		}
	}
}
