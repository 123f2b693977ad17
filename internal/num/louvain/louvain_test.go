package louvain

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/rng"
)

// planted returns groups of 30 nodes, in which node i is of the group i mod count.
func planted(count int, seed uint64) Graph {
	var g graph.Graph
	source := rng.New(seed)
	for i := range 30 * count {
		g.Add(strconv.Itoa(i))
	}
	for a := range int32(g.Nodes()) {
		for b := range a {
			if chance := source.Float(); chance < 0.01 || chance < 0.4 && int(a-b)%count == 0 {
				g.SetEdge(a, b, graph.Edge{Weight: 0.5 + source.Float(), Distance: 1})
			}
		}
	}
	frozen, _ := g.Freeze()
	return NewGraph(context.Background(), frozen)
}

func scaleOf(g Graph) float64 {
	total := 0.0
	for _, volume := range g.Volume {
		total += volume
	}
	return 1 / total
}

func TestPlantedGroupsAreFound(t *testing.T) {
	for seed := range uint64(5) {
		g := planted(6, seed)
		label, count := Divide(t.Context(), g, scaleOf(g))
		for i, l := range label {
			if count != 6 || l != label[i%6] {
				t.Fatalf("seed %d gives %d groups: %v", seed, count, label)
			}
		}
	}
}

func TestGivenGroupsNeitherLoseNodesNorMerge(t *testing.T) {
	g := planted(6, 1)
	given := slices.Repeat([]int32{-1}, g.Nodes())
	given[0], given[6], given[1] = 7, 9, 7 // one planted group apart, and two together
	label, _ := Extend(t.Context(), g, scaleOf(g), given)
	if label[0] != label[1] || label[0] == label[6] || label[2] != label[8] || label[2] == label[3] {
		t.Errorf("got %v", label[:12])
	}
}

func TestContractingSumsTheWeights(t *testing.T) {
	g, label := planted(3, 2), make([]int32, 90)
	var want [4][4]float64
	for i := range label {
		label[i] = int32(i % 4)
	}
	for i := range label {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			want[label[i]][label[g.To[k]]] += float64(g.Weight[k])
		}
	}
	coarse := g.Contract(t.Context(), label, 4, func(int32) bool { return true })
	for a, sums := range want {
		if math.Abs(coarse.Volume[a]-sums[0]-sums[1]-sums[2]-sums[3]) > 1e-6 || coarse.Start[a+1]-coarse.Start[a] != 3 {
			t.Errorf("group %d has the volume %v, of %v", a, coarse.Volume[a], sums)
		}
		for k := coarse.Start[a]; k < coarse.Start[a+1]; k++ {
			if math.Abs(float64(coarse.Weight[k])-sums[coarse.To[k]]) > 1e-3 {
				t.Errorf("from %d to %d there is %v, of %v", a, coarse.To[k], coarse.Weight[k], sums)
			}
		}
	}
}
