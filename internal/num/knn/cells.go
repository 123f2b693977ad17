package knn

import (
	"context"
	"iter"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// A cell that grows too large is split, and the vectors in it and at its border go to the nearest centre
// again (SPFresh: Xu and others, 2023). A centre is the mean of a few living vectors. So all cells follow from the
// vectors and their seats, and a deleted vector leaves no trace in them.

const (
	largestCell  = 512
	smallestCell = 8  // a cell with fewer members is given up
	cellFounders = 32 // how many a new cell gets; it gets new ones when a quarter are gone
	borderCells  = 32 // the nearest, from which a new cell may draw members
)

// seat is what the cells know of a vector. Each number may be none.
type seat struct {
	cell, at int32 // where it is filed; without a place, the cell is where it should go
	founded  int32 // the cell whose founder it is
}

func (ix *Index) cell(id int32) *cell { return *ix.cells.At(id) }

// editCell returns a cell that no view shares, but for its arrays.
func (ix *Index) editCell(id int32) *cell {
	c, shared := ix.cells.Claim(id)
	if shared {
		*c = new(**c)
		(*c).shared = true
	}
	return *c
}

// freeCell returns the lowest number that no cell has.
func (ix *Index) freeCell() int32 {
	id := int32(len(ix.directory.members))
	if int(id) < ix.cells.Len() {
		for id = 0; ix.cell(id) != nil; {
			id++
		}
	}
	return id
}

// file puts vectors in the cells that their seats name or, with route, in the nearest.
func (ix *Index) file(ctx context.Context, slots []int32, route bool) {
	for some := range slices.Chunk(slots, batch) {
		size := ix.directory.codeSize()
		homes, codes := make([]Hit, len(some)), make([]byte, len(some)*size)
		eachWithSearcher(context.WithoutCancel(ctx), ix, len(some), func(s *searcher, i int) {
			s.x = rotate(s.x, ix.points.At(some[i]))
			home := vacant
			if id := ix.seats.At(some[i]).cell; id != none && ix.cell(id) != nil {
				home = Hit{id, apart(s.x, ix.cell(id).centre)}
			}
			if route || home == vacant {
				if nearer := s.nearestCells(1, home.Distance, some[i]); len(nearer) > 0 {
					home = nearer[0]
				}
			}
			homes[i] = home
			encode(codes[i*size:][:size], s.x, ix.cell(home.Slot).centre)
		})
		ix.enter(ctx, some, homes, codes)
	}
}

// enter adds vectors to some cells. Each task has a share of those.
func (ix *Index) enter(ctx context.Context, slots []int32, homes []Hit, codes []byte) {
	seats, size := make([]*seat, len(slots)), ix.directory.codeSize()
	var entered set
	for i, slot := range ix.withSeats(slots) {
		id := homes[i].Slot
		if seats[i] = ix.seats.Edit(slot); seats[i].cell != id {
			seats[i].cell = id
			ix.noteChange(slot, Cell)
		}
		if entered.add(id) {
			ix.editCell(id)
			ix.check(id)
		}
	}
	count := int32(min(par.Threads(ctx), 1+len(slots)/32))
	par.For(ctx, int(count), func(share int) {
		for i, home := range homes {
			if home.Slot%count == int32(share) {
				c := ix.cell(home.Slot)
				seats[i].at = int32(len(c.members))
				c.add(slots[i], codes[i*size:][:size], home.Distance, ix.reach(slots[i]))
			}
		}
	})
}

// withSeats yields some slots, and fetches their seats ahead. Waiting for those is most of what one thread alone does
// while cells change.
func (ix *Index) withSeats(slots []int32) iter.Seq2[int, int32] {
	return func(yield func(int, int32) bool) {
		for i, slot := range slots {
			if i+2*fetchAhead < len(slots) {
				kernel.Prefetch(ix.seats.One(slots[i+2*fetchAhead]))
			}
			if !yield(i, slot) {
				return
			}
		}
	}
}

// check leaves a cell for rebalance to look at.
func (ix *Index) check(id int32) {
	if n := len(ix.unchecked); n == 0 || ix.unchecked[n-1] != id {
		ix.unchecked = append(ix.unchecked, id)
	}
}

// unfile takes a vector out of its cell, if it is in one.
func (ix *Index) unfile(slot int32) {
	s := ix.seats.Edit(slot)
	if s.at == none {
		return
	}
	c := ix.editCell(s.cell)
	ix.seats.Edit(c.members[len(c.members)-1]).at = s.at
	c.drop(int(s.at))
	s.at = none
	ix.check(s.cell)
}

// resign takes a vector out of the founders of any cell, whose centre is then wrong until rebalance.
func (ix *Index) resign(slot int32) {
	if id := ix.seats.At(slot).founded; id != none {
		c := ix.editCell(id)
		c.founders, c.stale = slices.DeleteFunc(slices.Clone(c.founders), func(f int32) bool { return f == slot }), true
		ix.check(id)
	}
}
