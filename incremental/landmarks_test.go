package incremental

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

func TestLandmarksAreBoundedAndKeepNoNodesVector(t *testing.T) {
	const clique, length = 8, 3
	for _, n := range []int{clique, 400, 40_000} {
		// Every second clique has copies of one vector.
		task, source := recipe.Task{Graph: &graph.Frozen{Start: []int{0}}}, rng.New(1)
		own := map[[length]float32]bool{}
		for i := range n {
			for j := i / clique * clique; j < (i/clique+1)*clique; j++ {
				if j != i {
					task.Graph.To = append(task.Graph.To, int32(j))
				}
			}
			v := make([]float32, length)
			if source.Direction(v, 1); i/clique%2 == 1 && i%clique > 0 {
				v = task.Vectors[i-1]
			}
			task.Graph.Start, task.Vectors = append(task.Graph.Start, len(task.Graph.To)), append(task.Vectors, v)
			own[[length]float32(v)] = true
		}
		l := NewLandmarks(task, recipe.Options{Dim: 2}, make([]float32, 2*n))
		if l.Len() == 0 || l.Len() > min(mostLandmarks, n/fewestMembers) || !points.Finite(l.vectors) {
			t.Errorf("%d nodes have %d landmarks", n, l.Len())
		}
		for v := range slices.Chunk(l.vectors, length) {
			if own[[length]float32(v)] {
				t.Fatalf("%d nodes: a landmark has a node's vector", n)
			}
		}
	}
}
