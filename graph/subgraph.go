package graph

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
)

// nodesPerTask is one thread's share of a pass over the edges.
const nodesPerTask = 2048

// Subgraph returns the graph of some nodes, where node i is nodes[i], with the edges between
// them that keep allows. keep gets a node and where one of its edges is listed, and must
// answer alike for both ends, on any thread; nil keeps all.
func (f *Frozen) Subgraph(ctx context.Context, nodes []int32, keep func(node int32, k int) bool) *Frozen {
	local := slices.Repeat([]int32{-1}, f.Nodes())
	for at, i := range nodes {
		local[i] = int32(at)
	}
	return f.restrict(ctx, nodes, local, func(i int32, k int) bool { return local[f.To[k]] >= 0 && (keep == nil || keep(i, k)) })
}

// restrict copies some nodes, whose numbers in the copy are in local, with the edges that keep allows; nil keeps all.
func (f *Frozen) restrict(ctx context.Context, nodes, local []int32, keep func(node int32, k int) bool) *Frozen {
	part := &Frozen{Start: make([]int, len(nodes)+1)}
	par.Ranges(ctx, len(nodes), nodesPerTask, func(lo, hi int) {
		for at, i := range nodes[lo:hi] {
			count := f.Start[i+1] - f.Start[i]
			for k := f.Start[i]; keep != nil && k < f.Start[i+1]; k++ {
				if !keep(i, k) {
					count--
				}
			}
			part.Start[lo+at] = count
		}
	})
	part.To = make([]int32, par.Offsets(ctx, part.Start))
	if f.Weight != nil {
		part.Weight = make([]float32, len(part.To))
	}
	if f.Distance != nil {
		part.Distance = make([]float32, len(part.To))
	}
	par.Ranges(ctx, len(nodes), nodesPerTask, func(lo, hi int) {
		for at := lo; at < hi; at++ {
			f.copyEdges(part, at, nodes[at], local, keep)
		}
	})
	part.Weight, part.Distance = nilIfOnes(part.Weight), nilIfOnes(part.Distance)
	return part
}

// copyEdges fills the list of a part's node with what is kept of the list of node i.
func (f *Frozen) copyEdges(part *Frozen, node int, i int32, local []int32, keep func(node int32, k int) bool) {
	next, first, end := part.Start[node], f.Start[i], f.Start[i+1]
	if part.Start[node+1]-next < end-first {
		for k := first; k < end; k++ {
			if keep(i, k) {
				part.set(next, local[f.To[k]], f.WeightAt(k), f.DistanceAt(k))
				next++
			}
		}
		return
	}
	to := part.To[next:][:end-first]
	for k, j := range f.To[first:end] {
		to[k] = local[j]
	}
	if f.Weight != nil {
		copy(part.Weight[next:], f.Weight[first:end])
	}
	if f.Distance != nil {
		copy(part.Distance[next:], f.Distance[first:end])
	}
}

func nilIfOnes(values []float32) []float32 {
	if slices.ContainsFunc(values, func(v float32) bool { return v != 1 }) {
		return values
	}
	return nil
}
