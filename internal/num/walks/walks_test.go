package walks

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/rng"
)

const day = int64(24 * time.Hour / time.Microsecond)

func withNodes(n int) *graph.Graph {
	g := new(graph.Graph)
	for i := range n {
		g.Add(strconv.Itoa(i))
	}
	return g
}

// denseChances multiplies by the whole matrix of steps, and returns the chances after two and three.
func denseChances(g *graph.Graph, from int32) (second, third []float64) {
	step := func(before []float64) []float64 {
		after := make([]float64, len(before))
		for a := range g.All() {
			row := make([]float64, len(before))
			for b, e := range g.Neighbors(a, 0) {
				row[b] = math.Sqrt(max(0, e.Weight)) / (1 + float64(-e.Time/day)/30)
			}
			if sum := floats.Sum(row); sum > 0 {
				floats.AddScaled(after, before[a]/sum, row)
			}
		}
		after[from] = 0
		floats.Scale(1/floats.Sum(after), after)
		return after
	}
	start := make([]float64, g.Nodes())
	start[from] = 1
	second = step(step(start))
	return second, step(second)
}

func TestScoresAreTheChancesOfWalks(t *testing.T) {
	const n, k = 40, 5
	for seed := range uint64(20) {
		g, source, bipartite := withNodes(n), rng.New(seed), seed%2 == 1
		for range 300 {
			if a, b := int32(source.IntN(n)), int32(source.IntN(n)); !bipartite || a%2 != b%2 {
				g.SetEdge(a, b, graph.Edge{Weight: float64(source.IntN(12) - 1), Time: -day * int64(source.IntN(200))})
			}
		}
		want, third := denseChances(g, 0)
		for v := range int32(n) {
			want[v] = (want[v] + 3*third[v]) / 4
			if bipartite {
				want[v] = third[v]
			}
			if _, linked := g.Edge(0, v); linked || v == 7 {
				want[v] = 0
			}
		}
		found, sides := Suggest(Query{Graph: Live{g}, K: k, Allows: func(v int32) bool { return v != 7 }})
		if len(found) != k || (sides == Two) != bipartite {
			t.Fatalf("seed %d: found %v, with sides %v", seed, found, sides)
		}
		for _, s := range found {
			if best := floats.MaxIdx(want); int(s.Node) != best || math.Abs(s.Score-want[best]) > 1e-6 {
				t.Fatalf("seed %d: got %+v, want node %d with %v", seed, s, best, want[best])
			}
			want[s.Node] = 0
			isStranger := func(via int32) bool {
				e, _ := g.Edge(0, via)
				return e.Weight <= 0
			}
			if len(s.Via) == 0 || len(s.Via) > mostVia || slices.ContainsFunc(s.Via, isStranger) {
				t.Errorf("seed %d: %+v did not come by neighbours", seed, s)
			}
		}
	}
}

// counting counts the links that are read.
type counting struct {
	Graph
	read int
}

func (c *counting) Sample(dst []Link, node int32, limit int, phase float64) []Link {
	all := c.Graph.Sample(dst, node, limit, phase)
	c.read += len(all) - len(dst)
	return all
}

func TestHubsTakeBoundedWorkAndGiveOneAnswerInAnyForm(t *testing.T) {
	const n = 30_000
	g, source := withNodes(n), rng.New(1)
	for v := range int32(n) {
		for _, to := range []int{source.IntN(2), source.IntN(100), source.IntN(n)} {
			g.SetEdge(v, int32(to), graph.Edge{Weight: 1})
		}
	}
	frozen, _ := g.Freeze()
	for _, node := range []int32{0, 50, n - 1} {
		live := &counting{Graph: Live{g}}
		rare := func(v int32) bool { return v%20 == 0 }
		got, _ := Suggest(Query{Graph: live, Node: node, K: 1000, Allows: rare})
		want, _ := Suggest(Query{Graph: Frozen{frozen}, Node: node, K: 1000, Allows: rare})
		if len(got) == 0 || !reflect.DeepEqual(got, want) || live.read > 1<<cellBits/2 {
			t.Errorf("node %d: read %d links, and got %v, want %v", node, live.read, got, want)
		}
	}
	if popular := Popular(Query{Graph: Live{g}, Node: 0, K: 1}); len(popular) != 1 || popular[0] >= 100 {
		t.Errorf("the most popular is %v", popular)
	}
}

func TestTheOrderOfABulkLoadDoesNotMatter(t *testing.T) {
	const n, edges = 50, 300
	load := func(pause time.Duration) []Suggestion {
		g, source := withNodes(n), rng.New(1)
		for k := range int64(edges) {
			g.SetEdge(int32(source.IntN(n)), int32(source.IntN(n)), graph.Edge{Weight: 1, Time: k * pause.Microseconds()})
		}
		found, _ := Suggest(Query{Graph: Live{g}, Recency: Recency{Clock: edges * pause.Microseconds()}, K: 10})
		return found
	}
	if atOnce := load(0); !reflect.DeepEqual(load(10*time.Second), atOnce) || reflect.DeepEqual(load(24*time.Hour), atOnce) {
		t.Error("ages should count over months, and not within an hour")
	}
}
