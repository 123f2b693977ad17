package knn

import (
	"slices"
	"unsafe"

	"github.com/embedd/embedd/internal/num/kernel"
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
	fresh []met // not yet compared
	// best has the nearest first. It keeps least candidates in any case, and up to
	// most while they are nearly as close. Data in which all lie about equally far
	// thus get more effort.
	best        []candidate
	least, most int
	// suitors are the vectors that may want the query as a neighbour. They are collected
	// only if reach is set to that of the index.
	suitors []int32
	reach   []float32
}

type met struct {
	slot  int32
	point *Point
}

type candidate struct {
	Hit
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
		s.best[k] = candidate{Hit: c.Hit}
	}
}

// meet queues a vector for comparison, once in a pass.
func (s *searcher) meet(slot int32) {
	if s.seen[slot] != s.stamp {
		s.enqueue(slot)
	}
}

func (s *searcher) enqueue(slot int32) {
	p := s.ix.points.At(slot)
	s.seen[slot] = s.stamp
	s.fresh = append(s.fresh, met{slot: slot, point: p})
	prefetch(p)
}

// prefetch starts to bring one value into the cache.
func prefetch[T any](value *T) { kernel.Prefetch(unsafe.Slice(value, 1)) }

func (s *searcher) meetAll(hits []Hit) {
	for _, h := range hits {
		s.meet(h.Slot)
	}
}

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
		if s.ix.points.At(slot).Vector != nil {
			s.meet(slot)
		}
	}
}

// compare weighs the fresh vectors, fetching a few ahead.
func (s *searcher) compare() {
	const ahead = 3
	for _, m := range s.fresh[:min(ahead, len(s.fresh))] {
		kernel.Prefetch(m.point.sketch)
	}
	for k, m := range s.fresh {
		if k+ahead < len(s.fresh) {
			kernel.Prefetch(s.fresh[k+ahead].point.sketch)
		}
		distance := s.q.Estimate(m.point)
		if s.reach != nil && distance < s.reach[m.slot]*slack {
			s.suitors = append(s.suitors, m.slot)
		}
		if len(s.best) < s.least || s.nearlyAsClose(distance) {
			s.keep(Hit{m.slot, distance})
		}
	}
	s.fresh = s.fresh[:0]
}

// nearlyAsClose compares a distance with the last of the least candidates, which must exist.
func (s *searcher) nearlyAsClose(distance float32) bool {
	return distance < closeEnough*s.best[s.least-1].Distance
}

// keep adds a hit to the best, unless it is the farthest of too many.
func (s *searcher) keep(h Hit) {
	if len(s.best) < s.most {
		s.best = append(s.best, candidate{})
	} else if h.Distance >= s.best[len(s.best)-1].Distance {
		return
	}
	best := s.best
	at := len(best) - 1
	for ; at > 0 && h.Distance < best[at-1].Distance; at-- {
		best[at] = best[at-1]
	}
	best[at] = candidate{Hit: h}
	prefetch(s.ix.lower[1].At(h.Slot))
}

// walk follows the links of the best candidates in a list, until they lead to no
// better one. Around the first few, as many as wide, it also looks at neighbours.
func (s *searcher) walk(list, wide int) {
	for {
		s.compare()
		if !s.follow(list) && !s.widen(wide) {
			return
		}
	}
}

// follow meets the links of the best candidate that was not followed yet. It reports
// whether there is one that is worth it.
func (s *searcher) follow(list int) bool {
	k := slices.IndexFunc(s.best, func(c candidate) bool { return !c.followed })
	if k < 0 || k >= s.least && !s.nearlyAsClose(s.best[k].Distance) {
		return false
	}
	s.best[k].followed = true
	s.meetAll(s.ix.list(s.best[k].Slot, list))
	if k+1 < len(s.best) {
		kernel.Prefetch(s.ix.list(s.best[k+1].Slot, list))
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
	s.meetAround(first[k].Slot)
	return true
}

// descend searches an index that is not empty for count neighbours. It searches
// the lowest levels thoroughly, and calls done after each of those.
func (s *searcher) descend(count, levels int, done func(list int)) {
	ix := s.ix
	for list := ix.height(ix.entry); list >= 1; list-- {
		least, wide := routeWidth, 0
		if list == 1 {
			least, wide = max(count, 12), max(count*2/3, 4)
		} else if list <= levels {
			least = 12
		}
		s.pass(least, max(least+least/2, min(8*least, 120)))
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

// measure returns a vector at the distance that lists are ordered by. An error of
// a thousandth seldom changes a rank, and spares fetching the vector.
func (s *searcher) measure(slot int32) Hit {
	if s.ix.count <= exactUpTo {
		return Hit{slot, s.q.Distance(s.ix.points.At(slot))}
	}
	return Hit{slot, s.q.within(s.ix.points.At(slot), 0.001)}
}

// nearest returns the best candidates, measured.
func (s *searcher) nearest(count int) (hits []Hit) {
	for k, c := range s.best {
		if k >= count && c.Distance > s.best[count-1].Distance*slack {
			break
		}
		hits = append(hits, s.measure(c.Slot))
	}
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
	s.descend(max(count, ix.k), 1, func(int) {})
	return s.nearest(count)
}
