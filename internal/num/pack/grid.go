package pack

import (
	"math"
	"slices"
)

// grid finds the pieces near a place. A piece lies in the level whose cells are
// just larger than it.
type grid struct {
	levels map[int]*level
}

type level struct {
	cells map[[2]int64][]spaced
	all   []spaced
}

func cell(v, size float64) int64 { return int64(math.Floor(v / size)) }

func (g *grid) add(p spaced) {
	_, exponent := math.Frexp(3*p.Radius + 1.5*p.gap)
	l := g.levels[exponent]
	if l == nil {
		l = &level{cells: map[[2]int64][]spaced{}}
		g.levels[exponent] = l
	}
	size := math.Ldexp(1, exponent)
	at := [2]int64{cell(p.Centre[0], size), cell(p.Centre[1], size)}
	l.cells[at], l.all = append(l.cells[at], p), append(l.all, p)
}

// meets reports whether a piece comes closer to any other than a share of their gap.
func (g *grid) meets(p spaced, share float64) bool {
	touches := func(q spaced) bool { return near(p.Piece, q.Piece, share*(p.gap+q.gap)/2) }
	for exponent, l := range g.levels {
		size := math.Ldexp(1, exponent)
		reach := p.Radius + p.gap/2 + size/3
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
	boxes := dx+q.Low[0] < p.High[0]+gap && p.Low[0] < dx+q.High[0]+gap &&
		dy+q.Low[1] < p.High[1]+gap && p.Low[1] < dy+q.High[1]+gap
	if boxes || p.Minor || q.Minor {
		return boxes
	}
	return math.Hypot(dx, dy) < p.Radius+q.Radius+gap
}

// displace tries ever wider rings around the piece's place.
func (g *grid) displace(p spaced, dim int) {
	const goldenAngle = 2.399963229728653
	home := p.Centre
	angle := math.Atan2(home[1], home[0])
	for reach := p.gap/2 + p.Radius/8; !math.IsInf(reach, 0); reach *= 1.15 {
		if g.tryRing(p, home, reach, angle, dim) {
			return
		}
		angle += goldenAngle
	}
}

// gather adds strays on a ring around a host, which widens whenever one finds no room on it.
// Each tries its own side of the host first.
func (g *grid) gather(strays []spaced, host Piece, dim int) {
	reach := host.Radius / 2
	for _, p := range strays {
		angle := math.Atan2(p.Centre[1]-host.Centre[1], p.Centre[0]-host.Centre[0])
		for !math.IsInf(reach, 0) && !g.tryRing(p, host.Centre, reach, angle, dim) {
			reach += max(p.gap/4, reach/256)
		}
		g.add(p)
	}
}

// tryRing moves a piece round a circle, from an angle on, and reports whether it found room.
func (g *grid) tryRing(p spaced, centre [2]float64, radius, angle float64, dim int) bool {
	directions := 12
	if dim == 1 {
		directions, angle = 2, 0
	}
	for k := range directions {
		sin, cos := math.Sincos(angle + 2*math.Pi*float64(k)/float64(directions))
		p.Centre[0] = centre[0] + radius*cos
		if dim > 1 {
			p.Centre[1] = centre[1] + radius*sin
		}
		if !g.meets(p, 1) {
			return true
		}
	}
	return false
}
