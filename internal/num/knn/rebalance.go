package knn

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// plan is what becomes of a cell: none, one or two cells.
type plan struct {
	parts []part
	moved bool // whether they have new founders, so that vectors may be nearer to other centres than before
}

type part struct {
	founders, members []int32
	mean              Point
}

// rebalance replaces the cells that have more than most members or too few, or have lost founders.
func (ix *Index) rebalance(ctx context.Context, most int) {
	// Vectors can go back to where they were split from. After so many rounds they stay where they are put.
	const routedRounds = 16
	for round := 0; len(ix.unchecked) > 0 && ctx.Err() == nil; round++ {
		slices.Sort(ix.unchecked)
		route := round < routedRounds
		due := slices.DeleteFunc(slices.Compact(ix.unchecked), func(id int32) bool {
			c := ix.cell(id)
			return c == nil || len(c.members) <= most && !c.stale && (!route || !ix.isWeak(c))
		})
		ix.unchecked = nil
		plans := make([]plan, len(due))
		par.For(ctx, len(due), func(i int) { plans[i] = ix.planFor(ix.cell(due[i]), most) })
		ix.replace(ctx, due, plans, route)
	}
}

// isWeak reports whether a cell has too few members or founders.
func (ix *Index) isWeak(c *cell) bool {
	return ix.isTooSmall(c) || 4*len(c.founders) < 3*min(cellFounders, len(c.members))
}

func (ix *Index) isTooSmall(c *cell) bool {
	return len(c.members) == 0 || len(c.members) < smallestCell && ix.count > largestCell
}

func (ix *Index) planFor(c *cell, most int) plan {
	if len(c.members) <= most && !ix.isWeak(c) {
		return plan{parts: []part{{c.founders, c.members, ix.meanOf(c.founders)}}}
	}
	if ix.isTooSmall(c) {
		return plan{moved: true}
	}
	members := slices.Sorted(slices.Values(c.members))
	source := rng.New(uint64(members[0]), uint64(ix.count))
	source.Shuffle(members)
	groups, p := [][]int32{members}, plan{moved: true}
	if len(members) > most {
		groups = ix.bisect(members)
	}
	for _, group := range groups {
		founders := slices.DeleteFunc(slices.Clone(group), func(slot int32) bool {
			id := ix.seats.At(slot).founded
			return id != none && ix.cell(id) != c
		})
		if founders = founders[:min(len(founders), cellFounders)]; len(founders) > 0 {
			founders = slices.Sorted(slices.Values(founders))
			p.parts = append(p.parts, part{founders, group, ix.meanOf(founders)})
		}
	}
	return p
}

// bisect parts some vectors in random order by 2-means on the first few. Each part starts with at least a quarter of those,
// in that order. The others are dealt out by turns, and it is left to filing to put them right.
func (ix *Index) bisect(members []int32) [][]int32 {
	const rounds = 3
	sample := members[:4*cellFounders]
	groups, gaps := [][]int32{sample[:cellFounders/4], sample[cellFounders/4:]}, make([]Hit, len(sample))
	for range rounds {
		a, b := ix.meanOf(groups[0][:min(len(groups[0]), cellFounders)]), ix.meanOf(groups[1][:cellFounders])
		first := 0
		for i, slot := range sample {
			p := ix.points.At(slot)
			gaps[i] = Hit{int32(i), p.Distance(&a) - p.Distance(&b)}
			first += int(oneIf(gaps[i].Distance < 0))
		}
		cut := slices.SortedFunc(slices.Values(gaps), compareHits)[min(max(first, cellFounders), 3*cellFounders)]
		groups = [][]int32{nil, nil}
		for i, slot := range sample {
			side := oneIf(!gaps[i].before(cut))
			groups[side] = append(groups[side], slot)
		}
	}
	for i, slot := range members[len(sample):] {
		groups[i%2] = append(groups[i%2], slot)
	}
	return groups
}

func compareHits(a, b Hit) int {
	if a.Distance != b.Distance {
		return 2*int(oneIf(a.Distance > b.Distance)) - 1
	}
	return cmp.Compare(a.Slot, b.Slot)
}

func (ix *Index) meanOf(slots []int32) Point {
	return mean(len(slots), func(i int) Point { return *ix.points.At(slots[i]) })
}

func mean(count int, point func(i int) Point) Point {
	sums := make([]float64, len(point(0).Vector))
	for i := range count {
		p := point(i)
		for c, v := range p.Vector[:len(sums)] {
			sums[c] += float64(p.scale * float64(v))
		}
	}
	values := make([]float32, len(sums))
	for c, sum := range sums {
		values[c] = float32(sum / float64(count))
	}
	return Point{values, 1}
}

// replace carries out the plans for some cells.
func (ix *Index) replace(ctx context.Context, ids []int32, plans []plan, route bool) {
	var staying, loose []int32
	for i, id := range ids {
		if members := ix.dissolve(id, plans[i].moved); plans[i].moved {
			loose = append(loose, members...)
		} else {
			staying = append(staying, members...)
		}
		if len(plans[i].parts) > 0 {
			ix.found(id, plans[i].parts[0])
		}
	}
	var born []int32
	var means []Point
	for i, p := range plans {
		for k, part := range p.parts {
			id := ids[i]
			if k > 0 {
				id = ix.freeCell()
				ix.found(id, part)
			}
			if p.moved && route {
				born, means = append(born, id), append(means, part.mean)
			}
		}
	}
	if len(ix.directory.members) == 0 && len(loose) > 0 {
		ix.foundFirst(slices.Min(loose))
	}
	ix.centreDirectory()
	drawn := make([][]int32, len(born))
	eachWithSearcher(ctx, ix, len(born), func(s *searcher, i int) { drawn[i] = s.drawnTo(born[i], &means[i]) })
	for _, slot := range ix.withSeats(slices.Concat(drawn...)) {
		if ix.seats.At(slot).at != none {
			ix.unfile(slot)
			loose = append(loose, slot)
		}
	}
	ix.file(ctx, staying, false)
	ix.file(ctx, loose, route)
}

// dissolve frees a cell's number, and returns its members.
func (ix *Index) dissolve(id int32, changed bool) []int32 {
	c := ix.cell(id)
	for _, slot := range ix.withSeats(c.members) {
		ix.seats.Edit(slot).at = none
	}
	for _, slot := range c.founders {
		if changed {
			ix.seats.Edit(slot).founded = none
			ix.noteChange(slot, Cell)
		}
	}
	*ix.cells.Edit(id) = nil
	ix.editDirectory(id).drop(slices.Index(ix.directory.members, id))
	return c.members
}

// found makes an empty cell, and names it in the seats of those who should go there.
func (ix *Index) found(id int32, p part) {
	for _, slot := range p.founders {
		if ix.seats.At(slot).founded != id {
			ix.seats.Edit(slot).founded = id
			ix.noteChange(slot, Cell)
		}
	}
	for _, slot := range ix.withSeats(p.members) {
		if ix.seats.At(slot).cell != id {
			ix.seats.Edit(slot).cell = id
			ix.noteChange(slot, Cell)
		}
	}
	ix.cells.Grow(int(id) + 1)
	c, _ := ix.cells.Claim(id)
	*c = &cell{centre: slices.Clone(rotate(nil, &p.mean)), founders: p.founders}
	ix.list(ix.editDirectory(id), id)
	ix.check(id)
}

// foundFirst gives an index without cells one.
func (ix *Index) foundFirst(slot int32) {
	ix.directory = new(cell)
	ix.found(0, part{founders: []int32{slot}, mean: ix.meanOf([]int32{slot})})
}

// drawnTo returns the members of other cells that are nearer to a new cell's centre than to their own.
func (s *searcher) drawnTo(id int32, mean *Point) (slots []int32) {
	s.begin(mean, none, 1)
	s.x, s.reverses = append(s.x[:0], s.ix.cell(id).centre...), true
	s.members.reset(1, 0, centreDoubt)
	for _, h := range s.nearestCells(borderCells, vacant.Distance, id) {
		c := s.ix.cell(h.Slot)
		s.members.scan(c, s.x, h.Distance, c.offsets)
	}
	s.queue = append(s.queue, s.members.candidates...)
	s.compare()
	for _, h := range s.reverse {
		if at := s.ix.seats.At(h.Slot); h.Distance < 0.999*s.ix.cell(at.cell).offsets[at.at] { // by more than rounding
			slots = append(slots, h.Slot)
		}
	}
	return slots
}
