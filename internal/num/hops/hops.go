// Package hops counts the edges on the shortest paths between all pairs of nodes.
//
// It runs 64 breadth-first searches at once, one in each bit of a word (after Then and
// others, "The More the Merrier", 2014). Searches that start close together reach a node
// at almost the same time, and then share the visit.
package hops

import (
	"context"
	"math/bits"
	"slices"
	"sync"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
)

const width = 64

// All calls visit once for each node of a connected graph of up to 65,536 nodes, with its
// hops to all nodes. Calls run side by side, and the row is valid during one. It stops
// early if ctx ends.
func All(ctx context.Context, g *graph.Frozen, visit func(source int32, row []float32)) {
	order, searches := localOrder(g), sync.Pool{New: func() any { return newSearch(g) }}
	par.Ranges(ctx, len(order), width, func(lo, hi int) {
		if ctx.Err() != nil {
			return
		}
		s, _ := searches.Get().(*search)
		defer searches.Put(s)
		s.run(order[lo:hi])
		for k, source := range order[lo:hi] {
			for i, count := range s.hops[k*len(s.row):][:len(s.row)] {
				s.row[i] = float32(count)
			}
			visit(source, s.row)
		}
	})
}

// localOrder lists the nodes so that most runs of width lie close together.
func localOrder(g *graph.Frozen) []int32 {
	const reach = 8 * width // the nodes around a seed among which the rest of its run is sought
	order, taken, paths := make([]int32, 0, g.Nodes()), make([]bool, g.Nodes()), g.Paths()
	sweep, _ := paths.From(0, 0)
	for _, seed := range slices.Backward(slices.Clone(sweep)) {
		if taken[seed] {
			continue
		}
		near, _ := paths.From(seed, reach)
		for _, i := range near {
			if taken[i] {
				continue
			}
			if taken[i], order = true, append(order, i); len(order)%width == 0 {
				break
			}
		}
	}
	return order
}

// search is the memory for one run of sources. Bit k of a word stands for source k.
type search struct {
	g              *graph.Frozen
	seen, arriving []uint64 // by node
	front          []arrival
	next           []int32
	hops           []uint16 // a row for each source
	row            []float32
}

type arrival struct {
	node    int32
	sources uint64
}

func newSearch(g *graph.Frozen) *search {
	n := g.Nodes()
	return &search{
		g: g, seen: make([]uint64, n), arriving: make([]uint64, n), front: make([]arrival, n+1),
		next: make([]int32, n+1), hops: make([]uint16, width*n), row: make([]float32, n),
	}
}

func (s *search) run(sources []int32) {
	clear(s.seen)
	for k, i := range sources {
		s.arriving[i], s.next[k] = 1<<k, i
	}
	for level, count := uint16(0), len(sources); count > 0; level++ {
		count = s.spread(s.settle(count, level))
	}
}

// settle notes the level at the first count nodes of next, and returns their arrivals.
func (s *search) settle(count int, level uint16) []arrival {
	front, n := s.front[:0], len(s.seen)
	for _, i := range s.next[:count] {
		fresh := s.arriving[i]
		s.seen[i], s.arriving[i] = s.seen[i]|fresh, 0
		front = append(front, arrival{i, fresh})
		for hops := s.hops[i:]; fresh != 0; fresh &= fresh - 1 {
			hops[bits.TrailingZeros64(fresh)*n] = level
		}
	}
	return front
}

// spread passes the arrivals on along the edges, and lists in next the nodes that get new ones.
func (s *search) spread(front []arrival) (count int) {
	start, to, seen, arriving, next := s.g.Start, s.g.To, s.seen, s.arriving, s.next
	for _, a := range front {
		for _, j := range to[start[a.node]:start[a.node+1]] {
			before := arriving[j]
			after := before | a.sources&^seen[j]
			arriving[j], next[count] = after, j
			count += int(nonzero(after) - nonzero(before)) // a branch here is seldom foreseen
		}
	}
	return count
}

func nonzero(word uint64) uint64 { return (word | -word) >> 63 }
