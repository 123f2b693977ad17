package incremental

import (
	"math"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

// solvedMesh returns a square mesh and some lone nodes after it, with their map.
func solvedMesh(t *testing.T, side, lone int32, opt recipe.Options) (*graph.Graph, *Map) {
	t.Helper()
	g := new(graph.Graph)
	for i := range side*side + lone {
		g.Add(strconv.Itoa(int(i)))
		if i < side*side && i%side > 0 {
			g.SetEdge(i, i-1, graph.Edge{Weight: 1, Distance: 1})
		}
		if i < side*side && i >= side {
			g.SetEdge(i, i-side, graph.Edge{Weight: 1, Distance: 1})
		}
	}
	frozen, slots := g.Freeze()
	x, err := recipe.Embed(t.Context(), frozen, opt)
	if err != nil {
		t.Fatal(err)
	}
	return g, NewMap(g, opt, NewReference(t.Context(), recipe.Task{Graph: frozen}, opt, x, 1), slots)
}

func TestUnderDistancesNodesWithTheSameNeighboursArePlacedApart(t *testing.T) {
	const twins = 30
	for name, shared := range map[string][]int32{
		"one": {55}, "a corner": {0}, "two": {44, 55}, "four around": {45, 54, 56, 65}, "far apart": {0, 9, 99},
		"a row": {50, 51, 52, 53, 54, 55, 56, 57, 58, 59}, "a lone node": {100}, "two lone nodes": {100, 101},
	} {
		g, m := solvedMesh(t, 10, 2, recipe.Options{Distances: true})
		var placed []int32
		crowded, least := 0, math.Inf(1)
		for k := range twins {
			slot, _ := g.Add("twin" + strconv.Itoa(k))
			for _, to := range shared {
				g.SetEdge(slot, to, graph.Edge{Weight: 1, Distance: 1})
			}
			m.Place(t.Context(), nil, []int32{slot})
			nearest := math.Inf(1)
			for _, other := range placed {
				nearest = min(nearest, points.Distance(m.Coords(slot), m.Coords(other)))
			}
			if nearest < 0.01 {
				crowded++
			}
			placed, least = append(placed, slot), min(least, nearest)
		}
		if least < 1e-4 || crowded > twins/4 {
			t.Errorf("%s: %d twins lie by another, the closest %v apart", name, crowded, least)
		}
	}
}
