package recipe

import (
	"context"
	"math"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// cloud returns normally distributed vectors, each linked to the one before it.
func cloud(n, length int) Task {
	var g graph.Graph
	source, vectors := rng.New(1), make([][]float32, n)
	for i := range int32(n) {
		g.Add(strconv.Itoa(int(i)))
		for range length {
			vectors[i] = append(vectors[i], float32(source.Normal()))
		}
		if i > 0 {
			g.SetEdge(i, i-1, graph.Edge{Weight: 1, Distance: points.Distance(vectors[i], vectors[i-1])})
		}
	}
	f, _ := g.Freeze()
	return Task{Graph: f, Vectors: vectors}
}

func onlyComponent(task Task) *component {
	return newDistances(context.Background(), task, Options{Distances: true, Dim: 2}).components[0]
}

func TestShellsAreKeptOnlyWhereNearPairsAreStiff(t *testing.T) {
	for length, want := range map[int]int{2: 3, 50: 1} {
		if got := newPathSampler(t.Context(), onlyComponent(cloud(5000, length))).shells; len(got) != want {
			t.Errorf("vectors of %d values get the shells %v, want %d of them", length, got, want)
		}
	}
}

func TestSamplesOfStraightPathsAreUnbiased(t *testing.T) {
	const n, draws = 800, 200
	task := cloud(n, 50)
	c, x, want := onlyComponent(task), make([]float32, 2*n), 0.0
	for i, node := range c.Nodes {
		copy(points.Row(x, 2, i), task.Vectors[node])
		for _, other := range c.Nodes[:i] {
			a, b := task.Vectors[node], task.Vectors[other]
			want += math.Pow(c.unit*points.Distance(a[:2], b[:2])/4/points.Distance(a, b)-1, 2)
		}
	}
	points.Scale(x, 0.25)
	sampler, got := newPathSampler(t.Context(), c), 0.0
	for k := range draws {
		got += sampler.draw(t.Context(), rng.New(1), k).Eval(t.Context(), x, make([]float32, len(x))) / draws
	}
	if math.Abs(got-want) > 0.01*want {
		t.Errorf("the samples' mean is %v, and the stress %v", got, want)
	}
}
