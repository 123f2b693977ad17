package knn

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
)

// An index is restored, without any search, by Restore, Forget and Read in
// the order of its changes, and then by Reconnect.
//
// What is stored of a vector starts with a number of levels and a bit for each part that follows. There are no levels
// since format 3, and the parts are those of a Change, or gains. Before, they were its neighbours and its links on each level.

const (
	mostLevels  = 8       // in formats 1 and 2
	mostCells   = 1 << 24 // more than any space has
	longestList = 1 << 10 // more than any k
)

// ListBytes bounds what Append writes for one vector.
func (ix *Index) ListBytes() int { return 32 + 9*ix.k }

// Append writes some parts of what the index knows of the vector in a slot.
func (ix *Index) Append(w *wire.Writer, slot int32, parts Change) {
	w.Uint(0)
	w.Uint(uint64(parts))
	if parts&Neighbors != 0 {
		hits := ix.Near(slot)
		w.Uint(uint64(len(hits)))
		for _, h := range hits {
			w.Slot(h.Slot)
			w.Float32(h.Distance)
		}
	}
	if parts&Cell != 0 {
		w.Slot(ix.seats.At(slot).cell - none)
		w.Slot(ix.seats.At(slot).founded - none)
	}
}

// Restore puts a vector, without neighbours, in a slot.
func (ix *Index) Restore(slot int32, vector []float32) {
	ix.Forget(slot)
	ix.put(slot, Point{Vector: vector})
}

// Move points a slot at an equal copy of its vector. Views keep the one that they have.
func (ix *Index) Move(slot int32, vector []float32) { ix.points.Edit(slot).Vector = vector }

// Forget empties a slot, and mends nothing.
func (ix *Index) Forget(slot int32) {
	if ix.Point(slot) != nil {
		*ix.points.Edit(slot) = Point{}
		ix.setList(slot, nil)
		ix.marks[slot] &^= waits
		ix.count--
	}
}

// Read reads what Append wrote, in any format. If the slot is empty, it only skips that. rename,
// if not nil, translates the slots within the list.
func (ix *Index) Read(in *wire.Reader, slot int32, rename []int32) {
	levels, parts, present := in.Int(), in.Int(), slot >= 0 && ix.Point(slot) != nil
	if !in.Require(levels <= mostLevels) {
		return
	}
	if levels == 0 && parts == gains {
		ix.readGains(in, slot)
	}
	if parts&int(Neighbors) != 0 {
		if hits := readHits(in, rename); present {
			ix.setWidth(max(ix.k, len(hits)))
			ix.setList(slot, hits)
		}
	}
	for level := 1; level <= levels; level++ {
		if parts&(1<<level) != 0 {
			readHits(in, nil)
		}
	}
	if levels == 0 && parts&int(Cell) != 0 {
		if s := (seat{cell: in.Slot() + none, at: none, founded: in.Slot() + none}); in.Require(s.founded < mostCells) && present {
			*ix.seats.Edit(slot) = s
		}
	}
}

func readHits(in *wire.Reader, rename []int32) []Hit {
	count := in.Count(5)
	if !in.Require(count <= longestList) {
		return nil
	}
	hits := make([]Hit, count)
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

// setWidth gives the lists room for k neighbours, and no more.
func (ix *Index) setWidth(k int) {
	if k == ix.k {
		return
	}
	old := ix.lists.View()
	ix.k, ix.weights, ix.lists = k, Weights(k), cow.NewRows[Hit](k)
	ix.lists.Grow(int(ix.slots()))
	for slot := range ix.slots() {
		ix.setList(slot, old.At(slot))
	}
}

// Uniform reports whether all vectors have one length.
func (ix *Index) Uniform() bool {
	length := 0
	for slot := range ix.slots() {
		next := len(ix.Vector(slot))
		if length = cmp.Or(length, next); next != 0 && next != length {
			return false
		}
	}
	return true
}

// Reconnect ends a restoration, under the k and the metric that the lists were made with. Lists that name a
// vector which is gone are mended, and vectors without a cell get one.
func (ix *Index) Reconnect(ctx context.Context, k int, cosine bool) {
	ix.setWidth(k)
	ix.cosine = cosine
	var all []int32
	for slot := range ix.slots() {
		if ix.Vector(slot) != nil {
			all, ix.length = append(all, slot), len(ix.Vector(slot))
		}
	}
	ix.points.Unshare()
	par.Ranges(ctx, int(ix.slots()), 64*cow.Run, func(lo, hi int) {
		for slot := int32(lo); slot < int32(hi); slot++ {
			if v := ix.Vector(slot); v != nil {
				*ix.points.Edit(slot) = NewPoint(v, cosine)
			}
		}
	})
	for owners := range slices.Chunk(all, 4*batch) {
		ix.reconnectLists(ctx, owners)
	}
	ix.restoreCells(ctx, all)
	ix.fileNew(ctx, all, func(float64) {})
	ix.Update(ctx)
}

// reconnectLists drops the hits that some lists cannot hold, and makes their owners holders of the rest.
func (ix *Index) reconnectLists(ctx context.Context, owners []int32) {
	by, unsound := ix.share(ctx, len(owners)), make([]bool, len(owners))
	ix.hold(ctx, by, par.Map(ctx, len(owners), 256, func(lo, hi int) dealt[holding] {
		made, hits := make([]holding, 0, (hi-lo)*ix.k), []Hit(nil)
		for i, owner := range owners[lo:hi] {
			hits = ix.soundHits(hits[:0], owner)
			unsound[lo+i] = len(hits) < len(ix.Near(owner))
			for _, h := range hits {
				made = append(made, holding{slot: h.Slot, owner: owner})
			}
		}
		return deal(by, made)
	}))
	for i, owner := range owners {
		if unsound[i] {
			ix.setList(owner, ix.soundHits(nil, owner))
			ix.noteChange(owner, Neighbors)
			ix.await(owner, bereft)
		}
	}
}

// soundHits appends the hits that a list can hold to an empty one.
func (ix *Index) soundHits(hits []Hit, owner int32) []Hit {
	for _, h := range ix.Near(owner) {
		if h.Slot >= 0 && h.Slot != owner && ix.Vector(h.Slot) != nil && Rank(hits, h.Slot) < 0 {
			hits = append(hits, h)
		}
	}
	return hits
}

// restoreCells founds the cells that the seats of some rising slots name, and files their members.
func (ix *Index) restoreCells(ctx context.Context, slots []int32) {
	founders := map[int32][]int32{}
	for _, slot := range slots {
		if id := ix.seats.At(slot).founded; id != none {
			founders[id] = append(founders[id], slot)
		}
	}
	ids := slices.Sorted(maps.Keys(founders))
	means := make([]Point, len(ids))
	par.For(ctx, len(ids), func(i int) { means[i] = ix.meanOf(founders[ids[i]]) })
	for i, id := range ids {
		ix.found(id, part{founders: founders[id], mean: means[i]})
	}
	ix.centreDirectory()
	ix.file(ctx, slices.DeleteFunc(slices.Clone(slots), func(slot int32) bool {
		if founders[ix.seats.At(slot).cell] != nil {
			return false
		}
		ix.seats.Edit(slot).cell = none
		return true
	}), false)
	ix.unchecked = nil // they are as they were left
}
