package knn

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/kernel"
)

// A search scans the query's own cell, and then others by the distance of their centres. In few dimensions, and among
// clusters, it soon comes to cells that are too far to hold a neighbour. Elsewhere it stops after one cell for each neighbour
// that it wants, and more in a large index, and goes on through the lists of those that it has found.
//
// The constants balance time and recall on images, hashed texts, and made-up vectors of 2 to 384 values.
const (
	// By so many standard errors a vector, or a centre, may be nearer than its estimate.
	vectorDoubt, centreDoubt = 1.6, 1
	// barrenProbes is the number of cells in a row without a candidate after which a search stops. If that is within
	// a third of the margin, the centres are a poor guide, and it follows the lists.
	barrenProbes = 3
	// fewestSought is the fewest neighbours that tell the margin.
	fewestSought = 12
	// The margin is leastMargin + marginFactor/(d+1) in d dimensions.
	leastMargin, marginFactor = 0.05, 5
)

// Search returns up to count vectors near a point of their length, the nearest first.
func (ix *Index) Search(q *Point, count int) []Hit {
	s := ix.borrow()
	defer s.giveBack()
	s.begin(q, none, count)
	if s.scanCells(true); ix.count > exactUpTo {
		s.followLists() // also for one that a shift of the centres has parted from its neighbours
	}
	return slices.Clone(s.best.hits[:min(count, len(s.best.hits))])
}

// searcher is the memory of one search at a time.
type searcher struct {
	ix       *Index
	q        *Point
	x        []float32 // q, rotated
	self     int32     // q's slot, or none
	reverses bool      // whether to gather reverse

	best    nearest
	reverse []Hit
	members shortlist
	queue   []candidate // to be compared
	// seen has the slots that were compared, probed the cells that were scanned, and followed the slots whose lists were.
	seen, probed, followed set

	centres shortlist
	cells   nearest
}

var searchers = sync.Pool{New: func() any { return new(searcher) }}

// borrow returns a searcher. End its use with giveBack.
func (ix *Index) borrow() *searcher {
	s, _ := searchers.Get().(*searcher)
	s.ix = ix
	return s
}

func (s *searcher) giveBack() {
	s.ix, s.q = nil, nil
	searchers.Put(s)
}

func (s *searcher) begin(q *Point, self int32, count int) {
	count = max(count, fewestSought)
	s.q, s.self, s.reverses, s.reverse, s.queue = q, self, false, s.reverse[:0], s.queue[:0]
	s.best = nearest{hits: s.best.hits[:0], count: count, origin: self, lowest: s.ix.count <= exactUpTo}
	s.members.reset(count+int(oneIf(self != none)), vacant.Distance, vectorDoubt)
	s.seen.clear()
	s.probed.clear()
	s.followed.clear()
}

// beginAt starts a search for a vector of the index from the neighbours that it has.
func (s *searcher) beginAt(slot int32, reverses bool) {
	s.begin(s.ix.points.At(slot), slot, s.ix.k)
	s.reverses = reverses
	s.seen.add(slot)
	for _, h := range s.ix.Near(slot) {
		s.seen.add(h.Slot)
		s.best.offer(h)
	}
}

// offersFound returns the new neighbours of the vector that was searched for, and those that it is one of.
func (s *searcher) offersFound() []offer {
	known, nearest := s.ix.Near(s.self), s.best.hits[:min(s.ix.k, len(s.best.hits))]
	offers := make([]offer, 0, max(0, len(nearest)-len(known))+len(s.reverse))
	for _, h := range nearest {
		if Rank(known, h.Slot) < 0 {
			offers = append(offers, offer{s.self, h})
		}
	}
	for _, h := range s.reverse {
		offers = append(offers, offer{h.Slot, Hit{s.self, h.Distance}})
	}
	return offers
}

// scanCells scans the query's own cell, and then the others that may hold a neighbour. It reports
// false if those are too many. Unless thorough, it stops once it has enough.
func (s *searcher) scanCells(thorough bool) (finished bool) {
	ix := s.ix
	if ix.count <= exactUpTo {
		s.compareAll()
		return true
	}
	s.x = rotate(s.x, s.q)
	var home Hit
	if s.self == none {
		home = s.nearestCells(1, vacant.Distance, 0)[0]
	} else {
		at := ix.seats.At(s.self)
		home = Hit{at.cell, ix.cell(at.cell).offsets[at.at]}
	}
	s.probe(home)
	s.compareLikely()
	if radius := s.best.radius(); radius == 0 || !thorough && radius < vacant.Distance {
		return true
	}
	margin, most, patience := s.best.margin(), s.best.count+int(math.Sqrt(float64(len(ix.directory.members))))/2, barrenProbes
	if s.isOutsider() {
		margin, most, patience = 2, 4*most, 4*most
	}
	within := func() float32 { return home.Distance + float32(margin*math.Sqrt(s.members.limit)) }
	finished, barren := true, 0
	for _, c := range s.nearestCells(most, within(), s.self) {
		if c.Distance > within() {
			break
		}
		if barren >= patience {
			finished = c.Distance-home.Distance > (within()-home.Distance)/3
			break
		}
		if had := len(s.members.candidates); c.Slot != home.Slot {
			s.probe(c)
			barren = (barren + 1) * int(oneIf(len(s.members.candidates) == had))
		}
	}
	s.compareLikely()
	s.comparePossible()
	return len(s.probed.added) < most && finished
}

// isOutsider reports whether the nearest that was found is much nearer to its own neighbours. Then the query may
// belong to a tight group in any cell around, and the distances that were found tell nothing of that.
func (s *searcher) isOutsider() bool {
	if len(s.best.hits) == 0 {
		return false
	}
	near := s.ix.Near(s.best.hits[0].Slot)
	return len(near) > 0 && s.best.hits[0].Distance > 2*near[min(len(near)-1, 3)].Distance
}

// nearestCells returns up to count cells whose centres are nearer to x than a limit, the nearest first.
// The origin chooses among equal ones. They are valid until the next call.
func (s *searcher) nearestCells(count int, limit float32, origin int32) []Hit {
	directory := s.ix.directory
	s.centres.reset(count, limit, centreDoubt)
	s.centres.scan(directory, s.x, apart(s.x, directory.centre), nil)
	s.cells = nearest{hits: s.cells.hits[:0], count: count, origin: origin % int32(len(directory.members))}
	for _, c := range s.centres.candidates {
		if c.lower <= s.centres.limit {
			if distance := apart(s.x, s.ix.cell(c.member).centre); distance < limit {
				s.cells.offer(Hit{c.member, distance})
			}
		}
	}
	return s.cells.hits
}

// probe scans a cell at a distance.
func (s *searcher) probe(h Hit) {
	s.probed.add(h.Slot)
	if c := s.ix.cell(h.Slot); s.reverses {
		s.members.scan(c, s.x, h.Distance, c.reaches)
	} else {
		s.members.scan(c, s.x, h.Distance, nil)
	}
}

// compareLikely compares the candidates with the best estimates, which tell the true radius.
func (s *searcher) compareLikely() {
	for _, c := range s.members.candidates {
		if c.upper <= s.members.limit && s.seen.add(c.member) {
			s.queue = append(s.queue, c)
		}
	}
	s.compare()
	s.members.limit = min(s.members.limit, square(s.best.radius()))
}

// comparePossible compares the other candidates that their bounds do not rule out.
func (s *searcher) comparePossible() {
	for _, c := range s.members.candidates {
		if (c.lower <= s.members.limit || c.lower < square(c.reach)) && s.seen.add(c.member) {
			s.queue = append(s.queue, c)
		}
	}
	// Among vectors that are all about equally far, the bounds rule out few.
	if most := 512 + 8*s.best.count; len(s.queue) > most {
		slices.SortFunc(s.queue, func(a, b candidate) int { return cmp.Or(cmp.Compare(a.upper, b.upper), int(a.member-b.member)) })
		s.queue = s.queue[:most]
	}
	s.compare()
}

func (s *searcher) compareAll() {
	for _, id := range s.ix.directory.members {
		c := s.ix.cell(id)
		for at, slot := range c.members {
			if !s.seen.has(slot) {
				s.enqueue(slot, c, int32(at))
			}
		}
	}
	s.compare()
}

func (s *searcher) enqueue(slot int32, c *cell, at int32) {
	next := candidate{member: slot}
	if s.reverses {
		next.reach = c.reaches[at]
	}
	s.queue = append(s.queue, next)
}

// followLists compares the neighbours and holders of the best that lie in other cells than were scanned, until that brings no better.
func (s *searcher) followLists() {
	const (
		leaders, width = 64, 16 // the most lists that are followed at a time, and of each
		hub            = 64     // holders beyond which none is followed
	)
	meet := func(slot int32) {
		if s.seen.add(slot) {
			if at := s.ix.seats.At(slot); !s.probed.has(at.cell) {
				s.enqueue(slot, s.ix.cell(at.cell), at.at)
			}
		}
	}
	follow := func(slot int32) {
		near := s.ix.Near(slot)
		for _, next := range near[:min(len(near), width)] {
			meet(next.Slot)
		}
		if holders := s.ix.Holders(slot); len(holders) <= hub {
			for _, holder := range holders {
				meet(holder)
			}
		}
	}
	if s.self != none {
		follow(s.self)
	}
	for more := true; more; {
		best := s.best.hits[:min(len(s.best.hits), leaders)]
		s.ix.PrefetchNear(best)
		for _, h := range best {
			if s.followed.add(h.Slot) {
				follow(h.Slot)
			}
		}
		more = len(s.queue) > 0
		s.compare()
	}
}

// compare measures the vectors in the queue, and fetches a few ahead.
func (s *searcher) compare() {
	const ahead, start = 3, 512 // vectors, and values of each; the processor follows on from there
	points := &s.ix.points
	for _, c := range s.queue {
		kernel.Prefetch(points.One(c.member))
	}
	for i := -ahead; i < len(s.queue); i++ {
		if i+ahead < len(s.queue) {
			v := points.At(s.queue[i+ahead].member).Vector
			kernel.Prefetch(v[:min(len(v), start)])
		}
		if i >= 0 {
			c := s.queue[i]
			h := Hit{c.member, s.q.Distance(points.At(c.member))}
			if s.best.offer(h); h.Distance < c.reach {
				s.reverse = append(s.reverse, h)
			}
		}
	}
	s.queue = s.queue[:0]
}
