package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
)

// A deletion must change each list that holds the vector. Among identical or equidistant
// vectors, and around a hub, that can be all lists. If they then all chose the same next
// vector, its deletion would cost as much again. The rules in this file spread their choices.

// crowd is the number of holders beyond which a vector is crowded.
func (ix *Index) crowd() int { return 16 * max(ix.k, 8) }

func (ix *Index) crowded(slot int32) bool { return len(ix.holdersOf(slot)) > ix.crowd() }

// spreadOverCopies replaces the crowded copies of an arrival in its lists by other copies.
// It looks for those at random among the holders, and then among theirs.
func (ix *Index) spreadOverCopies(a *arrival, self int32, key uint64) {
	const tries = 8
	source := rng.New(key, 1)
	for list, hits := range a.lists {
		for at := 0; at < len(hits) && hits[at].Distance == 0; at++ {
			for try := 0; try < tries && ix.crowded(hits[at].Slot); try++ {
				holders := ix.holdersOf(hits[at].Slot)
				other := holders[source.IntN(len(holders))]
				eligible := other != self && ix.height(other) >= list && Rank(hits, other) < 0
				if eligible && a.Distance(ix.points.At(other)) == 0 {
					hits[at].Slot = other
				}
			}
		}
	}
}

// standInsOf returns the holders that tie for being nearest to a deleted vector, such as
// its copies. Without a tie there are none.
func standInsOf(g gap) (slots []int32) {
	least := g.from[0].Distance
	for _, h := range g.from {
		least = min(least, h.Distance)
	}
	for _, h := range g.from {
		if h.Distance == least {
			slots = append(slots, h.Slot)
		}
	}
	if len(slots) < 2 {
		return nil
	}
	return slots
}

// takeStandIn gives a holder one of the stand-ins as a neighbour, if that is no farther than
// the deleted vector or its last neighbour. No search would then find a better one. Each
// turn starts at another stand-in.
func (ix *Index) takeStandIn(holder Hit, standIns []int32, turn int) {
	owner := holder.Slot
	near := ix.list(owner, 0)
	if len(near) >= ix.k {
		return
	}
	limit := holder.Distance
	if len(near) > 0 {
		limit = max(limit, near[len(near)-1].Distance)
	}
	for step := range standIns {
		slot := standIns[(turn+1+step)%len(standIns)]
		if slot == owner || Rank(near, slot) >= 0 {
			continue
		}
		if distance := ix.points.At(owner).Distance(ix.points.At(slot)); distance <= limit {
			ix.hold(owner, 0, Hit{slot, distance})
		}
		return
	}
}

// refillInCrowd is refill for the holder g.from[turn] of a crowded vector. The larger the
// crowd, the fewer candidates it compares. It takes none that is crowded already.
func (ix *Index) refillInCrowd(g gap, turn int) {
	owner := g.from[turn].Slot
	s := ix.borrowToRefill(owner)
	defer s.giveBack()
	budget := s.least + max(8, 128*ix.crowd()/len(g.from))
	meet := func(hits []Hit) {
		for _, h := range hits {
			if len(s.fresh) < budget && s.seen[h.Slot] != s.stamp && !ix.crowded(h.Slot) {
				s.meet(h.Slot)
			}
		}
	}
	meet(ix.list(owner, 1))
	for _, h := range ix.list(owner, 0) {
		if len(s.fresh) < budget && !ix.crowded(h.Slot) {
			meet(ix.list(h.Slot, 0))
		}
	}
	meet(g.to)
	// The next holders ensure that there are enough candidates.
	for step := 1; step < len(g.from) && len(s.fresh) < s.least; step++ {
		s.meet(g.from[(turn+step)%len(g.from)].Slot)
	}
	s.offerBest(owner)
}

// linkAsTree links the crowd that led to a deleted vector with each other, as a tree. It
// returns the roots, which are those nearest to the vector.
func (ix *Index) linkAsTree(g gap) (roots []Hit) {
	const children = 16
	crowd := slices.Clone(g.from)
	sortHits(crowd)
	for at := children; at < len(crowd); at++ {
		child, parent := crowd[at].Slot, crowd[at/children-1].Slot
		ix.linkBoth(child, g.list, ix.estimate(child, parent))
	}
	return crowd[:children]
}
