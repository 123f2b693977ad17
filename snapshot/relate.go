package snapshot

import (
	"context"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
)

// relate finds the nodes that the last snapshot has too.
func (r *resolver) relate(ctx context.Context) {
	n, dim := len(r.Slots), r.Options.Dim
	r.known, r.touched, r.target = make([]bool, n), make([]bool, n), make([]float32, n*dim)
	copy(r.target, r.Served)
	if r.Previous == nil {
		return
	}
	before, oldDim := r.Previous.Reference.Coords()
	digested := len(r.Previous.Digests) > 0 && len(r.Digests) > 0
	for a, b := range shared(r.Previous, r.Slots, r.Serials) {
		if oldDim == dim {
			r.overlap++
			r.known[b] = true
			r.touched[b] = digested && r.Previous.Digests[a] != r.Digests[b] || !digested && r.Changed > 0
			copy(points.Row(r.target, dim, b), points.Row(before, dim, a))
		}
	}
	if r.twoModels = r.betweenModels(); !r.twoModels {
		r.release(ctx)
	}
}

// relocate starts a node at its firmest neighbour if a change has left it far from
// all of them. Attraction fades with distance, so it would never get there.
func (r *resolver) relocate() {
	dim := r.Options.Dim
	r.start = slices.Clone(r.Served)
	for i, touched := range r.touched {
		if _, pinned := slices.BinarySearch(r.Task.Pinned, int32(i)); !touched || !r.known[i] || pinned {
			continue
		}
		if to := strayedFrom(r.Task.Graph, r.start, dim, r.plan.Unit(), i); to >= 0 {
			copy(points.Row(r.start, dim, i), points.Row(r.start, dim, to))
			r.known[i] = false
		}
	}
}

// strayedFrom returns a node's firmest neighbour if it lies far from all of them, and otherwise −1.
func strayedFrom(g *graph.Frozen, x []float32, dim int, unit float64, i int) int32 {
	const far = 3 // units
	firmest, most := int32(-1), float32(0)
	for k := g.Start[i]; k < g.Start[i+1]; k++ {
		if g.WeightAt(k) > 0 && points.Distance(points.Row(x, dim, i), points.Row(x, dim, g.To[k])) < far*unit {
			return -1
		}
		if g.WeightAt(k) > most {
			firmest, most = g.To[k], g.WeightAt(k)
		}
	}
	return firmest
}

// release forgets the places of nodes whose component has joined a far larger one.
// They must travel, and should neither be held nor turn the frame.
func (r *resolver) release(ctx context.Context) {
	component, sizes := r.Task.Graph.Labels(ctx)
	largest := make([]int, len(sizes)) // by component, of the old ones that it has nodes of
	for a, b := range shared(r.Previous, r.Slots, r.Serials) {
		_, size := r.Previous.Reference.Component(a)
		largest[component[b]] = max(largest[component[b]], size)
	}
	for a, b := range shared(r.Previous, r.Slots, r.Serials) {
		if _, size := r.Previous.Reference.Component(a); 2*size < largest[component[b]] {
			r.known[b], r.touched[b] = false, true
		}
	}
}

func (r *resolver) isUnchanged() bool {
	return r.overlap == len(r.Slots) && r.overlap == len(r.Previous.Slots) && !slices.Contains(r.touched, true)
}

// isRewired reports whether the edges of a known node changed although it has none to a new node.
func (r *resolver) isRewired() bool {
	g := r.Task.Graph
	for i, touched := range r.touched {
		if touched && r.known[i] && !slices.ContainsFunc(g.To[g.Start[i]:g.Start[i+1]], r.isNew) {
			return true
		}
	}
	return false
}

// isNew reports whether the last snapshot lacks a node. One that was only released is touched.
func (r *resolver) isNew(i int32) bool { return !r.known[i] && !r.touched[i] }
