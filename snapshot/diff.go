package snapshot

import (
	"cmp"
	"iter"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

// Move is a node that two snapshots share.
type Move struct {
	From, To int32   // its rows
	Distance float64 // as a fraction of the earlier snapshot's radius
}

// Diff says how one snapshot differs from another.
type Diff struct {
	Added, Removed int
	// Moves has the farthest first. It is empty if the dimensions differ.
	Moves []Move

	unlisted int // shared nodes that have not moved, and are not among those
}

// shared yields the rows, in from and in the lists, of the nodes that both have.
func shared(from *Snapshot, slots []int32, serials []uint64) iter.Seq2[int32, int32] {
	return func(yield func(int32, int32) bool) {
		if from == nil {
			return
		}
		a := 0
		for b, slot := range slots {
			for a < len(from.Slots) && from.Slots[a] < slot {
				a++
			}
			if a < len(from.Slots) && from.Slots[a] == slot && from.Serials[a] == serials[b] && !yield(int32(a), int32(b)) {
				return
			}
		}
	}
}

// Compare returns the difference between two snapshots of one graph. from may be nil.
func Compare(from, to *Snapshot) Diff {
	if from == nil {
		return Diff{Added: len(to.Slots)}
	}
	d := Diff{Added: len(to.Slots), Removed: len(from.Slots)}
	before, dim := from.Reference.Coords()
	after, newDim := to.Reference.Coords()
	radius := radiusOf(from)
	still := make([]Move, 0, len(to.Slots)) // they need no sorting, and after a local re-solve they are most
	for a, b := range shared(from, to.Slots, to.Serials) {
		d.Added, d.Removed = d.Added-1, d.Removed-1
		if dim != newDim {
			continue
		}
		if move := (Move{a, b, points.Distance(points.Row(before, dim, a), points.Row(after, dim, b)) / radius}); move.Distance == 0 {
			still = append(still, move)
		} else {
			d.Moves = append(d.Moves, move)
		}
	}
	sortMoves(d.Moves)
	d.Moves = slices.Insert(still, 0, d.Moves...)
	return d
}

// radiusOf returns the length by which moves from a snapshot are measured.
func radiusOf(s *Snapshot) float64 { return cmp.Or(points.Radius(s.Reference.Coords()), 1) }

func sortMoves(moves []Move) {
	slices.SortFunc(moves, func(a, b Move) int { return cmp.Or(cmp.Compare(b.Distance, a.Distance), cmp.Compare(a.To, b.To)) })
}

// Moved returns the distance that a share of the nodes did not exceed: 0.5 gives
// the median and 1 the greatest.
func (d Diff) Moved(share float64) float64 {
	if rank := int((1-share)*float64(len(d.Moves)+d.unlisted-1) + 0.5); rank < len(d.Moves) {
		return d.Moves[rank].Distance
	}
	return 0
}
