package knn

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// decay is by how many factors of e the weight falls from the first rank to the last.
const decay = 3

// Weight is what a vector gives the edge to its neighbour of a rank, from 0, among
// k. An edge has the sum from both ends, so mutual neighbours count more. Only
// ranks matter, so that dense and sparse regions are drawn alike.
func Weight(rank, k int) float64 {
	return decay / (1 - math.Exp(-decay)) * math.Exp(-decay*(float64(rank)+0.5)/float64(k))
}

// Weights returns the Weight of each rank.
func Weights(k int) []float64 {
	weights := make([]float64, k)
	for rank := range weights {
		weights[rank] = Weight(rank, k)
	}
	return weights
}

// Lists has the neighbours of some nodes. It must not be changed.
type Lists struct {
	K    int
	Near [][]Hit // by node
}

// Lists returns the neighbours in some rising slots, and names each by its place among those. nil lists
// all slots. They are valid until the index changes.
func (ix *Index) Lists(slots []int32) Lists {
	if n := len(slots); n == 0 || int(slots[n-1]) == n-1 { // the places are the slots, so nothing is copied
		l := Lists{K: ix.k, Near: make([][]Hit, cmp.Or(n, int(ix.slots())))}
		for slot := range l.Near {
			l.Near[slot] = ix.Near(int32(slot))
		}
		return l
	}
	place := make([]int32, slots[len(slots)-1]+1)
	for i, slot := range slots {
		place[slot] = int32(i)
	}
	l := Lists{K: ix.k, Near: make([][]Hit, len(slots))}
	all := make([]Hit, 0, ix.count*min(ix.k, ix.count))
	for i, slot := range slots {
		first := len(all)
		for _, h := range ix.Near(slot) {
			all = append(all, Hit{place[h.Slot], h.Distance})
		}
		l.Near[i] = all[first:]
	}
	return l
}

// arc is one end's share of an edge.
type arc struct {
	to               int32
	weight, distance float32
}

// Join returns g with an edge between neighbours. Where g has one already, the
// weights add up and its distance holds.
func (l Lists) Join(ctx context.Context, g *graph.Frozen) *graph.Frozen {
	return l.join(ctx, g, Weights(l.K))
}

// Count returns the graph of the neighbours alone, where an edge's weight is the number
// of its ends that chose it.
func (l Lists) Count(ctx context.Context, nodes int) *graph.Frozen {
	return l.join(ctx, &graph.Frozen{Start: make([]int, nodes+1)}, slices.Repeat([]float64{1}, l.K))
}

// join is Join for some weights by rank. It makes one arc of two mutual neighbours, so that the graph, which is
// most of a solve's memory, takes no spare room.
func (l Lists) join(ctx context.Context, g *graph.Frozen, weights []float64) *graph.Frozen {
	first := func(a int32) []Hit { return l.Near[a][:min(len(l.Near[a]), l.K)] }
	backRanks := make([]int16, len(l.Near)*l.K)
	par.Ranges(ctx, len(l.Near), 4096, func(lo, hi int) {
		for a := int32(lo); a < int32(hi); a++ {
			for _, h := range first(a) {
				kernel.Prefetch(l.Near[h.Slot])
			}
			for rank, h := range first(a) {
				backRanks[int(a)*l.K+rank] = int16(Rank(first(h.Slot), a))
			}
		}
	})
	return join(ctx, g, func(add func(a int32, to arc)) {
		for a := range int32(len(l.Near)) {
			for rank, h := range first(a) {
				if back := backRanks[int(a)*l.K+rank]; back < 0 {
					add(a, arc{h.Slot, float32(weights[rank]), h.Distance})
				} else if a < h.Slot {
					add(a, arc{h.Slot, float32(weights[rank]) + float32(weights[back]), h.Distance})
				}
			}
		}
	})
}

// Span is Join for preserving distances. It takes only the closest neighbours, which
// tell the solver where the short pairs are, and chains all vectors into one component.
func (l Lists) Span(ctx context.Context, g *graph.Frozen, vectors [][]float32, cosine bool) *graph.Frozen {
	const closest = 4
	chain := make([]arc, len(vectors))
	last, lastPoint := -1, Point{}
	for i, v := range vectors {
		if v != nil {
			p := NewPoint(v, cosine)
			if last >= 0 {
				chain[i] = arc{int32(last), 1, p.Distance(&lastPoint)}
			}
			last, lastPoint = i, p
		}
	}
	return join(ctx, g, func(add func(a int32, to arc)) {
		for a, hits := range l.Near {
			for _, h := range hits[:min(len(hits), closest)] {
				add(int32(a), arc{h.Slot, 1, h.Distance})
			}
			if chain[a].weight > 0 {
				add(int32(a), chain[a])
			}
		}
	})
}

// join merges g with the arcs that each lists, which it calls several times. It gathers them in the
// arrays of the result, and merges each node's in place.
func join(ctx context.Context, g *graph.Frozen, each func(add func(a int32, to arc))) *graph.Frozen {
	n := g.Nodes()
	out := &graph.Frozen{Start: make([]int, n+1)}
	each(func(a int32, to arc) {
		out.Start[a+1]++
		out.Start[to.to+1]++
	})
	for i := range n {
		out.Start[i+1] += out.Start[i] + g.Start[i+1] - g.Start[i]
	}
	room, end := out.Start[n], slices.Clone(out.Start[:n])
	out.To, out.Weight, out.Distance = make([]int32, room), make([]float32, room), make([]float32, room)
	push := func(i int32, a arc) {
		at := end[i]
		out.To[at], out.Weight[at], out.Distance[at] = a.to, a.weight, a.distance
		end[i]++
	}
	// Each part of the nodes goes through all arcs, so more than a few gain nothing.
	par.Ranges(ctx, n, max(4096, 1+n/min(par.Threads(ctx), 4)), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				push(int32(i), arc{g.To[k], g.WeightAt(k), g.DistanceAt(k)})
			}
		}
		each(func(a int32, to arc) {
			if int(a) >= lo && int(a) < hi {
				push(a, to)
			}
			if int(to.to) >= lo && int(to.to) < hi {
				push(to.to, arc{to: a, weight: to.weight, distance: to.distance})
			}
		})
		var m merger
		for i := lo; i < hi; i++ {
			end[i] = m.merge(out, out.Start[i], end[i])
		}
	})
	kept := 0
	for i, last := range end {
		first := out.Start[i]
		copy(out.To[kept:], out.To[first:last])
		copy(out.Weight[kept:], out.Weight[first:last])
		copy(out.Distance[kept:], out.Distance[first:last])
		out.Start[i] = kept
		kept += last - first
	}
	out.Start[n], out.To, out.Weight, out.Distance = kept, out.To[:kept], out.Weight[:kept], out.Distance[:kept]
	return out
}

// merger is the memory for merging one node's arcs at a time.
type merger struct {
	arcs  []arc
	order []uint64 // each arc's end above its place in arcs, so that equal ends keep their order
}

// merge sorts a run of g's lists, makes one of the arcs with the same end, and returns where the run ends then.
func (m *merger) merge(g *graph.Frozen, first, end int) (kept int) {
	m.arcs, m.order = m.arcs[:0], m.order[:0]
	for k := first; k < end; k++ {
		m.order = append(m.order, uint64(g.To[k])<<32|uint64(len(m.arcs)))
		m.arcs = append(m.arcs, arc{g.To[k], g.Weight[k], g.Distance[k]})
	}
	slices.Sort(m.order)
	kept = first
	for _, key := range m.order {
		a := m.arcs[uint32(key)]
		if kept == first || g.To[kept-1] != a.to {
			g.To[kept], g.Weight[kept], g.Distance[kept] = a.to, a.weight, a.distance
			kept++
		} else if g.Weight[kept-1] > 0 { // a pair that the user calls dissimilar stays so
			g.Weight[kept-1] += a.weight
		}
	}
	return kept
}
