package points

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/par"
)

// band is the number of points that the products below turn into planes at
// once, so that the vector kernels run along them whatever the dimension.
const band = 256

// tasks cuts n points into at most 32 runs of whole bands and returns their size.
func tasks(n int) int { return band * max(8, (n+32*band-1)/(32*band)) }

// toPlanes stores coordinate c of the points of x at planes[c*band:].
func toPlanes(planes, x []float32, dim int) {
	for c := range dim {
		plane := planes[c*band:][:len(x)/dim]
		for i := range plane {
			plane[i] = x[i*dim+c]
		}
	}
}

// Gram returns the row-major dim×dim matrix AᵀB.
func Gram(ctx context.Context, a, b []float32, dim int) []float64 {
	n := len(a) / dim
	size := tasks(n)
	parts := make([]float64, max(1, (n+size-1)/size)*dim*dim)
	par.Ranges(ctx, n, size, func(lo, hi int) {
		sum := parts[lo/size*dim*dim:]
		left, right := make([]float32, dim*band), make([]float32, dim*band)
		for ; lo < hi; lo += band {
			rows := min(band, hi-lo)
			toPlanes(left, a[lo*dim:][:rows*dim], dim)
			toPlanes(right, b[lo*dim:][:rows*dim], dim)
			for r := range dim {
				for c := range dim {
					sum[r*dim+c] += kernel.Dot(left[r*band:][:rows], right[c*band:])
				}
			}
		}
	})
	for k, v := range parts[dim*dim:] {
		parts[k%(dim*dim)] += v
	}
	return parts[:dim*dim]
}

// Transform replaces x by x·m, for a row-major dim×dim matrix m.
func Transform(ctx context.Context, x []float32, m []float64, dim int) {
	multiply(ctx, x, x, m, dim, 0)
}

// AddTransformed adds x·m to dst.
func AddTransformed(ctx context.Context, dst, x []float32, m []float64, dim int) {
	multiply(ctx, dst, x, m, dim, 1)
}

// multiply sets dst to keep·dst + x·m.
func multiply(ctx context.Context, dst, x []float32, m []float64, dim int, keep float32) {
	n := len(x) / dim
	par.Ranges(ctx, n, tasks(n), func(lo, hi int) {
		planes, column := make([]float32, dim*band), make([]float32, band)
		for ; lo < hi; lo += band {
			rows := min(band, hi-lo)
			toPlanes(planes, x[lo*dim:][:rows*dim], dim)
			out := dst[lo*dim:][:rows*dim]
			for c := range dim {
				clear(column)
				for r := range dim {
					kernel.Axpy(column[:rows], float32(m[r*dim+c]), planes[r*band:], column)
				}
				for i, v := range column[:rows] {
					out[i*dim+c] = keep*out[i*dim+c] + v
				}
			}
		}
	})
}

// Scale multiplies every coordinate by factor.
func Scale(x []float32, factor float32) { kernel.Scale(x, factor, x) }
