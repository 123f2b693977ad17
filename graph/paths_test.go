package graph_test

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

// doubled lists each edge twice, the second time a little shorter.
func doubled(g *graph.Frozen) *graph.Frozen {
	twice := &graph.Frozen{Start: []int{0}}
	for i := range g.Nodes() {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			twice.To = append(twice.To, g.To[k], g.To[k])
			twice.Distance = append(twice.Distance, g.Distance[k]+1, g.Distance[k])
		}
		twice.Start = append(twice.Start, len(twice.To))
	}
	return twice
}

func TestASearchFindsTheNearestUnderAnyLimit(t *testing.T) {
	for name, g := range map[string]*graph.Frozen{
		"few ties":       shapes.Uneven(200, 1000, 1),
		"many ties":      shapes.Uneven(200, 4, 2),
		"parallel edges": doubled(shapes.Uneven(200, 1000, 3)),
		"hops":           shapes.Hubs(200, 2, 4),
	} {
		paths := g.Paths()
		for source, want := range shapes.PathLengths(g) {
			nearest := slices.DeleteFunc(slices.Sorted(slices.Values(want)), func(d float64) bool { return math.IsInf(d, 1) })
			for _, limit := range []int{3, 1, 16, 2, 0, 7, 60, math.MaxInt} {
				reached, length := paths.From(int32(source), limit)
				count := len(nearest)
				if limit > 0 {
					count = min(count, limit)
				}
				if len(reached) != count {
					t.Fatalf("%s: from %d with limit %d, %d nodes are reached", name, source, limit, len(reached))
				}
				for rank, node := range reached {
					if got := float64(length[node]); got != want[node] || got != nearest[rank] {
						t.Fatalf("%s: from %d with limit %d, number %d is at %v; want %v", name, source, limit, rank, got, nearest[rank])
					}
				}
				for node, d := range length {
					if d != graph.Unreached && !slices.Contains(reached, int32(node)) {
						t.Fatalf("%s: node %d has a length, and was not reached", name, node)
					}
				}
				// Searchers are handed out by task, so what one has seen before must not show.
				if again, _ := g.Paths().From(int32(source), limit); !slices.Equal(again, reached) {
					t.Fatalf("%s: from %d with limit %d, a new searcher finds other nodes", name, source, limit)
				}
			}
		}
	}
}

func TestASearchReadsOnlyTheShortestEdgesOfAHubThatItKnows(t *testing.T) {
	const leaves = 1000
	star := shapes.Build(leaves+1, func(link shapes.Link) {
		for i := 1; i <= leaves; i++ {
			link(0, i, float64(leaves+2-i))
		}
	})
	paths := star.Paths()
	paths.From(1, 5)
	for k := range leaves - 5 {
		star.To[k] = -1 // following one of these panics
	}
	if reached, _ := paths.From(2, 5); !slices.Equal(reached, []int32{2, 0, leaves, leaves - 1, leaves - 2}) {
		t.Errorf("reached %v", reached)
	}
}
