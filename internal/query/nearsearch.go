package query

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/points"
)

// nearSearch collects, by slot, the nodes nearest to a point of the map.
type nearSearch struct {
	*Reader
	nearQuery
	q     []float32
	self  int32
	found kdtree.Nearest
}

// pointRows are positions that nodes had at some time.
type pointRows struct {
	x     []float32
	slots []int32
	tree  *kdtree.Tree               // or nil
	holds func(slot, row int32) bool // whether the node is still there
}

func rowsOf(v *layout.Version, holds func(slot, row int32) bool) pointRows {
	x, _ := v.Reference.Coords()
	return pointRows{x: x, slots: v.Slots, tree: v.Tree.Get(), holds: holds}
}

func (n *nearSearch) inKeptVersion(v *layout.Version) {
	shown := func(_, row int32) bool { return n.Listing().NodeIn(v, row) != nil }
	n.inRows(rowsOf(v, shown), lineup{cache: &n.indexes().sieves, name: fmt.Sprint("version ", v.Number), version: v, mindsMoves: true, mindsEdits: true})
}

func (n *nearSearch) inLiveMap() {
	if base := n.Moves().Base; base != nil && n.filter.AllowsState(api.StateSolved) {
		solved := func(slot, _ int32) bool { return n.Live().State(slot) == incremental.Solved && !n.Loose(slot) }
		n.inRows(rowsOf(base, solved), lineup{cache: &n.indexes().sieves, name: "solved", mindsEdits: true})
	}
	index, rest := n.splitMoves()
	if len(rest) > n.Graph.Slots() {
		for slot := range int32(n.Graph.Slots()) {
			n.offerIfLoose(slot)
		}
		return
	}
	if index != nil {
		// A loose node that changes in any way is among the rest, so the sieves need not mind it.
		unmoved := func(slot, row int32) bool {
			return n.Loose(slot) && slices.Equal(n.Live().Coords(slot), points.Row(index.x, n.Live().Dim(), row))
		}
		n.inRows(pointRows{x: index.x, slots: index.slots, tree: index.tree, holds: unmoved}, lineup{cache: &index.sieves})
	}
	for _, slot := range rest {
		n.offerIfLoose(slot)
	}
}

func (n *nearSearch) offerIfLoose(slot int32) {
	if n.Loose(slot) {
		n.offer(slot, n.Live().Coords(slot))
	}
}

func (n *nearSearch) offer(slot int32, at []float32) {
	if squared := points.Squared(n.q, at); n.found.Wants(squared) && n.admits(slot) {
		n.found.Offer(slot, squared)
	}
}

func (n *nearSearch) admits(slot int32) bool {
	return slot != n.self && (n.qualifies == nil || n.qualifies(slot))
}

// inRows offers the rows that still hold their nodes' positions. It completes the lineup with the
// order of their tree.
func (n *nearSearch) inRows(rows pointRows, l lineup) {
	tests := 0
	name := func(row int32) int32 {
		tests++
		if slot := rows.slots[row]; rows.holds(slot, row) && n.admits(slot) {
			return slot
		}
		return -1
	}
	if rows.tree == nil {
		kdtree.Scan(rows.x, n.q, &n.found, name)
		return
	}
	if len(n.filter) == 0 {
		rows.tree.Search(n.q, &n.found, name)
		return
	}
	l.size, l.nodes = len(rows.slots), rows.nodes
	sifted := n.sift(l, n.filter)
	if sifted.places == nil {
		rows.tree.Search(n.q, &n.found, name)
	} else {
		rows.tree.SearchAmong(sifted.places, n.q, &n.found, name)
	}
	for slot := range sifted.changedSlots() {
		if at, _ := n.Listing().At(l.version, slot); at != nil {
			n.offer(slot, at)
		}
	}
	sifted.finish(tests, n.k)
}

// nodes yields the place in the tree and the slot of each node that is still there.
func (r pointRows) nodes(yield func(place int, slot int32) bool) {
	for row, place := range r.tree.Places() {
		if slot := r.slots[row]; r.holds(slot, int32(row)) && !yield(int(place), slot) {
			return
		}
	}
}
