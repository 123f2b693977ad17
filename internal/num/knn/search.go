package knn

import (
	"slices"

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
	fresh []int32 // met, and not yet compared
	// best has the nearest first. It keeps least candidates in any case, and up to
	// most while they are nearly as close. Data in which all lie about equally far
	// thus get more effort.
	best        []candidate
	least, most int
	// suitors are the vectors that may want the query as a neighbour.
	suitors []int32
}

type candidate struct {
	Hit
	followed, widened bool
}

// borrow returns a searcher for a query. Put it back in ix.searchers.
func (ix *Index) borrow(q *Point) *searcher {
	s, ok := ix.searchers.Get().(*searcher)
	if !ok {
		s = &searcher{ix: ix}
	}
	s.q, s.best, s.suitors = q, s.best[:0], s.suitors[:0]
	s.seen = append(s.seen, make([]uint16, max(0, len(ix.nodes)-len(s.seen)))...)
	return s
}

// pass starts over from the best so far, keeping at least as many from now on.
func (s *searcher) pass(least, most int) {
	if s.stamp++; s.stamp == 0 {
		clear(s.seen)
		s.stamp++
	}
	s.least, s.most = least, most
	for k, c := range s.best {
		s.seen[c.Slot], s.best[k] = s.stamp, candidate{Hit: c.Hit}
	}
}

func (s *searcher) meet(slot int32) {
	if s.seen[slot] != s.stamp {
		s.seen[slot], s.fresh = s.stamp, append(s.fresh, slot)
		kernel.Prefetch(s.ix.nodes[slot : slot+1])
	}
}

func (s *searcher) meetAll(hits []Hit) {
	for _, h := range hits {
		s.meet(h.Slot)
	}
}

// meetAround meets a vector's neighbours and holders.
func (s *searcher) meetAround(slot int32) {
	n := &s.ix.nodes[slot]
	s.meetAll(n.lists[0])
	for k := 0; k < len(n.holders); k += 1 + len(n.holders)/maxHolders {
		s.meet(n.holders[k])
	}
}

func (s *searcher) meetEveryone() {
	for slot := range s.ix.nodes {
		if s.ix.nodes[slot].Vector != nil {
			s.meet(int32(slot))
		}
	}
}

// compare weighs the fresh vectors, fetching a few ahead.
func (s *searcher) compare() {
	const ahead = 3
	nodes := s.ix.nodes
	for _, slot := range s.fresh[:min(ahead, len(s.fresh))] {
		kernel.Prefetch(nodes[slot].sketch)
	}
	for k, slot := range s.fresh {
		if k+ahead < len(s.fresh) {
			kernel.Prefetch(nodes[s.fresh[k+ahead]].sketch)
		}
		h := Hit{slot, s.q.Estimate(&nodes[slot].Point)}
		if h.Distance < nodes[slot].reach*slack {
			s.suitors = append(s.suitors, slot)
		}
		at := len(s.best)
		if at >= s.least && h.Distance >= closeEnough*s.best[s.least-1].Distance {
			continue
		} else if at < s.most {
			s.best = append(s.best, candidate{})
		} else if at--; h.Distance >= s.best[at].Distance {
			continue
		}
		for ; at > 0 && h.Distance < s.best[at-1].Distance; at-- {
			s.best[at] = s.best[at-1]
		}
		s.best[at] = candidate{Hit: h}
		kernel.Prefetch(nodes[slot].lists)
	}
	s.fresh = s.fresh[:0]
}

// walk follows the links of the best candidates in a list, until they lead to no
// better one. Around the first few, as many as wide, it also looks at neighbours.
func (s *searcher) walk(list, wide int) {
	for {
		s.compare()
		k := slices.IndexFunc(s.best, func(c candidate) bool { return !c.followed })
		if k >= 0 && (k < s.least || s.best[k].Distance < closeEnough*s.best[s.least-1].Distance) {
			s.best[k].followed = true
			s.meetAll(s.ix.nodes[s.best[k].Slot].lists[list])
			if k+1 < len(s.best) {
				kernel.Prefetch(s.ix.nodes[s.best[k+1].Slot].lists[list])
			}
		} else if k := slices.IndexFunc(s.best, func(c candidate) bool { return !c.widened }); k >= 0 && k < wide {
			s.best[k].widened = true
			s.meetAround(s.best[k].Slot)
		} else {
			return
		}
	}
}

// descend searches an index that is not empty for count neighbours. It searches
// the lowest levels thoroughly, and calls done after each of those.
func (s *searcher) descend(count, levels int, done func(list int)) {
	ix := s.ix
	for list := len(ix.nodes[ix.entry].lists) - 1; list >= 1; list-- {
		least, wide := routeWidth, 0
		if list == 1 {
			least, wide = max(count, 12), max(count*2/3, 4)
		} else if list <= levels {
			least = 12
		}
		if s.pass(least, max(least+least/2, min(8*least, 120))); len(s.best) == 0 {
			s.meet(ix.entry)
		}
		if list == 1 && ix.count <= exactUpTo {
			s.meetEveryone()
		}
		if s.walk(list, wide); list <= levels {
			done(list)
		}
	}
}

// measure returns a vector at the distance that lists are ordered by. An error of
// a thousandth seldom changes a rank, and spares fetching the vector.
func (s *searcher) measure(slot int32) Hit {
	if s.ix.count <= exactUpTo {
		return Hit{slot, s.q.Distance(&s.ix.nodes[slot].Point)}
	}
	return Hit{slot, s.q.within(&s.ix.nodes[slot].Point, 0.001)}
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
	defer ix.searchers.Put(s)
	s.descend(max(count, ix.k), 1, func(int) {})
	return s.nearest(count)
}
