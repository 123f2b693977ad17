package trends

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/journal"
)

// mostEnded bounds the clusters that have ended and keep their own counts, in case they come back.
const mostEnded = 1000

// Nodes that go from one cluster to another are a group if they are leastGroup, and one in smallestShare of its members. Some
// stray at every snapshot, and if counts followed those, all pasts would in time be alike.
const leastGroup, smallestShare = 5, 20

// Succession is how the clusters of a snapshot follow those before it.
type Succession struct {
	Version uint64
	Clock   int64
	// Before and After have the ids of the clusters. Merged has, for one that has ended so, the one that took it in.
	Before, After map[int]bool
	Merged        map[int]int
	// Members yields the nodes that are in a cluster both before and after.
	Members iter.Seq[Member]
}

// Member is a node with its time, and with its cluster before and after a snapshot.
type Member struct {
	Time          int64
	Before, After int
}

func (c Succession) isNew(cluster int) bool { return c.After[cluster] && !c.Before[cluster] }

// Follow lets the counts follow their topics. Those of a cluster that has merged stay apart, so that they
// leave with it if it splits off again. A cluster that takes a group of members from another takes their share of its counts.
func (a *Archive) Follow(j *journal.Writer, c Succession) {
	if a.IsEmpty() {
		return
	}
	shares := c.shares()
	if len(shares) == 0 && maps.Equal(c.Before, c.After) {
		return
	}
	a.pack(c.Clock)
	writePack(j, c.Clock)
	changed := map[int]bool{}
	put := func(id int, s series) {
		a.put(id, s)
		changed[id] = true
	}
	a.divide(c, shares, put)
	for id := range c.Before {
		if !c.After[id] {
			put(id, series{cells: a.byCluster[id].cells, ended: c.Version, within: c.Merged[id]})
		}
	}
	for id := range c.After {
		if s := a.byCluster[id]; s.ended != 0 {
			put(id, series{cells: s.cells})
		}
	}
	a.forgetEnded(put)
	for _, id := range slices.Sorted(maps.Keys(changed)) {
		a.byCluster[id].write(j, id)
	}
}

// divide hands out the shares. One that is back has its own counts up to when it ended.
func (a *Archive) divide(c Succession, shares []share, put func(int, series)) {
	held, ownUntil := map[int][]int{}, map[int]int32{}
	for _, id := range slices.Sorted(maps.Keys(a.byCluster)) {
		heir := a.heir(id, func(id int) bool { return c.Before[id] || c.After[id] })
		held[heir] = append(held[heir], id)
		if cells := a.byCluster[id].cells; len(cells) > 0 && c.isNew(id) {
			ownUntil[id] = cells[len(cells)-1].tick
		}
	}
	for _, s := range shares {
		after, isBack := ownUntil[s.to]
		if !isBack {
			after = math.MinInt32
		}
		for _, id := range held[s.from] {
			giver, taker := a.byCluster[id], a.byCluster[s.to]
			var taken []cell
			giver.cells, taken = s.split(giver.cells, after)
			taker.cells = a.joined(taker.cells, taken)
			put(id, giver)
			put(s.to, taker)
		}
	}
}

// share is the part of a cluster's counts that another takes, of what the shares before it have left.
type share struct {
	from, to    int
	part, whole uint64
}

// shares goes by the older half of each cluster's members. Those are most like the ones that have left, while the
// latest may be the very surge that has made it split.
func (c Succession) shares() (shares []share) {
	sizes, moved, givers := map[int]uint64{}, map[[2]int]uint64{}, map[int][]Member{}
	for m := range c.Members {
		if sizes[m.Before]++; m.After != m.Before {
			moved[[2]int{m.Before, m.After}]++
		}
	}
	takes := func(from, to int) bool {
		count := moved[[2]int{from, to}]
		return c.isNew(to) || to != c.Merged[from] && count >= leastGroup && count*smallestShare >= sizes[from]
	}
	for ends := range moved {
		if takes(ends[0], ends[1]) {
			givers[ends[0]] = nil
		}
	}
	if len(givers) == 0 {
		return nil
	}
	for m := range c.Members {
		if members, gives := givers[m.Before]; gives {
			givers[m.Before] = append(members, m)
		}
	}
	for _, from := range slices.Sorted(maps.Keys(givers)) {
		members, parts, whole := givers[from], map[int]uint64{}, uint64(0)
		slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.Time, b.Time) })
		for _, m := range members {
			if m.Time <= members[(len(members)-1)/2].Time {
				parts[m.After]++
				whole++
			}
		}
		for _, to := range slices.Sorted(maps.Keys(parts)) {
			if takes(from, to) {
				shares = append(shares, share{from, to, parts[to], whole})
				whole -= parts[to]
			}
		}
	}
	return shares
}

// split takes the share out of the cells after some tick. What rounding leaves of one is carried to the next.
func (s share) split(cells []cell, after int32) (left, taken []cell) {
	carried := s.whole / 2
	for _, c := range cells {
		if c.tick > after {
			carried += uint64(c.count) * s.part
			if count := uint32(carried / s.whole); count > 0 {
				taken, c.count = append(taken, cell{c.tick, count}), c.count-count
			}
			carried %= s.whole
		}
		if c.count > 0 {
			left = append(left, c)
		}
	}
	return left, taken
}

// forgetEnded adds the counts of the clusters that ended longest ago to those that they merged into, or to 0.
func (a *Archive) forgetEnded(put func(int, series)) {
	ended := slices.DeleteFunc(slices.Collect(maps.Keys(a.byCluster)), func(id int) bool { return a.byCluster[id].ended == 0 })
	slices.SortFunc(ended, func(x, y int) int { return cmp.Or(cmp.Compare(a.byCluster[y].ended, a.byCluster[x].ended), y-x) })
	for _, id := range slices.Backward(ended[min(len(ended), mostEnded):]) {
		s := a.byCluster[id]
		heir := a.byCluster[s.within]
		heir.cells = a.joined(heir.cells, s.cells)
		put(s.within, heir)
		put(id, series{})
		for _, other := range ended {
			if guest := a.byCluster[other]; guest.within == id {
				guest.within = s.within
				put(other, guest)
			}
		}
	}
}
