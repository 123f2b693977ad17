package pivot

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// band is the number of nodes in a task.
const band = 2048

// Layout returns the embedding, scaled to fit the lengths in the table.
// Dimensions that the table cannot fill stay 0.
func (t Table) Layout(ctx context.Context, dim int) []float32 {
	k, x, squares := len(t.Pivots), make([]float32, len(t.Lengths[0])*dim), t.centredSquares(ctx)
	var eigen mat.EigenSym
	if !eigen.Factorize(squares.gram(ctx), true) {
		return x
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	squares.each(ctx, func(lo int, rows [][]float32) {
		along := make([]float32, len(rows[0]))
		for c := 0; c < min(dim, k) && values[k-1-c] > 1e-10*values[k-1]; c++ {
			// The product with an eigenvector has the length √λ, and classical scaling wants its root.
			scale := math.Pow(values[k-1-c], -0.25)
			clear(along)
			kernel.AddMultiples(along, k, func(p int) (float32, []float32) { return float32(scale * vectors.At(p, k-1-c)), rows[p] })
			for i, v := range along {
				x[(lo+i)*dim+c] = v
			}
		}
	})
	t.rescale(x, dim)
	return x
}

// centredSquares is the matrix of squared lengths, less the means of its rows and of its columns.
// It is computed a band of nodes at a time, and never stored.
type centredSquares struct {
	lengths [][]float32
	means   []float32 // by pivot
	buffers *sync.Pool
}

func (t Table) centredSquares(ctx context.Context) centredSquares {
	k, n := len(t.Pivots), len(t.Lengths[0])
	s := centredSquares{t.Lengths, make([]float32, k), &sync.Pool{New: func() any { return new(make([]float32, (k+1)*min(n, band))) }}}
	par.Ranges(ctx, k, max(1, 32*band/n), func(lo, hi int) {
		for p := lo; p < hi; p++ {
			s.means[p] = float32(kernel.Dot(t.Lengths[p], t.Lengths[p]) / float64(n))
		}
	})
	return s
}

// each calls use, side by side, with the first node of each band and its part of each pivot's row.
func (s centredSquares) each(ctx context.Context, use func(lo int, rows [][]float32)) {
	k := len(s.lengths)
	par.Ranges(ctx, len(s.lengths[0]), band, func(lo, hi int) {
		buffer, _ := s.buffers.Get().(*[]float32)
		defer s.buffers.Put(buffer)
		rows, mean := make([][]float32, k), points.Row(*buffer, hi-lo, k)
		clear(mean)
		for p := range rows {
			rows[p] = points.Row(*buffer, hi-lo, p)
			kernel.Mul(rows[p], s.lengths[p][lo:], s.lengths[p][lo:])
			points.Shift(rows[p], s.means[p:p+1], -1)
			kernel.Axpy(mean, 1/float32(k), rows[p], mean)
		}
		for _, row := range rows {
			kernel.Axpy(row, -1, mean, row)
		}
		use(lo, rows)
	})
}

// gram returns the inner products of the pivots' rows.
func (s centredSquares) gram(ctx context.Context) *mat.SymDense {
	k := len(s.lengths)
	parts := make([]*mat.SymDense, (len(s.lengths[0])+band-1)/band)
	s.each(ctx, func(lo int, rows [][]float32) {
		parts[lo/band] = mat.NewSymDense(k, nil)
		for p, row := range rows {
			for q := p; q < k; q++ {
				parts[lo/band].SetSym(p, q, kernel.Dot(row, rows[q]))
			}
		}
	})
	for _, part := range parts[1:] {
		parts[0].AddSym(parts[0], part)
	}
	return parts[0]
}

// rescale applies the factor that gives the pairs in the table the least stress.
func (t Table) rescale(x []float32, dim int) {
	n := len(x) / dim
	var sum, squares float64
	for p, row := range t.Lengths {
		for i := 0; i < n; i += 1 + n/2000 {
			if row[i] > 0 {
				ratio := points.Distance(points.Row(x, dim, i), points.Row(x, dim, t.Pivots[p])) / float64(row[i])
				sum, squares = sum+ratio, squares+ratio*ratio
			}
		}
	}
	if squares > 0 {
		points.Scale(x, float32(sum/squares))
	}
}
