package points

import (
	"context"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// bands cuts points into runs for the matrix kernel. Points of few dimensions are
// taken several to a row, which fills its vectors.
type bands struct {
	width      int // of a row
	size, task int // the coordinates in a band, and in one of at most 32 tasks
}

func bandsOf(x []float32, dim int) bands {
	width := dim * max(1, kernel.ProductRows/dim)
	size := width * kernel.ProductRows * max(8, 320/width)
	return bands{width, size, size * max(4, width/16, (len(x)+32*size-1)/(32*size))}
}

var buffers = sync.Pool{New: func() any { return new([]float32) }}

// borrow returns a buffer with anything in it.
func borrow(size int) (buffer []float32, giveBack func()) {
	kept, _ := buffers.Get().(*[]float32)
	if len(*kept) < size {
		*kept = make([]float32, size)
	}
	return (*kept)[:size], func() { buffers.Put(kept) }
}

// borrow returns two buffers with room for a band and its padding, and one of a given size.
func (b bands) borrow(more int) (first, second, third []float32, giveBack func()) {
	size := b.size + 2*kernel.ProductCols
	buffer, giveBack := borrow(2*size + more)
	return buffer[:size], buffer[size : 2*size], buffer[2*size:], giveBack
}

// padded returns the band of x at lo, with room to read beyond it. That is a copy
// in spare, filled up with zeros, if x ends too soon.
func (b bands) padded(spare, x []float32, lo int) []float32 {
	if len(x)-lo >= len(spare) {
		return x[lo:]
	}
	clear(spare[copy(spare[:b.size], x[lo:]):])
	return spare
}

// Gram returns the row-major dim×dim matrix AᵀB.
func Gram(ctx context.Context, a, b []float32, dim int) []float64 {
	cut := bandsOf(a, dim)
	stride := cut.width + kernel.ProductCols
	each := cut.width * stride
	totals, giveBack := borrow((len(a) + cut.task - 1) / cut.task * each)
	defer giveBack()
	par.Ranges(ctx, len(a), cut.task, func(lo, hi int) {
		left, right, product, giveBack := cut.borrow(each + kernel.ProductRows*stride)
		defer giveBack()
		total := totals[lo/cut.task*each:][:each]
		clear(total)
		for ; lo < hi; lo += cut.size {
			kernel.Product(kernel.Strided{X: product, Row: stride}, kernel.Strided{X: cut.padded(left, a, lo), Row: 1, Col: cut.width},
				kernel.Strided{X: cut.padded(right, b[:len(a)], lo), Row: cut.width}, cut.width, cut.width, (min(cut.size, hi-lo)+cut.width-1)/cut.width)
			kernel.Axpy(total, 1, product, total)
		}
	})
	sum := make([]float64, dim*dim)
	for total := range slices.Chunk(totals, each) {
		for r := range cut.width {
			into := sum[r%dim*dim:][:dim]
			for c, v := range total[r*stride+r/dim*dim:][:dim] {
				into[c] += float64(v)
			}
		}
	}
	return sum
}

// Transform replaces x by x·m, for a row-major dim×dim matrix m.
func Transform(ctx context.Context, x []float32, m []float64, dim int) {
	multiply(ctx, x, m, dim, func(lo int, product []float32) { copy(x[lo:], product) })
}

// AddTransformed adds x·m to dst.
func AddTransformed(ctx context.Context, dst, x []float32, m []float64, dim int) {
	multiply(ctx, x, m, dim, func(lo int, product []float32) { kernel.Axpy(dst[lo:][:len(product)], 1, product, dst[lo:]) })
}

// multiply passes on x·m, a band at a time.
func multiply(ctx context.Context, x []float32, m []float64, dim int, use func(lo int, product []float32)) {
	cut := bandsOf(x, dim)
	stride := (cut.width + kernel.ProductCols - 1) / kernel.ProductCols * kernel.ProductCols
	diagonal := make([]float32, cut.width*stride)
	for r := range cut.width {
		for c, v := range m[r%dim*dim:][:dim] {
			diagonal[r*stride+r/dim*dim+c] = float32(v)
		}
	}
	par.Ranges(ctx, len(x), cut.task, func(lo, hi int) {
		spare, product, _, giveBack := cut.borrow(0)
		defer giveBack()
		for ; lo < hi; lo += cut.size {
			size := min(cut.size, hi-lo)
			kernel.Product(kernel.Strided{X: product, Row: cut.width}, kernel.Strided{X: cut.padded(spare, x[:hi], lo), Row: cut.width, Col: 1},
				kernel.Strided{X: diagonal, Row: stride}, (size+cut.width-1)/cut.width, cut.width, cut.width)
			use(lo, product[:size])
		}
	})
}

// Scale multiplies every coordinate by factor.
func Scale(x []float32, factor float32) { kernel.Scale(x, factor, x) }
