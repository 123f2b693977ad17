package recipe

import (
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/queue"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/tuning"
)

func uniform(vectors [][]float32) bool {
	length := 0
	return !slices.ContainsFunc(vectors, func(v []float32) bool {
		if length == 0 {
			length = len(v)
		}
		return v != nil && len(v) != length || !points.Finite(v)
	})
}

// vectorPaths has the paths of a component that go straight between two vectors: from
// a node along edges to the nearest one with a vector, its gate, and on from another.
type vectorPaths struct {
	lengths tuning.Lengths
	gates   []knn.Sketch // by node
	toGate  []float32
	// straight says that no path along edges is shorter.
	straight bool
}

// newVectorPaths returns nil if the component has no vector.
func newVectorPaths(c graph.Component, vectors [][]float32, cosine bool, lengths tuning.Lengths) *vectorPaths {
	if vectors == nil || !slices.ContainsFunc(c.Nodes, func(i int32) bool { return vectors[i] != nil }) {
		return nil
	}
	g, n := c.Graph, len(c.Nodes)
	v := &vectorPaths{lengths: lengths, gates: make([]knn.Sketch, n), toGate: make([]float32, n), straight: true}
	for i, node := range c.Nodes {
		if vectors[node] != nil {
			v.gates[i] = knn.NewSketch(vectors[node], cosine)
		}
	}
	var frontier queue.Min[float32, [2]int32]
	leave := func(i int32) {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if j := g.To[k]; v.gates[j].Vector == nil {
				frontier.Push(v.toGate[i]+g.DistanceAt(k), [2]int32{i, j})
				v.straight = false
			} else if v.straight && j < i {
				v.straight = g.DistanceAt(k) > 0.97*v.between(i, j)
			}
		}
	}
	for i := range int32(n) {
		if v.gates[i].Vector != nil {
			leave(i)
		}
	}
	for frontier.Len() > 0 {
		if length, step := frontier.Pop(); v.gates[step[1]].Vector == nil {
			v.gates[step[1]], v.toGate[step[1]] = v.gates[step[0]], length
			leave(step[1])
		}
	}
	return v
}

func (v *vectorPaths) between(i, j int32) float32 {
	return v.toGate[i] + v.lengths.Convert(float64(v.gates[i].Estimate(&v.gates[j]))) + v.toGate[j]
}

// ruler returns what measures the component's paths, for one goroutine. Without a
// limit it may return the lengths alone, and no nodes.
func (c *component) ruler() pivot.Ruler {
	if c.vectors == nil {
		return c.Graph.Paths()
	}
	return &vectorRuler{c.vectors, c.Graph.Paths(), make([]float32, len(c.Nodes))}
}

type vectorRuler struct {
	*vectorPaths
	along  *graph.Paths
	length []float32
}

func (r *vectorRuler) From(source int32, limit int) (nodes []int32, length []float32) {
	if limit == 0 && r.straight {
		for j := range r.length {
			r.length[j] = r.between(source, int32(j))
		}
	} else {
		nodes, length = r.along.From(source, limit)
		for k, j := range nodes {
			kernel.Prefetch(r.gates[nodes[min(k+4, len(nodes)-1)]:][:1])
			r.length[j] = r.between(source, j)
			if !r.straight {
				r.length[j] = min(r.length[j], length[j])
			}
		}
	}
	r.length[source] = 0
	return nodes, r.length
}
