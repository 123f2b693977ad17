package graph_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
)

func on(threads int) context.Context {
	return par.WithLimit(context.Background(), func() int { return threads })
}

// randomRows has repeats, self-loops and a hub, and if it has values, weights that cancel.
func randomRows(nodes, count int, values bool) (rows graph.Rows) {
	source := rand.New(rand.NewPCG(uint64(nodes), uint64(count)))
	for range count {
		a := source.IntN(nodes)
		b := []int{0, (a + source.IntN(9)) % nodes, source.IntN(nodes)}[source.IntN(3)]
		rows.A, rows.B = append(rows.A, int32(a)), append(rows.B, int32(b))
		if values {
			rows.Weight = append(rows.Weight, float64(source.IntN(5)-1)/10)
			rows.Distance = append(rows.Distance, []float64{math.NaN(), source.Float64() * 3}[source.IntN(2)])
		}
	}
	return rows
}

// oneByOne adds the rows to a changing graph.
func oneByOne(nodes int, rows graph.Rows) *graph.Graph {
	type pair [2]int32
	g, edges := new(graph.Graph), map[pair]graph.Edge{}
	for i := range nodes {
		g.Add(strconv.Itoa(i))
	}
	for k, a := range rows.A {
		key, row := pair{min(a, rows.B[k]), max(a, rows.B[k])}, graph.Edge{Weight: 1, Distance: math.Inf(1)}
		if rows.Weight != nil {
			if row.Weight = rows.Weight[k]; !math.IsNaN(rows.Distance[k]) {
				row.Distance = rows.Distance[k]
			}
		}
		if old, ok := edges[key]; ok {
			row = graph.Edge{Weight: old.Weight + row.Weight, Distance: min(old.Distance, row.Distance)}
		}
		edges[key] = row
	}
	for key, e := range edges {
		if math.IsInf(e.Distance, 1) {
			e.Distance = 1
		}
		if key[0] != key[1] {
			g.SetEdge(key[0], key[1], e)
		}
	}
	return g
}

func TestBuildEqualsAddingRowByRow(t *testing.T) {
	for _, size := range [][2]int{{1, 0}, {1, 3}, {1000, 2}, {64, 300}, {4096, 60_000}} {
		for _, values := range []bool{false, true} {
			rows := randomRows(size[0], size[1], values)
			g := oneByOne(size[0], rows)
			want, _ := g.Freeze()
			for _, threads := range []int{1, 4} {
				if got, pairs := graph.Build(on(threads), size[0], rows); !reflect.DeepEqual(got, want) || pairs != g.Edges() {
					t.Errorf("%v, values %v, %d threads: another graph, with %d pairs for %d", size, values, threads, pairs, g.Edges())
				}
			}
		}
	}
}
