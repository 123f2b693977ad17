package graph_test

import (
	"context"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
)

// scattered returns a graph with one wide component and many tiny ones. Its weights are drawn from some.
func scattered(ctx context.Context, nodes, edges int, weights ...float64) *graph.Frozen {
	r := rand.New(rand.NewPCG(1, 2))
	var rows graph.Rows
	for range edges {
		rows.A, rows.B = append(rows.A, r.Int32N(int32(nodes))), append(rows.B, r.Int32N(int32(nodes)))
		rows.Weight = append(rows.Weight, weights[r.IntN(len(weights))])
	}
	g, _ := graph.Build(ctx, nodes, rows)
	return g
}

// plainSearch returns the nodes that edges of positive weight lead to, in breadth-first order, and the hops to each.
func plainSearch(g *graph.Frozen, root int32) (order []int32, hops map[int32]float32) {
	order, hops = []int32{root}, map[int32]float32{root: 0}
	for head := 0; head < len(order); head++ {
		for k := g.Start[order[head]]; k < g.Start[order[head]+1]; k++ {
			if _, seen := hops[g.To[k]]; !seen && g.WeightAt(k) > 0 {
				order, hops[g.To[k]] = append(order, g.To[k]), hops[order[head]]+1
			}
		}
	}
	return order, hops
}

func TestComponentsOfALargeGraphAreThoseOfAPlainSearch(t *testing.T) {
	for _, weights := range [][]float64{{1}, {1, 2, 3, -1}} {
		g := scattered(t.Context(), 40_000, 90_000, weights...)
		for _, threads := range []int{1, 5} {
			ctx := par.WithLimit(t.Context(), func() int { return threads })
			labels, sizes := g.Labels(ctx)
			parts := g.Components(ctx)
			if len(parts) != len(sizes) {
				t.Fatalf("%d components, but %d labels", len(parts), len(sizes))
			}
			for number, part := range parts {
				want, _ := plainSearch(g, slices.Min(part.Nodes))
				mislabelled := slices.ContainsFunc(want, func(i int32) bool { return int(labels[i]) != number })
				if !slices.Equal(part.Nodes, want) || mislabelled || int(sizes[number]) != len(want) {
					t.Fatalf("%d threads: component %d has other nodes, or another order", threads, number)
				}
				checkCopy(t, g, part)
			}
		}
	}
}

func checkCopy(t *testing.T, g *graph.Frozen, part graph.Component) {
	t.Helper()
	type edge struct {
		to     int32
		weight float32
	}
	for at, i := range part.Nodes {
		var got, want []edge
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if g.WeightAt(k) > 0 {
				want = append(want, edge{g.To[k], g.WeightAt(k)})
			}
		}
		for k := part.Graph.Start[at]; k < part.Graph.Start[at+1]; k++ {
			got = append(got, edge{part.Nodes[part.Graph.To[k]], part.Graph.WeightAt(k)})
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("node %d has the edges %v, want %v", i, got, want)
		}
	}
}

func TestASearchThroughWideLevelsCountsTheHops(t *testing.T) {
	g := scattered(t.Context(), 5000, 12_000, 1)
	paths := g.Paths()
	for source := range int32(20) {
		_, want := plainSearch(g, source)
		nodes, length := paths.From(source, 0)
		if len(nodes) != len(want) || !slices.IsSortedFunc(nodes, func(a, b int32) int { return int(length[a] - length[b]) }) {
			t.Fatalf("from %d: %d nodes, want %d, the nearest first", source, len(nodes), len(want))
		}
		for i, got := range length {
			if hops, reached := want[int32(i)]; reached && got != hops || !reached && got != graph.Unreached {
				t.Fatalf("from %d to %d: got %v, want %v", source, i, got, hops)
			}
		}
	}
}
