package recipe

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/pack"
	"github.com/embedd/embedd/internal/num/points"
)

// minorComponent is how many times fewer nodes than the largest a component must have to be
// packed tightly.
const minorComponent = 8

// arrange gives the components of a layout from scratch their places.
func (p *distances) arrange(x []float32) {
	p.pack(x, make([]bool, p.nodes), pack.Arrange)
}

// separate pushes components apart. It also brings in the minor ones that have no known node:
// placement puts those outside the map, which would widen with each snapshot.
func (p *distances) separate(x []float32, known []bool) { p.pack(x, known, pack.Separate) }

// pack moves the components as place says, with gaps of two typical edges. If known is nil, no
// component is new, and none has a claim to its place.
func (p *distances) pack(x []float32, known []bool, place func([]pack.Piece, float64, int)) {
	if len(p.components) == 1 || !points.Finite(x) {
		return
	}
	dim, pieces := p.opt.Dim, make([]pack.Piece, len(p.components))
	for k, c := range p.components {
		piece := &pieces[k]
		for _, i := range c.Nodes {
			if known != nil && known[i] {
				piece.Claim++
			}
		}
		piece.Fixed = c.pinned()
		piece.Minor = minorComponent*len(c.Nodes) <= len(p.components[0].Nodes)
		piece.Stray = piece.Minor && !piece.Fixed && known != nil && piece.Claim == 0
		part := points.Gather(x, dim, c.Nodes)
		if piece.Stray && dim > 1 {
			layFlat(part, dim)
			points.Scatter(x, part, dim, c.Nodes)
		}
		outline(piece, part, dim)
	}
	before := slices.Clone(pieces)
	place(pieces, 2*p.length, dim)
	for k, c := range p.components {
		for axis := range min(dim, 2) {
			shift := pieces[k].Centre[axis] - before[k].Centre[axis]
			for _, i := range c.Nodes {
				x[int(i)*dim+axis] = float32(float64(x[int(i)*dim+axis]) + shift)
			}
		}
	}
}

// layFlat turns points about their centre, in the first two coordinates, so that they spread
// most along the first. Pairs and short paths then stack in little room.
func layFlat(x []float32, dim int) {
	centre := points.Mean(x, dim)
	offset := func(row []float32) (u, v float64) {
		return float64(row[0]) - float64(centre[0]), float64(row[1]) - float64(centre[1])
	}
	var wider, slant float64
	for row := range slices.Chunk(x, dim) {
		u, v := offset(row)
		wider += u*u - v*v
		slant += 2 * u * v
	}
	sin, cos := math.Sincos(math.Atan2(slant, wider) / 2)
	for row := range slices.Chunk(x, dim) {
		u, v := offset(row)
		row[0] = float32(float64(centre[0]) + cos*u + sin*v)
		row[1] = float32(float64(centre[1]) + cos*v - sin*u)
	}
}

// outline sets a piece's centre, radius and box to those of some points.
func outline(piece *pack.Piece, x []float32, dim int) {
	centre := points.Mean(x, dim)
	for row := range slices.Chunk(x, dim) {
		piece.Radius = max(piece.Radius, points.Distance(row, centre))
		for axis := range min(dim, 2) {
			offset := float64(row[axis]) - float64(centre[axis])
			piece.Centre[axis] = float64(centre[axis])
			piece.Low[axis], piece.High[axis] = min(piece.Low[axis], offset), max(piece.High[axis], offset)
		}
	}
}
