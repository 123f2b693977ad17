package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// signatures hashes what the objective knows about each node.
func signatures(ctx context.Context, job Job) []int32 {
	g := job.Task.Graph
	hashes, plain := make([]int32, g.Nodes()), make([]int32, g.Nodes()) // the latter of a plain edge to each node
	for i, serial := range job.Serials {
		plain[i] = edgeSignature(serial, 1, 1)
	}
	const nodesPerTask = 4096
	par.Ranges(ctx, g.Nodes(), nodesPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sum := int32(0)
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				if weight, distance := g.WeightAt(k), g.DistanceAt(k); weight == 1 && distance == 1 {
					sum += plain[g.To[k]]
				} else {
					sum += edgeSignature(job.Serials[g.To[k]], weight, distance)
				}
			}
			if w := job.Task.Weights; w != nil {
				sum += ownSignature(w[i], nil)
			}
			hashes[i] = sum
		}
	})
	for k, i := range job.Task.Pinned {
		hashes[i] += ownSignature(1, points.Row(job.Task.Pins, job.Options.Dim, k))
	}
	return hashes
}

// A node's signature is the sum of one for each edge, and of one for its weight and its pin.
func edgeSignature(serial uint64, weight, distance float32) int32 {
	return hash(serial, uint64(math.Float32bits(weight))<<32|uint64(math.Float32bits(distance)))
}

func ownSignature(weight float32, pin []float32) (sum int32) {
	if weight != 1 {
		sum = hash(math.MaxUint64, uint64(math.Float32bits(weight)))
	}
	for axis, v := range pin {
		sum += hash(math.MaxUint64-1-uint64(axis), uint64(math.Float32bits(v)))
	}
	return sum
}

func hash(a, b uint64) int32 {
	source := rng.New(a, b)
	return int32(source.Uint64())
}

// relate finds the nodes that the last snapshot has too.
func (r *resolver) relate() {
	n, dim := len(r.Slots), r.Options.Dim
	r.known, r.touched, r.target = make([]bool, n), make([]bool, n), make([]float32, n*dim)
	copy(r.target, r.Served)
	if r.Previous == nil {
		return
	}
	before, oldDim := r.Previous.Reference.Coords()
	for a, b := range shared(r.Previous, r.Slots, r.Serials) {
		if oldDim == dim {
			r.overlap++
			r.known[b] = true
			r.touched[b] = r.Previous.signatures[a] != r.next.signatures[b]
			copy(points.Row(r.target, dim, b), points.Row(before, dim, a))
		}
	}
	if r.twoModels = r.betweenModels(); !r.twoModels {
		r.release()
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
func (r *resolver) release() {
	component, sizes := r.Task.Graph.Labels()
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
