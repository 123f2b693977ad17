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
		plan, err := New(task, Options{Dim: dim})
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
		got, _, err := plan.Settle(t.Context(), x, nodes, make([]float32, len(nodes)))
		if err != nil || math.Abs(got/plan.Distortion(t.Context(), x)-1) > 1e-5 || got-best > 0.2*(shaken-best) {
			t.Errorf("in %d dimensions, %v was shaken to %v and settles at %v or %v: %v", dim, best, shaken, got, plan.Distortion(t.Context(), x), err)
		}
		for i := range n {
			if i%5 != 0 && !slices.Equal(points.Row(x, dim, i), points.Row(solved, dim, i)) {
				t.Fatalf("node %d has moved", i)
			}
		}
	}
}

func TestCopiesFollowTheOriginalsThatSettle(t *testing.T) {
	const originals, n = 600, 700
	task := Task{Graph: shapes.Communities(14, 50, 1), Originals: make([]int32, n)}
	for i := range int32(n) {
		task.Originals[i] = i % originals
	}
	plan, err := New(task, Options{})
	if err != nil || !plan.CanSettle() {
		t.Fatal("it cannot settle", err)
	}
	solved, _, _ := plan.Solve(t.Context())
	x, source, nodes := slices.Clone(solved), rng.New(1), []int32{3, 4, 200, originals + 9}
	for _, i := range nodes {
		jitter(points.Row(x, 2, i), 3, &source)
	}
	got, _, err := plan.Settle(t.Context(), x, nodes, make([]float32, len(nodes)))
	if want := plan.Distortion(t.Context(), x); err != nil || math.Abs(got/want-1) > 1e-5 {
		t.Errorf("the distortion is %v, not %v: %v", got, want, err)
	}
	for i, original := range task.Originals {
		if apart := points.Distance(points.Row(x, 2, i), points.Row(x, 2, original)); apart > 2*tuning.CopyReach {
			t.Errorf("node %d is %v from its original", i, apart)
		}
		free := slices.Contains(nodes, int32(i)) || slices.Contains(nodes, original)
		if !free && !slices.Equal(points.Row(x, 2, i), points.Row(solved, 2, i)) {
			t.Errorf("node %d has moved", i)
		}
	}
}
