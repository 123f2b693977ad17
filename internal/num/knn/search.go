package knn

import (
	"slices"
	"unsafe"

	"github.com/embedd/embedd/internal/kernel"
)

const (
	// routeWidth is how many candidates a search keeps on the levels that only route it.
	routeWidth = 4
	// closeEnough is the factor within which a candidate counts as nearly as close as another.
	closeEnough = 1.05
	// maxHolders bounds the holders of one vector that a search looks at.
	maxHolders = 64
)

// searcher is the memory of one search at a time.
type searcher struct {
	ix    *Index
	q     *Point
	seen  []uint16 // by slot, the stamp of the last pass that met it
	stamp uint16
	fresh []int32 // met, and not yet compared
	batch []met   // the same, during compare
	// best has the nearest first. It keeps least candidates in any case, and up to
	// most while they are nearly as close. Data in which all lie about equally far
	// thus get more effort.
	best        []candidate
	least, most int
	// suitors are the vectors that may want the query as a neighbour. They are collected
	// only if reach is set to that of the index.
	suitors []candidate
	reach   []float32
}

type met struct {
	candidate
	point *Point
}

type candidate struct {
	Hit
	quality           quality // of the distance
	followed, widened bool
}

// borrow returns a searcher for a query. End its use with giveBack.
func (ix *Index) borrow(q *Point) *searcher {
	s, ok := ix.searchers.Get().(*searcher)
	if !ok {
		s = new(searcher)
	}
	s.ix = ix
	s.q = q
	s.best = s.best[:0]
	s.suitors = s.suitors[:0]
	if missing := ix.points.Len() - len(s.seen); missing > 0 {
		s.seen = append(s.seen, make([]uint16, missing)...)
	}
	return s
}

func (s *searcher) giveBack() {
	pool := s.ix.searchers
	s.ix, s.q, s.reach = nil, nil, nil
	pool.Put(s)
}

// pass starts over from the best so far, keeping at least as many from now on.
func (s *searcher) pass(least, most int) {
	s.stamp++
	if s.stamp == 0 {
		clear(s.seen)
		s.stamp++
	}
	s.least, s.most = least, most
	for k, c := range s.best {
		s.seen[c.Slot] = s.stamp
		s.best[k] = candidate{Hit: c.Hit, quality: c.quality}
	}
}

// meet queues a vector for comparison, once in a pass.
func (s *searcher) meet(slot int32) {
	if s.seen[slot] != s.stamp {
		s.seen[slot] = s.stamp
		s.fresh = append(s.fresh, slot)
	}
}

// meetAll is meet for each hit. It writes each slot to the queue and counts only the new
// ones, which takes no branch that the processor would have to guess.
func (s *searcher) meetAll(hits []Hit) {
	seen, stamp, queued := s.seen, s.stamp, len(s.fresh)
	fresh := slices.Grow(s.fresh, len(hits))[:queued+len(hits)]
	for _, h := range hits {
		fresh[queued] = h.Slot
		queued += oneIf(seen[h.Slot] != stamp)
		seen[h.Slot] = stamp
	}
	s.fresh = fresh[:queued]
}

// prefetch starts to bring one value into the cache.
func prefetch[T any](value *T) { kernel.Prefetch(unsafe.Slice(value, 1)) }

// meetAround meets a vector's neighbours and holders.
func (s *searcher) meetAround(slot int32) {
	holders := s.ix.holdersOf(slot)
	s.meetAll(s.ix.list(slot, 0))
	stride := 1 + len(holders)/maxHolders
	for k := 0; k < len(holders); k += stride {
		s.meet(holders[k])
	}
}

func (s *searcher) meetEveryone() {
	for slot := range s.ix.slots() {
		if s.ix.Vector(slot) != nil {
			s.meet(slot)
		}
	}
}

// compare weighs the fresh vectors.
func (s *searcher) compare() {
	s.compareSketches()
	for k := range s.batch {
		if m := &s.batch[k]; m.quality == unknown {
			m.Distance = s.q.Distance(m.point)
			m.quality = exact
		}
	}
	for k := range s.batch {
		m := &s.batch[k]
		if s.reach != nil && m.Distance < s.reach[m.Slot]*slack {
			s.suitors = append(s.suitors, m.candidate)
		}
		if len(s.best) < s.least || s.nearlyAsClose(m.Distance) {
			s.keep(m.candidate)
		}
	}
	s.fresh = s.fresh[:0]
}

// compareSketches gives the fresh vectors the distances of their sketches, fetching a few
// ahead. Where a sketch does not tell, it starts to fetch the vector.
func (s *searcher) compareSketches() {
	const ahead = 6
	batch := slices.Grow(s.batch[:0], len(s.fresh))[:len(s.fresh)]
	s.batch = batch
	for k, slot := range s.fresh {
		batch[k].Slot = slot
		batch[k].point = s.ix.points.At(slot)
		prefetch(batch[k].point)
	}
	if s.q.sketch == nil {
		for k := range batch {
			batch[k].quality = unknown
			prefetchVector(batch[k].point)
		}
		return
	}
	for _, m := range batch[:min(ahead, len(batch))] {
		kernel.Prefetch(m.point.sketch)
	}
	for k := range batch {
		if k+ahead < len(batch) {
			kernel.Prefetch(batch[k+ahead].point.sketch)
		}
		m := &batch[k]
		m.Distance, m.quality = s.q.bySketch(m.point)
		if m.quality == unknown {
			prefetchVector(m.point)
		}
	}
}

// prefetchVector fetches the start of a vector. The processor follows on from there.
func prefetchVector(p *Point) { kernel.Prefetch(p.Vector[:min(len(p.Vector), 128)]) }

// nearlyAsClose compares a distance with the last of the least candidates, which must exist.
func (s *searcher) nearlyAsClose(distance float32) bool {
	return distance < closeEnough*s.best[s.least-1].Distance
}

// keep adds a candidate to the best, unless it is the farthest of too many.
func (s *searcher) keep(c candidate) {
	if len(s.best) < s.most {
		s.best = append(s.best, candidate{})
	} else if c.Distance >= s.best[len(s.best)-1].Distance {
		return
	}
	at := placeAmong(s.best[:len(s.best)-1], c.Distance)
	copy(s.best[at+1:], s.best[at:])
	s.best[at] = c
	if at < 2*s.least { // the others are seldom followed
		prefetch(s.ix.lower[1].At(c.Slot))
	}
}

// placeAmong returns how many of some sorted candidates are no farther than a distance.
// It is a binary search without branches that the processor would have to guess.
func placeAmong(sorted []candidate, distance float32) (at int) {
	for size := len(sorted); size > 0; size /= 2 {
		half := (size + 1) / 2
		at += half * oneIf(sorted[at+half-1].Distance <= distance)
	}
	return at
}

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// walk follows the links of the best candidates in a list, until they lead to no
// better one. Around the first few, as many as wide, it also looks at neighbours.
func (s *searcher) walk(list, wide int) {
	for {
		s.compare()
		if s.hasOnlyCopies() {
			return
		}
		if !s.follow(list) && !s.widen(wide) {
			return
		}
	}
}

// hasOnlyCopies reports whether enough copies of the query were found. None can be nearer.
func (s *searcher) hasOnlyCopies() bool {
	return len(s.best) >= s.least && s.best[s.least-1].Distance == 0
}

// follow meets the links of the best candidate that was not followed yet. It reports
// whether there is one that is worth it.
func (s *searcher) follow(list int) bool {
	k := slices.IndexFunc(s.best, func(c candidate) bool { return !c.followed })
	if k < 0 || k >= s.least && !s.nearlyAsClose(s.best[k].Distance) {
		return false
	}
	s.best[k].followed = true
	prefetch(s.ix.lower[0].At(s.best[k].Slot))
	prefetch(s.ix.holders.At(s.best[k].Slot))
	s.meetAll(s.ix.list(s.best[k].Slot, list))
	if next := slices.IndexFunc(s.best[k+1:], func(c candidate) bool { return !c.followed }); next >= 0 {
		kernel.Prefetch(s.ix.list(s.best[k+1+next].Slot, list))
	}
	return true
}

// widen looks around one more of the first few candidates, and reports whether one was left.
func (s *searcher) widen(few int) bool {
	first := s.best[:min(few, len(s.best))]
	k := slices.IndexFunc(first, func(c candidate) bool { return !c.widened })
	if k < 0 {
		return false
	}
	first[k].widened = true
	if k+1 < len(first) {
		kernel.Prefetch(s.ix.list(first[k+1].Slot, 0))
		kernel.Prefetch(s.ix.holdersOf(first[k+1].Slot))
	}
	s.meetAround(first[k].Slot)
	return true
}

// descend searches an index that is not empty for count neighbours. It searches
// the lowest levels thoroughly, and calls done after each of those. It keeps at least width
// candidates on each level above the lowest.
func (s *searcher) descend(count, levels, width int, done func(list int)) {
	ix := s.ix
	for list := ix.height(ix.entry); list >= 1; list-- {
		least, wide := width, 0
		if list == 1 {
			least, wide = max(count, 12), max(count*2/3, 4)
		} else if list <= levels {
			least = max(12, width)
		}
		s.pass(least, max(least+least/2, min(8*least, 120)))
		s.best = s.best[:min(len(s.best), s.most)]
		if len(s.best) == 0 {
			s.meet(ix.entry)
		}
		if list == 1 && ix.count <= exactUpTo {
			s.meetEveryone()
		}
		s.walk(list, wide)
		if list <= levels {
			done(list)
		}
	}
}

// measure returns some candidates at the distances that lists are ordered by.
func (s *searcher) measure(candidates []candidate) []Hit {
	needed := ordering
	if s.ix.count <= exactUpTo {
		needed = exact
	}
	for _, c := range candidates {
		if c.quality < needed {
			prefetchVector(s.ix.points.At(c.Slot))
		}
	}
	hits := make([]Hit, len(candidates))
	for k, c := range candidates {
		hits[k] = c.Hit
		if c.quality < needed {
			hits[k].Distance = s.q.Distance(s.ix.points.At(c.Slot))
		}
	}
	return hits
}

// nearest returns the best candidates, measured.
func (s *searcher) nearest(count int) []Hit {
	contenders := min(count, len(s.best))
	for contenders < len(s.best) && s.best[contenders].Distance <= s.best[count-1].Distance*slack {
		contenders++
	}
	hits := s.measure(s.best[:contenders])
	sortHits(hits)
	return hits[:min(count, len(hits))]
}

func sortHits(hits []Hit) {
	slices.SortFunc(hits, func(a, b Hit) int {
		if a.before(b) {
			return -1
		}
		return 1
	})
}

// Prepare returns a vector as a point under the index's metric.
func (ix *Index) Prepare(vector []float32) *Point {
	p := NewPoint(vector, ix.cosine)
	return &p
}

// Search returns up to count vectors near a point of their length, the nearest first.
func (ix *Index) Search(q *Point, count int) []Hit {
	if ix.count == 0 {
		return nil
	}
	s := ix.borrow(q)
	defer s.giveBack()
	s.descend(max(count, ix.k), 1, routeWidth, func(int) {})
	s.searchFurther(max(count, ix.k))
	return s.nearest(count)
}
