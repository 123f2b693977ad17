package knn

import (
	"math"
	"slices"
)

// vacant fills the end of a list with fewer than k neighbours.
var vacant = Hit{Slot: none, Distance: float32(math.Inf(1))}

// occupied returns a row without its vacant places.
func occupied(row []Hit) []Hit {
	for len(row) > 0 && row[len(row)-1].Slot == none {
		row = row[:len(row)-1]
	}
	return row
}

// setList replaces a list. It leaves the holders as they are.
func (ix *Index) setList(slot int32, hits []Hit) {
	row := ix.lists.Edit(slot)
	for at := copy(row, hits); at < len(row); at++ {
		row[at] = vacant
	}
}

// reach returns the distance within which a vector wants to be offered others. One that waits
// for its own search wants none.
func (ix *Index) reach(slot int32) float32 {
	if ix.marks[slot]&waits != 0 {
		return 0
	}
	return ix.lists.At(slot)[ix.k-1].Distance
}

// showReach copies a vector's reach to its cell, where scans see it.
func (ix *Index) showReach(slot int32) {
	if s := ix.seats.At(slot); s.at != none {
		ix.cell(s.cell).reaches[s.at] = ix.reach(slot)
	}
}

// offer makes a hit a neighbour of a vector if it is near enough.
func (ix *Index) offer(owner int32, h Hit) {
	row := ix.lists.At(owner)
	last := row[len(row)-1]
	if h.Distance >= last.Distance || Rank(row, h.Slot) >= 0 {
		return
	}
	if last.Slot != none {
		ix.dropHolder(last.Slot, owner)
	}
	row = ix.lists.Edit(owner)
	at := len(row) - 1
	for ; at > 0 && h.before(row[at-1]); at-- {
		row[at] = row[at-1]
	}
	row[at] = h
	ix.addHolder(h.Slot, owner)
	ix.noteChange(owner, Neighbors)
	if row[len(row)-1] != vacant {
		ix.showReach(owner)
	}
}

// editHolders returns the holders of a vector, which no view shares.
func (ix *Index) editHolders(slot int32) *[]int32 {
	holders, shared := ix.holders.Claim(slot)
	if shared {
		*holders = slices.Clone(*holders)
	}
	return holders
}

func (ix *Index) addHolder(slot, owner int32) {
	holders := ix.holders.Edit(slot)
	if n := len(*holders); n == 0 || (*holders)[n-1] < owner {
		// No view reads past the present length, so this needs no copy.
		*holders = append(*holders, owner)
		return
	}
	holders = ix.editHolders(slot)
	at, _ := slices.BinarySearch(*holders, owner)
	*holders = slices.Insert(*holders, at, owner)
}

func (ix *Index) dropHolder(slot, owner int32) {
	holders := ix.editHolders(slot)
	at, _ := slices.BinarySearch(*holders, owner)
	*holders = slices.Delete(*holders, at, at+1)
}
