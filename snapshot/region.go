package snapshot

import (
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
)

// Live is the graph and the live map that a local re-solve reads, by slot. They must not change meanwhile.
type Live interface {
	// Changes returns the slots of the nodes that are new or have another digest, and the rows of the last
	// snapshot whose nodes are gone. Both rise.
	Changes() (slots, removed []int32)
	// Links appends a node's edges as a Task's graph has them.
	Links(dst []incremental.Link, slot int32) []incremental.Link
	// Node returns the one in a slot.
	Node(slot int32) Node
	// Serial and Weight return just that of a node.
	Serial(slot int32) uint64
	Weight(slot int32) float64
	// Served returns a node's row of a Job's Served. Project returns where it would land if it were new.
	Served(slot int32) []float32
	Project(slot int32) []float32
}

// Node is what a local re-solve knows of a node that has changed.
type Node struct {
	Digest      int32
	Pin, Vector []float32
	// Repeated says that another node has the same vector.
	Repeated bool
}

// Region is a small graph about some nodes. They come first, with all their edges. Their other
// neighbours follow, and list none.
type Region struct {
	Graph *graph.Frozen
	Inner int // the number of the former
	// By node: its slot, its serial number, and its row in the last snapshot or −1.
	Slots   []int32
	Serials []uint64
	Rows    []int32
}

// region returns that about some slots.
func (j *LocalJob) region(slots []int32) *Region {
	g := &graph.Frozen{Start: make([]int, 1, len(slots)+1)}
	r := &Region{Graph: g, Inner: len(slots), Slots: slices.Clone(slots)}
	place := make([]int32, j.SlotCount) // by slot, plus 1
	for i, slot := range slots {
		place[slot] = int32(i) + 1
	}
	var links []incremental.Link
	for _, slot := range slots {
		links = j.Live.Links(links[:0], slot)
		for _, l := range links {
			if place[l.To] == 0 {
				r.Slots = append(r.Slots, l.To)
				place[l.To] = int32(len(r.Slots))
			}
			g.To, g.Weight, g.Distance = append(g.To, place[l.To]-1), append(g.Weight, float32(l.Weight)), append(g.Distance, float32(l.Distance))
		}
		g.Start = append(g.Start, len(g.To))
	}
	g.Start = append(g.Start, slices.Repeat([]int{len(g.To)}, len(r.Slots)-r.Inner)...)

	r.Serials, r.Rows = make([]uint64, len(r.Slots)), make([]int32, len(r.Slots))
	for i, slot := range r.Slots {
		r.Serials[i], r.Rows[i] = j.Live.Serial(slot), -1
	}
	for i, slot := range r.Slots { // apart, so that the processor fetches many at once
		if row, ok := j.Previous.Row(slot, r.Serials[i]); ok {
			r.Rows[i] = int32(row)
		}
	}
	return r
}

// components has those of a region's nodes, by the numbers of the last snapshot and by further ones. Components
// that have come apart, and large ones that have met, keep their numbers until a re-solve of the whole map.
type components struct {
	of     []int32        // by node
	joined map[int32]bool // those of the last snapshot that have joined another, and take its number
}

// components takes a function that tells which inner nodes have another vector, and so may have left theirs.
func (r *Region) components(ref *incremental.Reference, hasNewVector func(i int) bool) components {
	// Each tree of this forest is a component. A new node begins as one of size 0.
	old := int32(ref.Components())
	parent, sizes := map[int32]int32{}, map[int32]int{}
	c := components{of: make([]int32, len(r.Slots)), joined: map[int32]bool{}}
	for i, row := range r.Rows {
		if c.of[i] = old + int32(i); row >= 0 {
			c.of[i], _ = ref.Component(row)
		}
	}
	for i := range r.Inner {
		stays := slices.ContainsFunc(r.Graph.To[r.Graph.Start[i]:r.Graph.Start[i+1]], func(to int32) bool { return c.of[to] == c.of[i] })
		if !stays || hasNewVector(i) { // it does not take its old component along
			c.of[i] = old + int32(i)
		}
	}
	root := func(number int32) int32 {
		top := number
		for above, ok := parent[top]; ok; above, ok = parent[top] {
			top = above
		}
		if top != number {
			parent[number] = top
		}
		return top
	}
	bridges := map[int32]int{} // by component, about how many nodes link it to a larger one
	for i := range r.Inner {
		bridged := int32(-1)
		for k := r.Graph.Start[i]; k < r.Graph.Start[i+1]; k++ {
			to := r.Graph.To[k]
			if c.of[i] == c.of[to] || r.Graph.Weight[k] <= 0 {
				continue
			}
			for _, end := range [2]int32{int32(i), to} {
				if c.of[end] < old {
					_, sizes[c.of[end]] = ref.Component(r.Rows[end])
				}
			}
			a, b := root(c.of[i]), root(c.of[to])
			if sizes[a] < sizes[b] || sizes[a] == sizes[b] && a > b {
				a, b = b, a
			}
			if a == b || b == bridged {
				continue
			}
			// A stray node must not uproot a large component, nor any of about the other's size.
			if bridges[b], bridged = bridges[b]+1, b; sizes[b] <= nodesPerBridge || 2*sizes[b] < sizes[a] && sizes[b] <= bridges[b]*nodesPerBridge {
				if parent[b] = a; b < old {
					c.joined[b] = true
				}
			}
		}
	}
	fresh := map[int32]int32{}
	for i := range r.Inner {
		if c.of[i] = root(c.of[i]); c.of[i] >= old {
			if _, numbered := fresh[c.of[i]]; !numbered {
				fresh[c.of[i]] = old + int32(len(fresh))
			}
			c.of[i] = fresh[c.of[i]]
		}
	}
	c.of = c.of[:r.Inner]
	return c
}

// pull returns the sum of a node's absolute edge weights, and the share of it that leads to new nodes.
func (r *Region) pull(i int) (strength, toNew float64) {
	for k := r.Graph.Start[i]; k < r.Graph.Start[i+1]; k++ {
		weight := math.Abs(float64(r.Graph.Weight[k]))
		if strength += weight; r.Rows[r.Graph.To[k]] < 0 {
			toNew += weight
		}
	}
	return strength, toNew / strength
}
