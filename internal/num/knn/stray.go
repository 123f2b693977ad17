package knn

// Tight groups that lie about equally far apart defeat a greedy search. The members of one fill all its
// candidates, and if the groups arrived one after another, few links lead out of it. Such a search ends
// far from vectors that are near each other. It has then strayed, or else its query is the first of a new
// group. Either is rare, so it is simply made again with more candidates. A new vector also goes one
// level higher, where it stands for its group, and is linked to other groups.

const (
	// A search has strayed if its result is strayFactor times farther from the query than from its own
	// neighbour of strayRank.
	strayFactor, strayRank = 2, 3
	// These take the place of routeWidth in a second search, and in a query's third.
	secondWidth, thirdWidth = 64, 512
	// scannedUpTo is the number of vectors up to which a third search compares all.
	scannedUpTo = 20_000
)

// strayed judges a search by the nearest vector that it has found.
func (ix *Index) strayed(nearest Hit) bool {
	near := ix.list(nearest.Slot, 0)
	return len(near) > 0 && nearest.Distance > strayFactor*near[min(len(near)-1, strayRank)].Distance
}

// searchFurther follows the first search for a query, and finds as many.
func (s *searcher) searchFurther(count int) {
	for _, width := range []int{secondWidth, thirdWidth} {
		if s.ix.count <= exactUpTo || !s.ix.strayed(s.best[0].Hit) {
			return
		}
		if width == thirdWidth && s.ix.count <= scannedUpTo {
			s.meetEveryone()
			s.compare()
			return
		}
		s.best = s.best[:0]
		s.descend(count, 1, width, func(int) {})
	}
}

// hasStrayed reports whether an arrival needs admitStray. One beside a hub does not: a few of those can
// be nearest to all other vectors, which would then all go higher.
func (ix *Index) hasStrayed(a *arrival) bool {
	if ix.SearchOnce || len(a.lists[0]) == 0 {
		return false
	}
	nearest := a.lists[0][0]
	return ix.strayed(nearest) && len(ix.holdersOf(nearest.Slot)) <= ix.crowd()/2
}

// admitStray searches for a new vector again, and puts it on one more level.
func (ix *Index) admitStray(slot int32, p Point, key uint64) {
	ix.admit(slot, ix.prepareWith(p, min(drawHeight(key)+1, maxLevel), secondWidth, key))
}
