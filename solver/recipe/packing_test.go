package recipe

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

// core is the size of the one real component of a littered graph.
const core = 120

// littered has a dense component, then some linked pairs, and then lone nodes.
func littered(pairs, lone int) *graph.Frozen {
	source := rng.New(1)
	return shapes.Build(core+2*pairs+lone, func(link shapes.Link) {
		for i := 1; i < core; i++ {
			for range 4 {
				link(i, source.IntN(i), 1)
			}
		}
		for k := range pairs {
			link(core+2*k, core+2*k+1, 1)
		}
	})
}

// width returns the longer side of the box around some points.
func width(x []float32, dim int) (longest float32) {
	for axis := range min(dim, 2) {
		low, high := x[axis], x[axis]
		for row := range slices.Chunk(x, dim) {
			low, high = min(low, row[axis]), max(high, row[axis])
		}
		longest = max(longest, high-low)
	}
	return longest
}

// closest returns the least distance between two points.
func closest(x []float32, dim int) float64 {
	least := math.Inf(1)
	for i := range len(x) / dim {
		for j := range i {
			least = min(least, points.Distance(points.Row(x, dim, i), points.Row(x, dim, j)))
		}
	}
	return least
}

func TestLoneNodesAndPairsLeaveThePictureToTheRest(t *testing.T) {
	for _, c := range []struct{ pairs, lone, dim int }{{0, 1, 2}, {0, 400, 2}, {80, 0, 2}, {40, 900, 2}, {0, 400, 1}, {0, 400, 3}} {
		x := embed(t.Context(), t, littered(c.pairs, c.lone), Options{Distances: true, Dim: c.dim})
		if share := width(x[:core*c.dim], c.dim) / width(x, c.dim); share < 0.55 {
			t.Errorf("%+v: the real component has %v of the width", c, share)
		}
		if least := closest(x[core*c.dim:], c.dim); least < 1e-3 {
			t.Errorf("%+v: two nodes lie %v apart", c, least)
		}
		for k := range c.pairs {
			if length := points.Distance(points.Row(x, c.dim, core+2*k), points.Row(x, c.dim, core+2*k+1)); math.Abs(length-1) > 1e-3 {
				t.Fatalf("%+v: a pair is %v long", c, length)
			}
		}
	}
}

func TestLoneNodesThatKeepArrivingDoNotWidenTheMap(t *testing.T) {
	const steps, each = 20, 15
	x, source := embed(t.Context(), t, littered(0, 0), Options{Distances: true}), rng.New(2)
	for step := 1; step <= steps; step++ {
		before, known := slices.Clone(x), slices.Repeat([]bool{true}, len(x)/2)
		for range each {
			outside := make([]float32, 2)
			source.Direction(outside, float64(width(before, 2))/2+3)
			x, known = append(x, outside...), append(known, false)
		}
		plan, _ := New(t.Context(), Task{Graph: littered(0, step*each)}, Options{Distances: true})
		plan.Conform(t.Context(), x, known)
		if !slices.Equal(x[:len(before)], before) {
			t.Fatalf("step %d: known nodes have moved", step)
		}
	}
	if share := width(x[:2*core], 2) / width(x, 2); share < 0.5 {
		t.Errorf("the real component has %v of the width", share)
	}
}

func TestNodesWithTheSameNeighboursAreSolvedApart(t *testing.T) {
	const ring, twins = 30, 40
	for _, shared := range []int{1, 2, 5} {
		g := shapes.Build(ring+twins, func(link shapes.Link) {
			for i := range ring {
				link(i, (i+1)%ring, 1)
			}
			for i := range twins * shared {
				link(ring+i/shared, i%shared*4, 1)
			}
		})
		x := embed(t.Context(), t, g, Options{Distances: true})
		if least := closest(x[2*ring:], 2); least < 0.02 {
			t.Errorf("with %d shared neighbours, two nodes lie %v apart", shared, least)
		}
		for row := range slices.Chunk(x[2*ring:], 2) {
			copy(row, x[2*ring:])
		}
		plan, _ := New(t.Context(), Task{Graph: g}, Options{Distances: true})
		if _, err := plan.Refine(t.Context(), x, Refinement{}); err != nil || closest(x[2*ring:], 2) < 0.02 {
			t.Errorf("with %d shared neighbours, a refinement leaves two nodes %v apart; %v", shared, closest(x[2*ring:], 2), err)
		}
	}
}
