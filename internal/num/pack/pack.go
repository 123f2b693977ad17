// Package pack keeps the components of a map apart. It works in the first two
// coordinates, so that they are apart in the usual picture too.
package pack

import (
	"cmp"
	"math"
	"slices"
)

// Piece is the outline of a component. Pieces are apart when both their circles
// and their boxes are; for a minor piece, the box is enough.
type Piece struct {
	Centre    [2]float64
	Radius    float64
	Low, High [2]float64 // the box, relative to Centre
	Fixed     bool       // never moves
	Claim     int        // of two pieces that meet, the one with the higher claim stays
	Minor     bool       // moves closer to its like, if that leaves the picture to the others
	Stray     bool       // has no place of its own yet, and is brought in from far out
}

// spaced is a piece with the gap that it wants. Two pieces keep the mean of their gaps.
type spaced struct {
	*Piece
	gap float64
}

// bounds returns the room that a piece takes in a column, relative to its centre.
func (p spaced) bounds() (low, size [2]float64) {
	for axis := range low {
		from, to := -p.Radius, p.Radius
		if p.Minor {
			from, to = p.Low[axis], p.High[axis]
		}
		low[axis], size[axis] = from-p.gap/2, to-from+p.gap
	}
	return low, size
}

// minorGap returns the gap between minor pieces: the usual one, or less if that would
// take too much of the picture.
func minorGap(pieces []Piece, usual float64, dim int) float64 {
	const (
		share = 1.0 / 3    // of the other pieces' room, that these gaps may take together
		least = 1.0 / 1024 // of the usual gap, where the other pieces have next to no size
	)
	var count, sides, room float64
	for _, p := range pieces {
		if p.Minor {
			count++
			sides += p.High[0] - p.Low[0] + p.High[1] - p.Low[1]
		} else {
			room += share * math.Pow(2*p.Radius, float64(min(dim, 2)))
		}
	}
	if count == 0 {
		return usual
	}
	gap := room / count
	if dim > 1 { // the gaps take count·gap² + sides·gap
		gap = (math.Sqrt(sides*sides+4*count*room) - sides) / (2 * count)
	}
	return min(max(gap, least*usual), usual)
}

// ordered returns the pieces with the fixed ones first, then by claim and size.
func ordered(pieces []Piece, gap float64, dim int) []spaced {
	order, tight := make([]spaced, len(pieces)), minorGap(pieces, gap, dim)
	for i := range pieces {
		order[i] = spaced{Piece: &pieces[i], gap: tight}
		if !pieces[i].Minor { // it must stand out from a crowd of minor ones
			order[i].gap = min(max(tight, pieces[i].Radius/2), gap)
		}
	}
	rank := func(p spaced) int {
		if p.Fixed {
			return math.MaxInt
		}
		return p.Claim
	}
	slices.SortStableFunc(order, func(a, b spaced) int {
		return cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(b.Radius, a.Radius))
	})
	return order
}

// Arrange gives all pieces that are not fixed new places: the largest first, and the others
// in columns beside it. They lie gap apart, or less if there are many minor ones.
func Arrange(pieces []Piece, gap float64, dim int) {
	order := ordered(pieces, gap, dim)
	var area, height, left, bottom float64
	for _, p := range order {
		_, size := p.bounds()
		area += size[0] * size[1]
		height = max(height, size[1])
		if p.Fixed {
			left, bottom = max(left, p.Centre[0]+p.Radius+p.gap), p.Centre[1]-p.Radius
		}
	}
	height = max(height, 0.9*math.Sqrt(area))
	var used, width float64
	for _, p := range order {
		if p.Fixed {
			continue
		}
		low, size := p.bounds()
		if used+size[1] > height || dim == 1 {
			left, used, width = left+width, 0, 0
		}
		p.Centre[0] = left - low[0]
		if dim > 1 {
			p.Centre[1] = bottom + used - low[1]
		}
		used, width = used+size[1], max(width, size[0])
	}
}

// Separate moves the pieces that come within half a gap of one with a higher claim, each to
// about the nearest place that leaves a whole gap. It brings strays close to the first piece,
// which must not be one, and moves no others.
func Separate(pieces []Piece, gap float64, dim int) {
	placed := grid{levels: map[int]*level{}}
	var strays []spaced
	for _, p := range ordered(pieces, gap, dim) {
		if p.Stray && !p.Fixed {
			strays = append(strays, p)
			continue
		}
		if !p.Fixed && placed.meets(p, 0.5) {
			placed.displace(p, dim)
		}
		placed.add(p)
	}
	if len(strays) > 0 {
		placed.gather(strays, pieces[0], dim)
	}
}
