package recipe

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
	"github.com/embedd/embedd/solver/tuning"
)

func TestSettlingSomeNodesBringsThemBackAndMovesNoOther(t *testing.T) {
	const n, groups = 900, 6
	var g graph.Graph
	source, task := rng.New(1), Task{}
	for i := range n {
		g.Add(strconv.Itoa(i))
		task.Vectors = append(task.Vectors, []float32{float32(i % groups), float32(source.Float())})
	}
	for i := groups; i < n; i++ {
		for range 5 {
			g.SetEdge(int32(i), int32(i-groups*(1+source.IntN(i/groups))), graph.Edge{Weight: 1 + source.Float(), Distance: 1})
		}
	}
	g.SetEdge(100, 101, graph.Edge{Weight: -1, Distance: 1})
	task.Graph, _ = g.Freeze()
	for _, dim := range []int{2, 5} {
		if dim == 2 {
			task.Weights = nil // for the kernel that takes no masses
		} else {
			task.Weights = slices.Repeat([]float32{1, 2}, n/2)
		}
		plan, err := New(t.Context(), task, Options{Dim: dim})
		if err != nil {
			t.Fatal(err)
		}
		solved, _, _ := plan.Solve(t.Context())
		x, nodes := slices.Clone(solved), []int32(nil)
		for i := int32(0); i < n; i += 5 {
			nodes = append(nodes, i)
			jitter(points.Row(x, dim, i), 1, &source)
		}
		best, shaken := plan.Distortion(t.Context(), solved), plan.Distortion(t.Context(), x)
		region := Region{
			Graph: task.Graph, Strength: tuning.Strengths(t.Context(), task.Graph), X: x, Free: nodes, Hold: make([]float32, len(nodes)),
			Sample: solved, Crowd: n, Mass: masses(task.Weights), SampleMass: masses(task.Weights), Centre: points.Mean(x, dim), Unit: 1,
		}
		_, err = region.Settle(t.Context(), Options{Dim: dim})
		if got := plan.Distortion(t.Context(), x); err != nil || got-best > 0.2*(shaken-best) {
			t.Errorf("in %d dimensions, %v was shaken to %v and settles at %v: %v", dim, best, shaken, got, err)
		}
		for i := range n {
			if i%5 != 0 && !slices.Equal(points.Row(x, dim, i), points.Row(solved, dim, i)) {
				t.Fatalf("node %d has moved", i)
			}
		}
	}
}

func TestTheCostsOfTheNodesAddUpToThatOfTheEdges(t *testing.T) {
	g := shapes.Communities(14, 50, 1)
	p, source := newNeighbors(t.Context(), Task{Graph: g}, Options{Dim: 2, K: 15}), rng.New(1)
	x := make([]float32, 2*g.Nodes())
	jitter(x, 5, &source)
	want := p.edgeDistortion(t.Context(), x) / float64(g.Nodes())
	points.Scale(x, 3)
	if got := points.Mean(EdgeCosts(t.Context(), g, g.Nodes(), x, 3, p.opt), 1)[0]; math.Abs(float64(got)/want-1) > 1e-4 {
		t.Errorf("got %v, want %v", got, want)
	}
}
