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
