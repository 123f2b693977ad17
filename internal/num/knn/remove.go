package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
)

// gap is what a deleted vector leaves behind in the lists of one number.
type gap struct {
	list int
	// from has the survivors that held the vector, by rising slot, and to those that it held.
	// The distances are from the vector.
	from, to []Hit
	// wide says that most of what it held was deleted with it.
	wide bool
}

// Remove deletes the vector in a slot, if there is one, and mends the lists that held it.
func (ix *Index) Remove(slot int32) { ix.RemoveAll([]int32{slot}) }

// RemoveAll deletes the vectors in some rising slots, of which any may be empty. It then
// mends only the survivors that held one. That costs at most about an insertion for each.
func (ix *Index) RemoveAll(slots []int32) {
	gaps := ix.detach(slots)
	uprooted := ix.uprooted(gaps)
	for _, g := range gaps {
		if g.list == 0 {
			ix.mendNeighbors(g)
		} else {
			ix.mendLinks(g)
		}
	}
	// Slots are often in the order of the clusters, so the order is random, as in Build.
	source := rng.New(uint64(ix.count))
	source.Shuffle(uprooted)
	for _, slot := range uprooted {
		ix.relink(slot)
	}
}

// detach empties some slots, and takes them out of all lists and holders.
func (ix *Index) detach(slots []int32) (gaps []gap) {
	var gone []int32
	for _, slot := range slots {
		if ix.Point(slot) != nil {
			gone = append(gone, slot)
			ix.heights[slot] = 0
		}
	}
	var held []int32
	for _, slot := range gone {
		for _, g := range ix.cutOut(slot) {
			for _, h := range g.to {
				held = append(held, h.Slot)
			}
			if len(g.from) > 0 {
				gaps = append(gaps, g)
			}
		}
		ix.Forget(slot)
	}
	slices.Sort(held)
	for _, slot := range slices.Compact(held) {
		holders := ix.editHolders(slot)
		*holders = slices.DeleteFunc(*holders, ix.isGone)
	}
	if len(gone) > 0 && ix.isGone(ix.entry) {
		ix.chooseEntry()
	}
	return gaps
}

// isGone reports whether a slot is empty, or is being emptied.
func (ix *Index) isGone(slot int32) bool { return ix.heights[slot] == 0 }

// hasList reports whether a slot has a vector that stays, with a list of that number.
func (ix *Index) hasList(slot int32, list int) bool {
	return !ix.isGone(slot) && list <= int(ix.heights[slot])
}

// cutOut takes a vector out of the survivors' lists. It returns a gap for each of its own
// lists, those of the links first.
func (ix *Index) cutOut(slot int32) []gap {
	gaps := make([]gap, 1+ix.height(slot))
	for list := range gaps {
		g := &gaps[list]
		g.list = list
		own := ix.list(slot, list)
		for _, h := range own {
			if !ix.isGone(h.Slot) {
				g.to = append(g.to, h)
			}
		}
		g.wide = 2*len(g.to) < len(own)
		for _, owner := range ix.holdersOf(slot) {
			if !ix.hasList(owner, list) {
				continue
			}
			if at := Rank(ix.list(owner, list), slot); at >= 0 {
				hits := ix.editList(owner, list)
				g.from = append(g.from, Hit{owner, (*hits)[at].Distance})
				*hits = slices.Delete(*hits, at, at+1)
				ix.noteChange(owner, list)
			}
		}
	}
	return append(gaps[1:], gaps[0])
}

// uprooted returns the survivors that have lost too much to be mended from what is around
// them: a link that cannot be bridged, or several neighbours that are over half of theirs.
func (ix *Index) uprooted(gaps []gap) (slots []int32) {
	lost := map[int32]int{}
	for _, g := range gaps {
		for _, h := range g.from {
			switch {
			case g.list > 0 && g.wide:
				slots = append(slots, h.Slot)
			case g.list == 0 && 2*len(ix.list(h.Slot, 0)) < ix.k:
				lost[h.Slot]++
				if lost[h.Slot] == 2 {
					slots = append(slots, h.Slot)
				}
			}
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// relink searches for a vector as if it were new, and adds what it finds to its lists.
func (ix *Index) relink(slot int32) {
	a := &arrival{Point: *ix.points.At(slot), lists: make([][]Hit, 1+ix.height(slot))}
	ix.findLists(a, slot, routeWidth, uint64(slot))
	for _, h := range a.lists[0] {
		ix.offer(slot, h)
	}
	for list := 1; list < len(a.lists); list++ {
		for _, h := range a.lists[list] {
			ix.linkBoth(slot, list, h)
		}
	}
	for _, h := range a.suitors {
		ix.offer(h.Slot, Hit{slot, h.Distance})
	}
}

func (ix *Index) linkBoth(owner int32, list int, h Hit) {
	ix.link(owner, list, h)
	ix.link(h.Slot, list, Hit{owner, h.Distance})
}

// mendLinks links the vectors that led to a deleted one with those that it led to.
func (ix *Index) mendLinks(g gap) {
	const tries = 3
	from := g.from
	if len(from) > ix.crowd() {
		from = ix.linkAsTree(g)
	}
	var hits []Hit
	for _, holder := range from {
		owner := holder.Slot
		hits = hits[:0]
		for _, h := range g.to {
			if h.Slot != owner && Rank(ix.list(owner, g.list), h.Slot) < 0 {
				hits = append(hits, ix.estimate(owner, h.Slot))
			}
		}
		sortHits(hits)
		for _, h := range hits[:min(len(hits), tries)] {
			ix.linkBoth(owner, g.list, h)
		}
	}
}

// estimate returns a slot at about its distance from an owner.
func (ix *Index) estimate(owner, slot int32) Hit {
	return Hit{slot, ix.points.At(owner).Estimate(ix.points.At(slot))}
}

// mendNeighbors completes the neighbours of the vectors that had a deleted one among them.
func (ix *Index) mendNeighbors(g gap) {
	standIns := standInsOf(g)
	crowded := len(g.from) > ix.crowd() && ix.count > exactUpTo
	for turn, holder := range g.from {
		ix.takeStandIn(holder, standIns, turn)
		switch {
		case len(ix.list(holder.Slot, 0)) >= ix.k:
		case crowded:
			ix.refillInCrowd(g, turn)
		default:
			ix.refill(holder.Slot, g.to)
		}
	}
}

// refill completes a vector's neighbours from among theirs, its holders, and some hints.
func (ix *Index) refill(owner int32, hints []Hit) {
	s := ix.borrowToRefill(owner)
	defer s.giveBack()
	if ix.count <= exactUpTo {
		s.meetEveryone()
	}
	s.meetAll(hints)
	s.meetAll(ix.list(owner, 1))
	s.meetAround(owner)
	near := ix.list(owner, 0)
	for _, h := range near[:min(len(near), 16)] {
		s.meetAll(ix.list(h.Slot, 0))
	}
	s.offerBest(owner)
}

// borrowToRefill returns a searcher for the neighbours that a vector lacks.
func (ix *Index) borrowToRefill(owner int32) *searcher {
	s := ix.borrow(ix.points.At(owner))
	near := ix.list(owner, 0)
	missing := ix.k - len(near)
	s.pass(missing, missing+8)
	s.seen[owner] = s.stamp
	for _, h := range near {
		s.seen[h.Slot] = s.stamp
	}
	return s
}

// offerBest ends a refill with the best of the vectors that it met.
func (s *searcher) offerBest(owner int32) {
	s.compare()
	for _, h := range s.nearest(s.least) {
		s.ix.offer(owner, h)
	}
}
