package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
)

// An index is restored, without any search, by Restore, Forget and Read in the
// order of its changes, and then by Reconnect.

// TakeChanges calls visit for each vector whose lists changed since the last call,
// with a bit for each of those lists.
func (ix *Index) TakeChanges(visit func(slot int32, lists uint16)) {
	for _, slot := range ix.changed {
		n := &ix.nodes[slot]
		if n.Vector != nil {
			visit(slot, n.changed)
		}
		n.changed = 0
	}
	ix.changed = ix.changed[:0]
}

// AllLists selects every list of a vector.
const AllLists = 1<<(1+maxLevel) - 1

// ListBytes bounds what Append writes for one vector, on average over many.
func (ix *Index) ListBytes() int { return 32 + 9*(ix.k+2*maxLinks) }

// Append writes some lists of the vector in a slot.
func (ix *Index) Append(w *wire.Writer, slot int32, lists uint16) {
	n := &ix.nodes[slot]
	w.Uint(uint64(len(n.lists) - 1))
	w.Uint(uint64(lists))
	for list, hits := range n.lists {
		if lists>>list&1 == 1 {
			w.Uint(uint64(len(hits)))
			for _, h := range hits {
				w.Slot(h.Slot)
				w.Float32(h.Distance)
			}
		}
	}
}

// Restore puts a vector, without lists, in a slot.
func (ix *Index) Restore(slot int32, vector []float32) {
	ix.Forget(slot)
	ix.put(slot, Point{Vector: vector}, 1)
}

// Forget empties a slot, and mends nothing.
func (ix *Index) Forget(slot int32) {
	if ix.Point(slot) != nil {
		ix.nodes[slot] = node{changed: ix.nodes[slot].changed}
		ix.count--
	}
}

// Read reads what Append wrote. If the slot is empty, it only skips that. rename,
// if not nil, translates the slots within the lists.
func (ix *Index) Read(in *wire.Reader, slot int32, rename []int32) {
	n := new(node)
	if slot >= 0 && ix.Point(slot) != nil {
		n = &ix.nodes[slot]
	}
	levels, lists := in.Int(), in.Int()
	if !in.Require(levels >= 1 && levels <= maxLevel) {
		return
	}
	n.lists = append(n.lists, make([][]Hit, max(0, 1+levels-len(n.lists)))...)
	for list := range 1 + levels {
		if lists>>list&1 == 0 {
			continue
		}
		hits := make([]Hit, in.Count(5))
		for k := range hits {
			if hits[k] = (Hit{in.Slot(), in.Float32()}); rename != nil && in.Require(int(hits[k].Slot) < len(rename)) {
				hits[k].Slot = rename[hits[k].Slot]
			}
		}
		n.lists[list] = hits
		in.Require(list == 0 || len(hits) <= maxLinks)
	}
}

// Uniform reports whether all vectors have one length.
func (ix *Index) Uniform() bool {
	ix.chooseEntry()
	return !slices.ContainsFunc(ix.nodes, func(n node) bool { return n.Vector != nil && len(n.Vector) != ix.Length() })
}

// Reconnect ends a restoration, under the k and the metric that the lists were made
// with. Lists that name a vector which is gone are mended.
func (ix *Index) Reconnect(k int, cosine bool) {
	ix.k, ix.cosine = k, cosine
	var short []int32
	for slot := range int32(len(ix.nodes)) {
		n := &ix.nodes[slot]
		if n.Vector == nil {
			continue
		}
		n.Point = NewPoint(n.Vector, cosine)
		for list, hits := range n.lists {
			n.lists[list] = slices.DeleteFunc(hits, func(h Hit) bool {
				return h.Slot < 0 || h.Slot == slot || int(h.Slot) >= len(ix.nodes) || len(ix.nodes[h.Slot].lists) <= list
			})
			for _, h := range n.lists[list] {
				ix.nodes[h.Slot].holders = append(ix.nodes[h.Slot].holders, slot)
			}
			if list == 0 && len(n.lists[0]) < min(len(hits), k) {
				short = append(short, slot)
			}
		}
		ix.setReach(n)
	}
	ix.chooseEntry()
	for _, slot := range short {
		ix.refill(slot, nil)
	}
}
