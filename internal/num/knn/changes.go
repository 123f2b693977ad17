package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/kernel"
)

// Change has a bit for each part of what the index stores about a vector.
type Change uint8

// The parts.
const (
	Neighbors  Change = 1 << iota // its list
	Cell                          // where it is filed
	Everything = Neighbors | Cell
)

// gains is stored in the place of those, for a list that is given by what it has gained.
const gains = 1 << 2

func (ix *Index) noteChange(slot int32, c Change) {
	if ix.marks[slot]&Everything == 0 {
		ix.changed = append(ix.changed, slot)
	}
	ix.marks[slot] |= c
}

// Changes are those between two calls of TakeChanges. They serve until the index changes again.
type Changes struct {
	// Slots rise, and have vectors. Parts says what has changed of each.
	Slots []int32
	Parts []Change

	ix     *Index
	before cow.Rows[Hit] // the lists of the slots below known
	known  int32
}

// TakeChanges returns those since the last call.
func (ix *Index) TakeChanges() *Changes {
	c := &Changes{Slots: ix.changed[:0], Parts: make([]Change, 0, len(ix.changed)), ix: ix, before: ix.takenLists, known: ix.takenSlots}
	if len(ix.changed) < len(ix.marks)/64 {
		slices.Sort(ix.changed)
	} else { // which is quicker than sorting so many
		ix.changed = ix.changed[:0]
		for slot, mark := range ix.marks {
			if mark&Everything != 0 {
				ix.changed = append(ix.changed, int32(slot))
			}
		}
	}
	full := ix.count == len(ix.marks) // which spares a fetch for each
	for _, slot := range ix.changed {
		if full || ix.Vector(slot) != nil {
			c.Slots, c.Parts = append(c.Slots, slot), append(c.Parts, ix.marks[slot]&Everything)
		}
		ix.marks[slot] &^= Everything
	}
	ix.changed, ix.takenLists, ix.takenSlots = nil, ix.lists.View(), ix.slots()
	return c
}

// Append writes the i-th change, for Read in an index that has read all earlier Changes. Any number of goroutines may call it.
//
// A new vector enters many lists, which otherwise stay as they were. So of these only the new hits are written, with their ranks.
func (c *Changes) Append(w *wire.Writer, i int) {
	const ahead = 8
	if i+ahead < len(c.Slots) && c.Slots[i+ahead] < c.known {
		kernel.Prefetch(c.before.At(c.Slots[i+ahead]))
		kernel.Prefetch(c.ix.lists.At(c.Slots[i+ahead]))
	}
	slot := c.Slots[i]
	if c.Parts[i] != Neighbors || slot >= c.known { // a vector that was replaced has all parts
		c.ix.Append(w, slot, c.Parts[i])
		return
	}
	hits, old, gained := c.ix.Near(slot), c.before.At(slot), make([]int, 0, 32)
	for rank, h := range hits {
		if len(old) > 0 && h == old[0] {
			old = old[1:]
		} else {
			gained = append(gained, rank)
		}
	}
	if 2*len(gained) > len(hits) {
		c.ix.Append(w, slot, Neighbors)
		return
	}
	w.Uint(0)
	w.Uint(gains)
	w.Uint(uint64(len(hits)))
	w.Uint(uint64(len(gained)))
	for _, rank := range gained {
		w.Uint(uint64(rank))
		w.Slot(hits[rank].Slot)
		w.Float32(hits[rank].Distance)
	}
}

// readGains reads the rest of such a list.
func (ix *Index) readGains(in *wire.Reader, slot int32) {
	length, count := in.Int(), in.Count(6)
	if !in.Require(slot >= 0 && ix.Point(slot) != nil && length <= longestList && count <= length && length-count <= len(ix.Near(slot))) {
		return
	}
	ix.setWidth(max(ix.k, length))
	row := ix.lists.Edit(slot)
	for range count {
		if rank := in.Int(); in.Require(rank < length) {
			copy(row[rank+1:], row[rank:])
			row[rank] = Hit{in.Slot(), in.Float32()}
		}
	}
	ix.setList(slot, row[:length])
}
