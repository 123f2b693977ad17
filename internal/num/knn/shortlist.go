package knn

import (
	"math"
	"math/bits"
	"slices"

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
	uppers []float64 // the least upper bounds, up to count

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
		had := len(l.candidates)
		for word, marks := range l.marks[:(len(dots)+63)/64] {
			for marks &= 1<<min(len(dots)-64*word, 64) - 1; marks != 0; marks &= marks - 1 {
				i := 64*word + bits.TrailingZeros64(marks)
				found, offset := candidate{member: c.members[first+i]}, float64(c.offsets[first+i])
				if sieve.ReachUnit > 0 {
					found.reach = reaches[first+i]
				}
				factor := offset - float64(slope*float64(dots[i]))
				found.lower = float64(offset*(factor-below)) + square(distance)
				found.upper = math.Abs(float64(offset*(factor+above)) + square(distance))
				l.candidates = append(l.candidates, found)
			}
		}
		if len(l.candidates) > had {
			l.tighten(had)
		}
	}
}

// tighten lowers the limit by the candidates from a place on, and drops those of them that are then beyond it.
// Like nth, it has next to no branch that the processor would have to guess.
func (l *shortlist) tighten(first int) {
	fresh, n := l.candidates[first:], len(l.uppers)
	uppers := slices.Grow(l.uppers, len(fresh))[:n+len(fresh)]
	for _, c := range fresh {
		uppers[n] = c.upper
		n += int(oneIf(c.upper < l.limit))
	}
	if n > len(l.uppers) && n >= l.count {
		l.limit, n = min(l.limit, nth(uppers[:n], l.count-1)), l.count
	}
	l.uppers, n = uppers[:n], 0
	for _, c := range fresh {
		fresh[n] = c
		n += int(oneIf(c.lower <= l.limit) | oneIf(c.lower < square(c.reach)))
	}
	l.candidates = l.candidates[:first+n]
}

// nth returns the value that sorting would put in a place, and moves it there with the lower ones before it (quickselect).
func nth(values []float64, place int) float64 {
	for {
		pivot := values[len(values)/2]
		lower := partition(values, pivot)
		if place < lower {
			values = values[:lower]
			continue
		}
		lower += partition(values[lower:], math.Nextafter(pivot, math.Inf(1)))
		if place < lower {
			return pivot
		}
		values, place = values[lower:], place-lower
	}
}

// partition moves the values below a limit to the start, and counts them.
func partition(values []float64, limit float64) (count int) {
	for i, v := range values {
		values[i], values[count] = values[count], v
		count += int(oneIf(v < limit))
	}
	return count
}
