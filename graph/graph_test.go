package graph_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
)

// The first node is in most edges, so that it becomes a hub and shrinks again. Views
// must keep what they saw.
func TestGraphMatchesNestedMaps(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var g graph.Graph
	model := map[int32]map[int32]graph.Edge{}
	add := func(id int) int32 {
		lowest := int32(0)
		for model[lowest] != nil {
			lowest++
		}
		slot, created := g.Add(strconv.Itoa(id))
		if created {
			if slot != lowest {
				t.Fatalf("took slot %d, but %d is free", slot, lowest)
			}
			model[slot] = map[int32]graph.Edge{}
		}
		return slot
	}
	var checks []func() // of views, once the graph has moved on
	for step := range 12_000 {
		a, b := add(r.IntN(50)*r.IntN(5)/4*r.IntN(2)), add(r.IntN(2500))
		switch growing := step < 7000; {
		case a == b:
		case r.IntN(10) == 0 && g.ID(b) != "0":
			g.Remove(b)
			for other := range model[b] {
				delete(model[other], b)
			}
			delete(model, b)
		case growing:
			e := graph.Edge{Weight: r.Float64(), Distance: 1, Time: int64(step)}
			g.SetEdge(a, b, e)
			model[a][b], model[b][a] = e, e
		default:
			if _, had := model[a][b]; g.RemoveEdge(a, b) != had {
				t.Fatalf("RemoveEdge(%d, %d) did not report %v", a, b, had)
			}
			delete(model[a], b)
			delete(model[b], a)
		}
		if step == 6000 || step == 11_000 {
			until := int64(step * step / 24_000)
			g.RemoveEdgesUntil(until)
			for _, edges := range model {
				maps.DeleteFunc(edges, func(_ int32, e graph.Edge) bool { return e.Time <= until })
			}
		}
		if step%7 == 0 {
			g.View()
		}
		if step%1000 == 999 {
			view, then := g.View(), maps.Clone(model)
			for slot := range then {
				then[slot] = maps.Clone(then[slot])
			}
			checks = append(checks, func() { compare(t, view, then) })
			compare(t, &g, model)
		}
	}
	for _, check := range checks {
		check()
	}
}

func compare(t *testing.T, g *graph.Graph, model map[int32]map[int32]graph.Edge) {
	t.Helper()
	slots, ends := slices.Sorted(maps.Keys(model)), 0
	if !slices.Equal(slices.Collect(g.All()), slots) || g.Slots() != int(slices.Max(slots))+1 {
		t.Fatal("the slots differ")
	}
	for slot, want := range model {
		if found, ok := g.Find(g.ID(slot)); !ok || found != slot {
			t.Fatalf("the id of %d leads to %d", slot, found)
		}
		var order []int32
		for to, e := range g.Neighbors(slot, 0) {
			if found, ok := g.Edge(to, slot); !ok || found != e || e != want[to] {
				t.Fatalf("edge %d-%d is %v, want %v", slot, to, e, want[to])
			}
			order = append(order, to)
		}
		if !slices.Equal(order, slices.Sorted(maps.Keys(want))) || g.Degree(slot) != len(want) {
			t.Fatalf("the neighbours of %d differ", slot)
		}
		ends += len(want)
	}
	if g.Edges() != ends/2 {
		t.Fatalf("%d edges, want %d", g.Edges(), ends/2)
	}
}

func floydWarshall(d [][]float64) {
	for k := range d {
		for i := range d {
			for j := range d {
				d[i][j] = min(d[i][j], d[i][k]+d[k][j])
			}
		}
	}
}

func TestPathsAndComponentsMatchFloydWarshall(t *testing.T) {
	const n = 40
	for seed := range uint64(10) {
		r := rand.New(rand.NewPCG(seed, 2))
		var g graph.Graph
		want := slices.Collect(slices.Chunk(make([]float64, n*n), n))
		for i := range n {
			g.Add(strconv.Itoa(i))
			for j := range i {
				want[i][j] = math.Inf(1)
				if r.IntN(22) == 0 {
					want[i][j] = float64(1 + int(seed%2)*r.IntN(9))
					g.SetEdge(int32(i), int32(j), graph.Edge{Weight: 1, Distance: want[i][j]})
				}
				want[j][i] = want[i][j]
			}
		}
		floydWarshall(want)
		f, _ := g.Freeze()
		labels, sizes := f.Labels(t.Context())
		for number, part := range f.Components(t.Context()) {
			paths := part.Graph.Paths()
			for i, source := range part.Nodes {
				if int(labels[source]) != number || int(sizes[number]) != len(part.Nodes) {
					t.Fatalf("seed %d: node %d of component %d has the label %d, of sizes %v", seed, source, number, labels[source], sizes)
				}
				if few, _ := paths.From(int32(i), 3); len(few) != min(3, len(part.Nodes)) {
					t.Fatalf("a search for 3 nodes gave %d", len(few))
				}
				_, length := paths.From(int32(i), 0)
				got := slices.Repeat([]float64{math.Inf(1)}, n)
				for j, target := range part.Nodes {
					got[target] = float64(length[j])
				}
				if !slices.Equal(got, want[source]) {
					t.Fatalf("seed %d, from %d: got %v, want %v", seed, source, got, want[source])
				}
			}
		}
	}
}
