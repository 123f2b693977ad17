// Package graph holds an undirected graph that changes, and frozen copies of it
// with shortest paths and components.
//
// A node has a text id and a slot, a small integer that indexes arrays kept
// beside the graph. A new node takes the lowest free slot, and neighbours come
// in slot order, so everything that can be observed depends on what the graph
// holds and not on the order in which it was built.
package graph

import (
	"iter"
	"math/bits"

	"github.com/embedd/embedd/internal/num/kernel"
)

// Edge is what an edge carries.
type Edge struct {
	Weight   float64 // how strongly it counts; 0 is no force, below 0 repels
	Distance float64 // how long it should be
	Time     int64   // when it was last set, in a unit of the caller's choice
}

// Graph is a changing graph. The zero value is empty and ready. Any number of
// goroutines may read it while none writes.
type Graph struct {
	slots    map[string]int32
	ids      []string
	links    []adjacency
	taken    []uint64 // a bit per slot
	freeFrom int      // no word of taken before this one has a free slot
	edges    edgeTable
}

// Nodes returns the number of nodes.
func (g *Graph) Nodes() int { return len(g.slots) }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return g.edges.count }

// Slots returns one more than the highest slot in use.
func (g *Graph) Slots() int { return len(g.ids) }

// Has reports whether a node has this slot.
func (g *Graph) Has(slot int32) bool {
	return slot >= 0 && int(slot) < len(g.ids) && g.taken[slot/64]>>(slot%64)&1 == 1
}

// ID returns the id of the node in a slot.
func (g *Graph) ID(slot int32) string { return g.ids[slot] }

// Find returns the slot of the node with an id.
func (g *Graph) Find(id string) (slot int32, ok bool) {
	slot, ok = g.slots[id]
	return slot, ok
}

// All yields the slots in use, in order.
func (g *Graph) All() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for slot := range int32(len(g.ids)) {
			if g.Has(slot) && !yield(slot) {
				return
			}
		}
	}
}

// Add returns the slot of the node with an id, creating it if it is missing.
func (g *Graph) Add(id string) (slot int32, created bool) {
	if slot, ok := g.slots[id]; ok {
		return slot, false
	}
	slot = int32(len(g.ids))
	if len(g.slots) < len(g.ids) {
		for ^g.taken[g.freeFrom] == 0 {
			g.freeFrom++
		}
		slot = int32(64*g.freeFrom + bits.TrailingZeros64(^g.taken[g.freeFrom]))
	}
	return slot, g.AddAt(slot, id)
}

// AddAt creates a node in a given slot, as when a stored graph is read back. It
// reports false if the slot or the id is taken.
func (g *Graph) AddAt(slot int32, id string) bool {
	if _, ok := g.slots[id]; ok || slot < 0 || g.Has(slot) {
		return false
	}
	if g.slots == nil {
		g.slots = map[string]int32{}
	}
	for len(g.ids) <= int(slot) {
		g.ids, g.links = append(g.ids, ""), append(g.links, adjacency{})
	}
	for len(g.taken) <= int(slot/64) {
		g.taken = append(g.taken, 0)
	}
	g.slots[id], g.ids[slot] = slot, id
	g.taken[slot/64] |= 1 << (slot % 64)
	return true
}

// Remove deletes the node in a slot with its edges.
func (g *Graph) Remove(slot int32) {
	if !g.Has(slot) {
		return
	}
	for l := range g.links[slot].from(0) {
		g.links[l.to].remove(slot)
		g.edges.release(l.edge)
	}
	delete(g.slots, g.ids[slot])
	g.ids[slot], g.links[slot] = "", adjacency{}
	g.taken[slot/64] &^= 1 << (slot % 64)
	g.freeFrom = min(g.freeFrom, int(slot/64))
	for n := len(g.ids); n > 0 && !g.Has(int32(n-1)); n-- {
		g.ids, g.links = g.ids[:n-1], g.links[:n-1]
	}
}

// Prefetch starts to bring the edges of some hundred nodes into the processor's cache. In a
// large graph that is several times quicker than to wait for each in turn.
func (g *Graph) Prefetch(slots []int32) {
	for _, slot := range slots {
		kernel.Prefetch(g.links[slot:][:1])
	}
	for _, slot := range slots {
		run := g.links[slot].run
		kernel.Prefetch(run[:min(cap(run), len(run)+1, 64)])
	}
}

// Degree returns the number of edges at a node.
func (g *Graph) Degree(slot int32) int { return g.links[slot].size() }

// Edge returns the edge between two nodes.
func (g *Graph) Edge(a, b int32) (Edge, bool) {
	if at, ok := g.links[a].find(b); ok {
		return *g.edges.at(at), true
	}
	return Edge{}, false
}

// SetEdge creates or replaces the edge between two nodes, and reports whether
// it is new. An edge from a node to itself is ignored.
func (g *Graph) SetEdge(a, b int32, e Edge) (created bool) {
	if a == b {
		return false
	}
	at, ok := g.links[a].find(b)
	if !ok {
		at = g.edges.claim()
		g.links[a].insert(link{b, at})
		g.links[b].insert(link{a, at})
	}
	*g.edges.at(at) = e
	return !ok
}

// RemoveEdge deletes the edge between two nodes, and reports whether there was one.
func (g *Graph) RemoveEdge(a, b int32) bool {
	at, ok := g.links[a].find(b)
	if ok {
		g.links[a].remove(b)
		g.links[b].remove(a)
		g.edges.release(at)
	}
	return ok
}

// Neighbors yields a node's neighbours whose slot is at least from, in slot
// order, with the edge to each. The graph must not change meanwhile.
func (g *Graph) Neighbors(slot, from int32) iter.Seq2[int32, Edge] {
	return func(yield func(int32, Edge) bool) {
		for l := range g.links[slot].from(from) {
			if !yield(l.to, *g.edges.at(l.edge)) {
				return
			}
		}
	}
}
