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

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
)

// Edge is what an edge carries.
type Edge struct {
	Weight   float64 // how strongly it counts; 0 is no force, below 0 repels
	Distance float64 // how long it should be
	Time     int64   // when it was last set, in a unit of the caller's choice
}

// Graph is a changing graph. The zero value is empty and ready. Any number of
// goroutines may read it while none writes, and may read a [Graph.View] at any time.
type Graph struct {
	ids      idTable
	links    cow.Array[adjacency]
	taken    cow.Array[uint64] // a bit per slot
	slots    int
	freeFrom int32 // no word of taken before this one has a free slot
	edges    edgeTable
	fading   fading
}

// View returns the graph as it is now, in constant time. The view must not be changed. It
// shares its memory with the graph, which copies the parts that it changes later.
func (g *Graph) View() *Graph {
	return &Graph{ids: g.ids.view(), links: g.links.View(), taken: g.taken.View(), slots: g.slots, edges: g.edges.view(), fading: g.fading}
}

// Nodes returns the number of nodes.
func (g *Graph) Nodes() int { return g.ids.count }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return g.edges.count }

// Slots returns one more than the highest slot in use.
func (g *Graph) Slots() int { return g.slots }

// Has reports whether a node has this slot.
func (g *Graph) Has(slot int32) bool {
	return slot >= 0 && int(slot) < g.slots && *g.taken.At(slot / 64)>>(slot%64)&1 == 1
}

// ID returns the id of the node in a slot.
func (g *Graph) ID(slot int32) string { return *g.ids.bySlot.At(slot) }

// Find returns the slot of the node with an id.
func (g *Graph) Find(id string) (slot int32, ok bool) { return g.ids.find(id) }

// All yields the slots in use, in order.
func (g *Graph) All() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for slot := range int32(g.slots) {
			if g.Has(slot) && !yield(slot) {
				return
			}
		}
	}
}

// Add returns the slot of the node with an id, creating it if it is missing.
func (g *Graph) Add(id string) (slot int32, created bool) {
	if slot, ok := g.Find(id); ok {
		return slot, false
	}
	slot = int32(g.slots)
	if g.Nodes() < g.slots {
		for ^*g.taken.At(g.freeFrom) == 0 {
			g.freeFrom++
		}
		slot = 64*g.freeFrom + int32(bits.TrailingZeros64(^*g.taken.At(g.freeFrom)))
	}
	g.take(slot, id)
	return slot, true
}

// AddAt creates a node in a given slot, as when a stored graph is read back. It
// reports false if the slot or the id is taken.
func (g *Graph) AddAt(slot int32, id string) bool {
	if _, ok := g.Find(id); ok || slot < 0 || g.Has(slot) {
		return false
	}
	g.take(slot, id)
	return true
}

func (g *Graph) take(slot int32, id string) {
	g.slots = max(g.slots, int(slot)+1)
	g.links.Grow(g.slots)
	g.taken.Grow(int(slot/64) + 1)
	*g.taken.Edit(slot / 64) |= 1 << (slot % 64)
	g.ids.add(slot, id)
}

// Remove deletes the node in a slot with its edges.
func (g *Graph) Remove(slot int32) {
	if !g.Has(slot) {
		return
	}
	for l := range g.links.At(slot).from(0) {
		g.ownLinks(l.to).remove(slot)
		g.edges.release(l.edge)
	}
	g.ids.remove(slot)
	*g.links.Edit(slot) = adjacency{}
	*g.taken.Edit(slot / 64) &^= 1 << (slot % 64)
	g.freeFrom = min(g.freeFrom, slot/64)
	for g.slots > 0 && !g.Has(int32(g.slots-1)) {
		g.slots--
	}
}

// ownLinks returns a node's links for changing.
func (g *Graph) ownLinks(slot int32) *adjacency {
	links, shared := g.links.Claim(slot)
	if shared {
		links.unshare()
	}
	return links
}

// Prefetch starts to bring the edges of some hundred nodes into the processor's cache. In a
// large graph that is several times quicker than to wait for each in turn.
func (g *Graph) Prefetch(slots []int32) {
	for _, slot := range slots {
		kernel.Prefetch(g.links.One(slot))
	}
	for _, slot := range slots {
		run := g.links.At(slot).run
		kernel.Prefetch(run[:min(cap(run), len(run)+1, 64)])
	}
}

// PrefetchEdges is Prefetch, and also fetches what the first edges of each node carry.
func (g *Graph) PrefetchEdges(slots []int32) {
	g.Prefetch(slots)
	for _, slot := range slots {
		run := g.links.At(slot).run
		for _, l := range run[:min(len(run), 64)] {
			kernel.Prefetch(g.edges.One(l.edge))
		}
	}
}

// PrefetchDegree speeds up Degree.
func (g *Graph) PrefetchDegree(slot int32) { kernel.Prefetch(g.links.One(slot)) }

// PrefetchID speeds up ID.
func (g *Graph) PrefetchID(slot int32) { kernel.Prefetch(g.ids.bySlot.One(slot)) }

// PrefetchIDs is Prefetch by ids, and also speeds up a Find for each. It appends the slots that it
// has fetched. Rarely one is that of another node.
func (g *Graph) PrefetchIDs(slots []int32, ids []string) []int32 {
	first := len(slots)
	slots = g.ids.prefetch(slots, ids)
	g.Prefetch(slots[first:])
	return slots
}

// Degree returns the number of edges at a node.
func (g *Graph) Degree(slot int32) int { return g.links.At(slot).size() }

// Edge returns the edge between two nodes.
func (g *Graph) Edge(a, b int32) (Edge, bool) {
	at, ok := g.links.At(a).find(b)
	switch {
	case !ok:
		return Edge{}, false
	case g.fading.byNode:
		return *g.edges.At(at), true
	}
	return g.edgeAt(at, 0), true
}

// SetEdge creates or replaces the edge between two nodes, and reports whether
// it is new. An edge from a node to itself is ignored.
func (g *Graph) SetEdge(a, b int32, e Edge) (created bool) {
	if a == b {
		return false
	}
	at, ok := g.links.At(a).find(b)
	if ok {
		g.edges.replace(at, e)
		return false
	}
	at = g.edges.add(e)
	g.addLink(a, link{b, at})
	g.addLink(b, link{a, at})
	return true
}

func (g *Graph) addLink(slot int32, l link) {
	if links := g.links.Edit(slot); links.takesAtEnd(l) {
		links.run = append(links.run, l)
		return
	}
	g.ownLinks(slot).insert(l)
}

// RemoveEdge deletes the edge between two nodes, and reports whether there was one.
func (g *Graph) RemoveEdge(a, b int32) bool {
	at, ok := g.links.At(a).find(b)
	if ok {
		g.ownLinks(a).remove(b)
		g.ownLinks(b).remove(a)
		g.edges.release(at)
	}
	return ok
}

// RemoveEdgesUntil deletes every edge whose Time is at most the given one. It goes through the
// whole graph once, which beats RemoveEdge from about a twentieth of the edges on.
func (g *Graph) RemoveEdgesUntil(time int64) {
	moved := g.edges.keepAfter(time)
	var kept []link
	for slot := range g.All() {
		kept = kept[:0]
		for l := range g.links.At(slot).from(0) {
			if moved[l.edge] != noEdge {
				kept = append(kept, link{l.to, moved[l.edge]})
			}
		}
		*g.links.Edit(slot) = adjacencyOf(kept)
	}
}

// Neighbors yields a node's neighbours whose slot is at least from, in slot
// order, with the edge to each. The graph must not change meanwhile.
func (g *Graph) Neighbors(slot, from int32) iter.Seq2[int32, Edge] {
	return func(yield func(int32, Edge) bool) {
		u := g.unitOf(slot, unitEdges)
		for l := range g.links.At(slot).from(from) {
			if !yield(l.to, g.edgeAt(l.edge, u)) {
				return
			}
		}
	}
}
