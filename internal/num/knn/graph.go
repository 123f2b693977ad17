package knn

import (
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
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

// Lists is a copy of the neighbours of some nodes.
type Lists struct {
	K    int
	Near [][]Hit // by node
}

// Lists copies the neighbours in the listed slots, and names each by its place in
// that list. nil lists all slots.
func (ix *Index) Lists(slots []int32) Lists {
	place := make([]int32, ix.slots())
	if slots == nil {
		for slot := range ix.slots() {
			slots = append(slots, slot)
		}
	}
	for i, slot := range slots {
		if int(slot) < len(place) {
			place[slot] = int32(i)
		}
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
func (l Lists) Join(g *graph.Frozen) *graph.Frozen {
	weights := Weights(l.K)
	return join(g, func(add func(a int32, to arc)) {
		for a, hits := range l.Near {
			for rank, h := range hits[:min(len(hits), l.K)] {
				add(int32(a), arc{h.Slot, float32(weights[rank]), h.Distance})
			}
		}
	})
}

// Count returns the graph of the neighbours alone, where an edge's weight is the number
// of its ends that chose it.
func (l Lists) Count(nodes int) *graph.Frozen {
	return join(&graph.Frozen{Start: make([]int, nodes+1)}, func(add func(a int32, to arc)) {
		for a, hits := range l.Near {
			for _, h := range hits[:min(len(hits), l.K)] {
				add(int32(a), arc{h.Slot, 1, h.Distance})
			}
		}
	})
}

// Span is Join for preserving distances. It takes only the closest neighbours, which
// tell the solver where the short pairs are, and chains all vectors into one component.
func (l Lists) Span(g *graph.Frozen, vectors [][]float32, cosine bool) *graph.Frozen {
	const closest = 4
	chain := make([]arc, len(vectors))
	last, lastPoint := -1, Point{}
	for i, v := range vectors {
		if v != nil {
			p := bare(v, cosine)
			if last >= 0 {
				chain[i] = arc{int32(last), 1, p.Distance(&lastPoint)}
			}
			last, lastPoint = i, p
		}
	}
	return join(g, func(add func(a int32, to arc)) {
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

// join merges g with the arcs that each lists, which it calls twice. It gathers them in the
// arrays of the result, and merges each node's in place.
func join(g *graph.Frozen, each func(add func(a int32, to arc))) *graph.Frozen {
	n := g.Nodes()
	next := make([]int, n+1)
	each(func(a int32, to arc) {
		next[a+1]++
		next[to.to+1]++
	})
	for i := range n {
		next[i+1] += next[i] + g.Start[i+1] - g.Start[i]
	}
	room := next[n]
	out := &graph.Frozen{Start: make([]int, n+1), To: make([]int32, room), Weight: make([]float32, room), Distance: make([]float32, room)}
	put := func(at int, a arc) { out.To[at], out.Weight[at], out.Distance[at] = a.to, a.weight, a.distance }
	for i := range n {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			put(next[i], arc{g.To[k], g.WeightAt(k), g.DistanceAt(k)})
			next[i]++
		}
	}
	each(func(a int32, to arc) {
		put(next[a], to)
		put(next[to.to], arc{to: a, weight: to.weight, distance: to.distance})
		next[a]++
		next[to.to]++
	})
	var own []arc
	var order []uint64 // each arc's end above its place in own, so that equal ends keep their order
	first, kept := 0, 0
	for i := range n {
		own, order = own[:0], order[:0]
		for k := first; k < next[i]; k++ {
			order = append(order, uint64(out.To[k])<<32|uint64(len(own)))
			own = append(own, arc{out.To[k], out.Weight[k], out.Distance[k]})
		}
		first = next[i]
		slices.Sort(order)
		for _, key := range order {
			a := own[uint32(key)]
			if kept == out.Start[i] || out.To[kept-1] != a.to {
				put(kept, a)
				kept++
			} else if out.Weight[kept-1] > 0 { // a pair that the user calls dissimilar stays so
				out.Weight[kept-1] += a.weight
			}
		}
		out.Start[i+1] = kept
	}
	out.To, out.Weight, out.Distance = out.To[:kept], out.Weight[:kept], out.Distance[:kept]
	return out
}
