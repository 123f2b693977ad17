package objective

import (
	"sync"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
)

// products is the memory for one group of a Sample that is evaluated by matrix products.
// Each point gets two more coordinates, 1 and its squared length. One product then gives all squared
// distances, and the others give the sums of the coefficients along with the pulls.
type products struct {
	rows, pulls []float32 // a padded row for each member
	columns     []float32 // the first side, transposed
	sq          []float32
	mass        []float32 // of the first side
	weight      [kernel.Tile]float32
}

var productPool = sync.Pool{New: func() any { return new(products) }}

// atLeast returns a slice of length n or more, with anything in it.
func atLeast(v []float32, n int) []float32 {
	if len(v) < n {
		return make([]float32, n)
	}
	return v
}

// addByProducts is addGroup for many dimensions. The side must be a multiple of kernel.ProductCols.
func (s *Sample) addByProducts(members []int32, x, grad []float32, scale float32) float64 {
	p, _ := productPool.Get().(*products)
	defer productPool.Put(p)
	dim, side, others := s.dim, s.side, len(members)-s.side
	width := (dim + 2 + kernel.ProductCols - 1) / kernel.ProductCols * kernel.ProductCols
	p.rows = atLeast(p.rows, (len(members)+kernel.ProductRows)*width)
	p.pulls = atLeast(p.pulls, len(p.rows))
	p.columns = atLeast(p.columns, (dim+2)*side)
	p.sq = atLeast(p.sq, (others+kernel.ProductRows)*side)
	p.load(members, x, dim, side, width)

	first, second := kernel.Strided{X: p.rows, Row: width, Col: 1}, kernel.Strided{X: p.rows[side*width:], Row: width, Col: 1}
	pairs := kernel.Strided{X: p.sq, Row: side, Col: 1}
	kernel.Product(pairs, second, kernel.Strided{X: p.columns, Row: side}, others, side, dim+2)
	sum := p.penalize(s, members)
	// A product writes beyond its last row, so the first side goes first.
	kernel.Product(kernel.Strided{X: p.pulls, Row: width}, kernel.Strided{X: p.sq, Row: 1, Col: side}, second, side, dim+1, others)
	kernel.Product(kernel.Strided{X: p.pulls[side*width:], Row: width}, pairs, first, others, dim+1, side)

	for k, i := range members {
		pull, own := p.pulls[k*width:][:dim+1], points.Row(grad, dim, i)
		kernel.Axpy(pull[:dim], -pull[dim], p.rows[k*width:], pull)
		kernel.Axpy(own, -scale, pull, own)
	}
	return sum
}

// load copies the members' points, with their two further coordinates.
func (p *products) load(members []int32, x []float32, dim, side, width int) {
	for k, i := range members {
		copy(p.rows[k*width:], points.Row(x, dim, i))
	}
	for k := range members {
		row := p.rows[k*width:][:dim+2]
		row[dim], row[dim+1] = 1, float32(kernel.Dot(row[:dim], row))
		if k >= side {
			continue
		}
		for c, v := range row[:dim] {
			p.columns[c*side+k] = -2 * v
		}
		p.columns[dim*side+k], p.columns[(dim+1)*side+k] = row[dim+1], 1
	}
}

// penalize turns the squared distances into coefficients, and returns the sum of the penalties.
func (p *products) penalize(s *Sample, members []int32) (sum float64) {
	side, others := s.side, members[s.side:]
	weight := ones
	if s.mass != nil {
		weight, p.mass = p.weight[:], p.mass[:0]
		for _, i := range members[:side] {
			p.mass = append(p.mass, s.mass[i])
		}
	}
	for lo := 0; lo < len(others); lo += kernel.Tile / side {
		hi := min(len(others), lo+kernel.Tile/side)
		sq := p.sq[lo*side : hi*side]
		for k, v := range sq {
			if v < 0 { // by rounding
				sq[k] = 0
			}
		}
		for k := lo; k < hi && s.mass != nil; k++ {
			kernel.Scale(points.Row(weight, side, k-lo), s.mass[others[k]], p.mass)
		}
		sum += s.f(sq, weight[:len(sq)], nil)
	}
	return sum
}
