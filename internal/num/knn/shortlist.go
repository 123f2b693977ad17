package knn

import (
	"math"
	"math/bits"

	"github.com/embedd/embedd/internal/kernel"
)

// shortlist gathers the members of some cells that may be among the nearest to a query, or have it within
// their reach. Which those are does not depend on the order within a cell.
type shortlist struct {
	count      int     // of the nearest that are wanted
	doubt      float64 // by how many standard errors a member may be nearer than its estimate
	candidates []candidate
	// limit is a squared distance within which there are probably count members, or beyond which none is wanted.
	limit  float64
	uppers []float64 // a heap of the least upper bounds, with the greatest of them first

	tables []byte
	dots   [scanned]int16
	marks  [scanned / 64]uint64
}

// scanned is the number of codes that are sifted by one limit.
const scanned = 128

// candidate is a member with bounds on its squared distance.
type candidate struct {
	member       int32
	reach        float32
	lower, upper float64
}

func square(distance float32) float64 { return float64(float64(distance) * float64(distance)) }

func (l *shortlist) reset(count int, limit float32, doubt float64) {
	l.count, l.limit, l.doubt, l.candidates, l.uppers = count, square(limit), doubt, l.candidates[:0], l.uppers[:0]
}

// scan adds from a cell, whose centre is at a distance from the rotated query x. reaches may be nil.
func (l *shortlist) scan(c *cell, x []float32, distance float32, reaches []float32) {
	length, unit := float64(len(x)), 1/max(float64(distance), 1e-38)
	l.tables = resize(l.tables, 4*len(x))
	kernel.Tables(l.tables, x, c.centre, float32(min(querySpread*headroom*math.Sqrt(length)*unit, math.MaxFloat32)))
	// A member's squared distance is offset·(offset − slope·dot) + distance², give or take offset·spread.
	slope := 2 * float64(distance) / (querySpread * meanMagnitude * length)
	spread := float64(2 * float64(distance) * cosineError / math.Sqrt(length))
	below, above := float64(l.doubt*spread), spread
	// The sieve works in float32, so it lets a little more pass than the tests below.
	const slack = 1.001
	sieve := kernel.Sieve{Unit: float32(unit), Slope: float32(slope * unit), Offset: float32(below*unit + slack - 1), Base: float32(square(distance) * unit * unit)}
	if sieve.ReachUnit = float32(slack * unit); reaches == nil {
		sieve.ReachUnit, reaches = 0, c.offsets
	}
	for first := 0; first < len(c.members); first += scanned {
		dots := l.dots[:min(scanned, len(c.members)-first)]
		kernel.CodeDots(dots, c.codes[c.codeAt(first):], l.tables)
		sieve.Limit = float32(slack * unit * math.Sqrt(l.limit))
		sieve.Sift(l.marks[:], dots, c.offsets[first:], reaches[first:])
		for word, marks := range l.marks[:(len(dots)+63)/64] {
			for ; marks != 0; marks &= marks - 1 {
				i := 64*word + bits.TrailingZeros64(marks)
				if i >= len(dots) {
					break
				}
				found, offset := candidate{member: c.members[first+i]}, float64(c.offsets[first+i])
				if sieve.ReachUnit > 0 {
					found.reach = reaches[first+i]
				}
				factor := offset - float64(slope*float64(dots[i]))
				found.lower = float64(offset*(factor-below)) + square(distance)
				found.upper = max(0, float64(offset*(factor+above))+square(distance))
				l.add(found)
			}
		}
	}
}

func (l *shortlist) add(c candidate) {
	if c.lower <= l.limit || c.lower < square(c.reach) {
		l.candidates = append(l.candidates, c)
	}
	if c.upper >= l.limit {
		return
	}
	heap, at := l.uppers, 0
	if len(heap) < l.count {
		heap = append(heap, 0)
		for at = len(heap) - 1; at > 0 && heap[(at-1)/2] < c.upper; at = (at - 1) / 2 {
			heap[at] = heap[(at-1)/2]
		}
	} else {
		for child := 1; child < len(heap); at, child = child, 2*child+1 {
			if child+1 < len(heap) {
				child += int(oneIf(heap[child+1] > heap[child]))
			}
			if heap[child] <= c.upper {
				break
			}
			heap[at] = heap[child]
		}
	}
	heap[at], l.uppers = c.upper, heap
	if len(heap) == l.count {
		l.limit = heap[0]
	}
}
