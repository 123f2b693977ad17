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

// join is Join for some weights by rank. It makes one arc of two neighbours that agree on their distance, so that the
// graph, which is most of a solve's memory, takes no spare room.
func (l Lists) join(ctx context.Context, g *graph.Frozen, weights []float64) *graph.Frozen {
	first := func(a int32) []Hit { return l.Near[a][:min(len(l.Near[a]), l.K)] }
	backRanks := make([]int16, len(l.Near)*l.K)
	par.Ranges(ctx, len(l.Near), 4096, func(lo, hi int) {
		for a := int32(lo); a < int32(hi); a++ {
			for _, h := range first(a) {
				kernel.Prefetch(l.Near[h.Slot])
			}
			for rank, h := range first(a) {
				backRanks[int(a)*l.K+rank] = int16(slices.Index(first(h.Slot), Hit{a, h.Distance}))
			}
		}
	})
	return join(ctx, g, func(dst []arc, a int32) (arcs []arc, mirrored int) {
		if int(a) >= len(l.Near) {
			return dst, 0
		}
		backs := backRanks[int(a)*l.K:]
		for rank, h := range first(a) {
			if backs[rank] < 0 {
				dst = append(dst, arc{h.Slot, float32(weights[rank]), h.Distance})
			}
		}
		mirrored = len(dst)
		for rank, h := range first(a) {
			if backs[rank] >= 0 {
				dst = append(dst, arc{h.Slot, float32(weights[rank]) + float32(weights[backs[rank]]), h.Distance})
			}
		}
		return dst, mirrored
	})
}

// Span is Join for preserving distances. It takes only the closest neighbours, which
// tell the solver where the short pairs are, and chains all vectors into one component.
func (l Lists) Span(ctx context.Context, g *graph.Frozen, vectors [][]float32, cosine bool) *graph.Frozen {
	const closest = 4
	chain, last := make([]arc, len(vectors)), none
	for i, v := range vectors {
		if v != nil {
			if last != none {
				chain[i] = arc{to: int32(last), weight: 1}
			}
			last = i
		}
	}
	par.Ranges(ctx, len(chain), 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if link := &chain[i]; link.weight > 0 {
				p, q := NewPoint(vectors[i], cosine), NewPoint(vectors[link.to], cosine)
				link.distance = p.Distance(&q)
			}
		}
	})
	return join(ctx, g, func(dst []arc, a int32) (arcs []arc, mirrored int) {
		if int(a) < len(l.Near) {
			for _, h := range l.Near[a][:min(len(l.Near[a]), closest)] {
				dst = append(dst, arc{h.Slot, 1, h.Distance})
			}
			if chain[a].weight > 0 {
				dst = append(dst, chain[a])
			}
		}
		return dst, len(dst)
	})
}

// joinRun is the number of nodes that one task of a join has.
const joinRun = 2048

// mirror is an arc that a node gets because the other end has it.
type mirror struct {
	node int32
	arc
}

// join merges g with the arcs of each node. arcsOf, which it calls several times and side by side, appends those to
// an empty slice. The first of them, up to mirrored, go to their other ends too.
func join(ctx context.Context, g *graph.Frozen, arcsOf func(dst []arc, a int32) (arcs []arc, mirrored int)) *graph.Frozen {
	n := g.Nodes()
	out := &graph.Frozen{Start: make([]int, n+1)}
	mirrors, runStart := par.Deal(ctx, n, n/joinRun+1, func(lo, hi int, to par.Dealer[mirror]) {
		var arcs []arc
		var mirrored int
		for i := int32(lo); i < int32(hi); i++ {
			arcs, mirrored = arcsOf(arcs[:0], i)
			out.Start[i] = g.Start[i+1] - g.Start[i] + len(arcs)
			for _, a := range arcs[:mirrored] {
				to.Put(int(a.to/joinRun), mirror{a.to, arc{i, a.weight, a.distance}})
			}
		}
	})
	mirrorsFrom := func(lo int) []mirror { return mirrors[runStart[lo/joinRun]:runStart[lo/joinRun+1]] }
	par.Ranges(ctx, n, joinRun, func(lo, _ int) {
		for _, m := range mirrorsFrom(lo) {
			out.Start[m.node]++
		}
	})
	room, end := par.Offsets(ctx, out.Start), make([]int, n)
	out.To, out.Weight, out.Distance = make([]int32, room), make([]float32, room), make([]float32, room)
	push := func(i int32, a arc) {
		at := end[i]
		out.To[at], out.Weight[at], out.Distance[at] = a.to, a.weight, a.distance
		end[i]++
	}
	par.Ranges(ctx, n, joinRun, func(lo, hi int) {
		copy(end[lo:hi], out.Start[lo:])
		for i := lo; i < hi; i++ {
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				push(int32(i), arc{g.To[k], g.WeightAt(k), g.DistanceAt(k)})
			}
		}
		// Arcs come in the order of the nodes that chose them, so that both ends of an edge merge them alike.
		var m merger
		var arcs []arc
		left := mirrorsFrom(lo)
		for i := int32(lo); i < int32(hi); i++ {
			for ; len(left) > 0 && left[0].to < i; left = left[1:] {
				push(left[0].node, left[0].arc)
			}
			arcs, _ = arcsOf(arcs[:0], i)
			for _, a := range arcs {
				push(i, a)
			}
		}
		for _, late := range left {
			push(late.node, late.arc)
		}
		for i := lo; i < hi; i++ {
			end[i] = m.merge(out, out.Start[i], end[i])
		}
	})
	closeGaps(out, end)
	return out
}

// closeGaps moves g's lists together, given where each ends.
func closeGaps(g *graph.Frozen, end []int) {
	kept := 0
	for i, last := range end {
		first := g.Start[i]
		if first != kept {
			copy(g.To[kept:], g.To[first:last])
			copy(g.Weight[kept:], g.Weight[first:last])
			copy(g.Distance[kept:], g.Distance[first:last])
			g.Start[i] = kept
		}
		kept += last - first
	}
	g.Start[len(end)], g.To, g.Weight, g.Distance = kept, g.To[:kept], g.Weight[:kept], g.Distance[:kept]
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
