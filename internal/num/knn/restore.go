package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/wire"
)

// An index is restored, without any search, by Restore, Forget and Read in
// the order of its changes, and then by Reconnect.

// TakeChanges calls visit for each vector whose lists changed since the last call,
// with a bit for each of those lists.
func (ix *Index) TakeChanges(visit func(slot int32, lists uint16)) {
	for _, slot := range ix.touched {
		if !ix.isGone(slot) {
			visit(slot, ix.changed[slot])
		}
		ix.changed[slot] = 0
	}
	ix.touched = ix.touched[:0]
}

// AllLists selects every list of a vector.
const AllLists = 1<<(1+maxLevel) - 1

// ListBytes bounds what Append writes for one vector, on average over many.
func (ix *Index) ListBytes() int { return 32 + 9*(ix.k+2*maxLinks) }

// Append writes some lists of the vector in a slot.
func (ix *Index) Append(w *wire.Writer, slot int32, lists uint16) {
	height := ix.height(slot)
	w.Uint(uint64(height))
	w.Uint(uint64(lists))
	for list := range 1 + height {
		if lists&(1<<list) == 0 {
			continue
		}
		hits := ix.list(slot, list)
		w.Uint(uint64(len(hits)))
		for _, h := range hits {
			w.Slot(h.Slot)
			w.Float32(h.Distance)
		}
	}
}

// Levels returns on how many levels the vector in a slot is. Read only ever adds levels, so a
// vector that has come to be on fewer must be restored anew.
func (ix *Index) Levels(slot int32) int { return ix.height(slot) }

// Restore puts a vector, without lists, in a slot.
func (ix *Index) Restore(slot int32, vector []float32) {
	ix.Forget(slot)
	ix.put(slot, Point{Vector: vector}, 1)
}

// Move points a slot at an equal copy of its vector. Views keep the one that they have.
func (ix *Index) Move(slot int32, vector []float32) { ix.points.Edit(slot).Vector = vector }

// Forget empties a slot, and mends nothing.
func (ix *Index) Forget(slot int32) {
	if ix.Point(slot) == nil {
		return
	}
	*ix.points.Edit(slot) = Point{}
	for list := range ix.lower {
		*ix.lower[list].Edit(slot) = nil
	}
	if ix.height(slot) > 1 {
		*ix.upper.Edit(slot) = nil
	}
	*ix.holders.Edit(slot) = nil
	ix.heights[slot] = 0
	ix.count--
	ix.lastForgotten[ix.forgotten%len(ix.lastForgotten)] = slot
	ix.forgotten++
}

// Read reads what Append wrote. If the slot is empty, it only skips that. rename,
// if not nil, translates the slots within the lists.
func (ix *Index) Read(in *wire.Reader, slot int32, rename []int32) {
	height := in.Int()
	lists := in.Int()
	if !in.Require(height >= 1 && height <= maxLevel) {
		return
	}
	present := slot >= 0 && ix.Point(slot) != nil
	if present {
		ix.raise(slot, height)
	}
	for list := range 1 + height {
		if lists&(1<<list) == 0 {
			continue
		}
		hits := readHits(in, rename)
		in.Require(list == 0 || len(hits) <= maxLinks)
		if present {
			ix.setList(slot, list, hits)
		}
	}
}

func readHits(in *wire.Reader, rename []int32) []Hit {
	hits := make([]Hit, in.Count(5))
	for k := range hits {
		h := &hits[k]
		h.Slot = in.Slot()
		h.Distance = in.Float32()
		if rename != nil && in.Require(int(h.Slot) < len(rename)) {
			h.Slot = rename[h.Slot]
		}
	}
	return hits
}

// Uniform reports whether all vectors have one length.
func (ix *Index) Uniform() bool {
	ix.chooseEntry()
	length := ix.Length()
	for slot := range ix.slots() {
		if v := ix.Vector(slot); v != nil && len(v) != length {
			return false
		}
	}
	return true
}

// Reconnect ends a restoration, under the k and the metric that the lists were made
// with. Lists that name a vector which is gone are mended.
func (ix *Index) Reconnect(k int, cosine bool) {
	sameMetric := cosine == ix.cosine
	ix.k, ix.weights, ix.cosine = k, Weights(k), cosine
	ix.holders = cow.Array[[]int32]{}
	ix.holders.Grow(ix.points.Len())
	var short []int32
	for slot := range ix.slots() {
		p := ix.Point(slot)
		if p == nil {
			continue
		}
		if !sameMetric || !p.prepared() {
			*ix.points.Edit(slot) = NewPoint(p.Vector, cosine)
		}
		stored := len(ix.list(slot, 0))
		for list := range 1 + ix.height(slot) {
			ix.reconnectList(slot, list)
		}
		if len(ix.list(slot, 0)) < min(stored, k) {
			short = append(short, slot)
		}
		ix.setReach(slot)
	}
	ix.chooseEntry()
	for _, slot := range short {
		ix.refill(slot, nil)
	}
}

// reconnectList drops the hits that a list cannot hold, and makes its owner a holder of the rest.
func (ix *Index) reconnectList(owner int32, list int) {
	invalid := func(h Hit) bool {
		if h.Slot < 0 || h.Slot >= ix.slots() || h.Slot == owner {
			return true
		}
		return !ix.hasList(h.Slot, list)
	}
	if slices.ContainsFunc(ix.list(owner, list), invalid) {
		hits := ix.editList(owner, list)
		*hits = slices.DeleteFunc(*hits, invalid)
	}
	for _, h := range ix.list(owner, list) {
		ix.addHolder(h.Slot, owner)
	}
}
