// Package pack keeps the components of a map apart. It works in the first two
// coordinates, so that they are apart in the usual picture too.
package pack

import (
	"cmp"
	"math"
	"slices"
)

// Piece is the outline of a component. Pieces are apart when both their circles
// and their boxes are.
type Piece struct {
	Centre    [2]float64
	Radius    float64
	Low, High [2]float64 // the box, relative to Centre
	Fixed     bool       // never moves
	Claim     int        // of two pieces that meet, the one with the higher claim stays
}

// ordered returns the pieces with the fixed ones first, then by claim and size.
func ordered(pieces []Piece) []*Piece {
	order := make([]*Piece, len(pieces))
	for i := range pieces {
		order[i] = &pieces[i]
	}
	rank := func(p *Piece) int {
		if p.Fixed {
			return math.MaxInt
		}
		return p.Claim
	}
	slices.SortStableFunc(order, func(a, b *Piece) int {
		return cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(b.Radius, a.Radius))
	})
	return order
}

// Arrange gives all pieces that are not fixed new places, at least gap apart:
// the largest first, and the others in columns beside it.
func Arrange(pieces []Piece, gap float64, dim int) {
	var area, height, left, bottom float64
	for _, p := range pieces {
		side := 2*p.Radius + gap
		area, height = area+side*side, max(height, side)
		if p.Fixed {
			left, bottom = max(left, p.Centre[0]+p.Radius+gap), p.Centre[1]-p.Radius
		}
	}
	height = max(height, 0.9*math.Sqrt(area))
	var used, width float64
	for _, p := range ordered(pieces) {
		if p.Fixed {
			continue
		}
		side := 2*p.Radius + gap
		if used+side > height || dim == 1 {
			left, used, width = left+width, 0, 0
		}
		p.Centre[0] = left + side/2
		if dim > 1 {
			p.Centre[1] = bottom + used + side/2
		}
		used, width = used+side, max(width, side)
	}
}

// Separate moves only the pieces that come within half a gap of one with a
// higher claim, each to about the nearest place that leaves a whole gap.
func Separate(pieces []Piece, gap float64, dim int) {
	placed := grid{gap: gap, levels: map[int]*level{}}
	for _, p := range ordered(pieces) {
		if !p.Fixed && placed.meets(p, gap/2) {
			placed.displace(p, dim)
		}
		placed.add(p)
	}
}

// grid finds the pieces near a place. A piece lies in the level whose cells are
// just larger than it.
type grid struct {
	gap    float64
	levels map[int]*level
}

type level struct {
	cells map[[2]int64][]*Piece
	all   []*Piece
}

func cell(v, size float64) int64 { return int64(math.Floor(v / size)) }

func (g *grid) add(p *Piece) {
	_, exponent := math.Frexp(3*p.Radius + g.gap)
	l := g.levels[exponent]
	if l == nil {
		l = &level{cells: map[[2]int64][]*Piece{}}
		g.levels[exponent] = l
	}
	size := math.Ldexp(1, exponent)
	at := [2]int64{cell(p.Centre[0], size), cell(p.Centre[1], size)}
	l.cells[at], l.all = append(l.cells[at], p), append(l.all, p)
}

func (g *grid) meets(p *Piece, gap float64) bool {
	touches := func(q *Piece) bool { return near(p, q, gap) }
	for exponent, l := range g.levels {
		size := math.Ldexp(1, exponent)
		reach := p.Radius + size/3 + gap
		if span := 2*reach/size + 2; span*span > float64(len(l.all)) {
			if slices.ContainsFunc(l.all, touches) {
				return true
			}
			continue
		}
		for i := cell(p.Centre[0]-reach, size); i <= cell(p.Centre[0]+reach, size); i++ {
			for j := cell(p.Centre[1]-reach, size); j <= cell(p.Centre[1]+reach, size); j++ {
				if slices.ContainsFunc(l.cells[[2]int64{i, j}], touches) {
					return true
				}
			}
		}
	}
	return false
}

func near(p, q *Piece, gap float64) bool {
	dx, dy := q.Centre[0]-p.Centre[0], q.Centre[1]-p.Centre[1]
	return math.Hypot(dx, dy) < p.Radius+q.Radius+gap ||
		dx+q.Low[0] < p.High[0]+gap && p.Low[0] < dx+q.High[0]+gap &&
			dy+q.Low[1] < p.High[1]+gap && p.Low[1] < dy+q.High[1]+gap
}

// displace tries ever wider rings around the piece's place.
func (g *grid) displace(p *Piece, dim int) {
	const goldenAngle = 2.399963229728653
	home, directions := p.Centre, 12
	if dim == 1 {
		directions = 2
	}
	angle := math.Atan2(home[1], home[0])
	for reach := g.gap/2 + p.Radius/8; !math.IsInf(reach, 0); reach *= 1.15 {
		for k := range directions {
			if dim == 1 {
				p.Centre[0] = home[0] + reach*float64(1-2*k)
			} else {
				sin, cos := math.Sincos(angle + 2*math.Pi*float64(k)/float64(directions))
				p.Centre = [2]float64{home[0] + reach*cos, home[1] + reach*sin}
			}
			if !g.meets(p, g.gap) {
				return
			}
		}
		angle += goldenAngle
	}
}
