package pairs

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/solver"
)

// line returns vectors at the squares 0, 1, 4, 9, so that each one's nearest is the one before.
func line(n int) (vectors [][]float32) {
	for i := range n {
		vectors = append(vectors, []float32{float32(i * i)})
	}
	return vectors
}

func ExamplePreserveDistances() {
	ctx := context.Background()
	distances, _ := VectorDistances(ctx, [][]float32{{0, 0, 0}, {3, 0, 0}, {0, 0, 4}}, Sampling{})
	x, _, err := PreserveDistances(3, 2, distances, false).Solve(ctx, 1, solver.Options{})
	fmt.Printf("%.2f %v\n", distances.Distances(x, 2), err)
	// Output: [3.00 4.00 5.00] <nil>
}

func TestNeighboursAndPathsOnALine(t *testing.T) {
	const n = 300
	g, _ := VectorNeighbors(t.Context(), line(n), 1, false)
	if edges := Edges(g); len(edges.I) != n-1 || !slices.Equal(edges.Weight[:3], []float32{2, 1, 1}) || !slices.Equal(edges.Target[:3], []float32{1, 3, 5}) {
		t.Fatalf("got %+v", edges)
	}
	wide, _ := GraphNeighbors(t.Context(), g, 2)
	if straight, _ := VectorNeighbors(t.Context(), line(n), 2, false); !slices.Equal(wide.To, straight.To) || !slices.Equal(wide.Distance, straight.Distance) {
		t.Error("along a line, paths give other neighbours than the vectors")
	}
	for _, s := range []Sampling{{}, {MaxLength: 10_000}, {Share: 0.25, Seed: 1}} {
		want := 0.0
		all := All(n)
		for k, i := range all.I {
			if j := all.J[k]; s.MaxLength == 0 || float64(j*j-i*i) <= s.MaxLength {
				want += map[bool]float64{true: 1, false: s.Share}[s.Share == 0]
			}
		}
		along, _ := GraphDistances(t.Context(), g, s)
		straight, _ := VectorDistances(t.Context(), line(n), s)
		for _, got := range []solver.Term{along, straight} {
			if math.Abs(float64(len(got.I))-want) > 0.1*s.Share*want || !slices.Equal(got.Target, got.Distances(slices.Concat(line(n)...), 1)) {
				t.Errorf("%+v gives %d pairs, want %v, or wrong targets", s, len(got.I), want)
			}
		}
	}
}

func TestDissimilarPairsAreAllThatIsLeftAtMost(t *testing.T) {
	got := Dissimilar(4, solver.Term{I: []int32{1, 0, 0, 0}, J: []int32{2, 1, 2, 3}}, 99, 1)
	if slices.Sort(got.I); !slices.Equal(got.I, []int32{1, 2}) || !slices.Equal(got.J, []int32{3, 3}) || got.Weight[0] != -1 {
		t.Errorf("got %+v", got)
	}
}

func TestRecipesGiveWhatTheirNamesSay(t *testing.T) {
	vectors := line(40)
	for i := range 20 {
		vectors[i][0] += 1e5
	}
	g, _ := VectorNeighbors(t.Context(), vectors, 8, false)
	problem := PreserveNeighbors(g, 2, 1)
	x, _, err := problem.Solve(t.Context(), 1, solver.Options{Constraint: solver.Standardized()})
	median := func(term solver.Term) float32 {
		return slices.Sorted(slices.Values(term.Distances(x, 2)))[len(term.I)/2]
	}
	if err != nil || median(problem.Terms[0]) > median(problem.Terms[1])/3 {
		t.Errorf("neighbours lie %v apart, and others %v; %v", median(problem.Terms[0]), median(problem.Terms[1]), err)
	}
	// A standardized line has the natural length, and so fits its rescaled distances.
	distances, _ := VectorDistances(t.Context(), line(3), Sampling{})
	even := slices.Concat(line(3)...)
	solver.Standardized().Project(t.Context(), even, 1)
	if worst := slices.Max(PreserveDistances(3, 1, distances, true).Terms[0].Distortions(even, 1)); worst > 1e-9 {
		t.Errorf("the distortion is %v", worst)
	}
}
