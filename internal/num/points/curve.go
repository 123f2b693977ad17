package points

import (
	"context"

	"github.com/embedd/embedd/internal/num/par"
)

// Curve returns the points in their order along a Z-shaped curve through the first two
// coordinates. Points that are close in that order are close there.
func Curve(ctx context.Context, x []float32, dim int) []int32 {
	const cells, sample, perTask = 1 << 11, 8192, 8192
	keys := make([]uint64, len(x)/dim)
	var some []float32
	for i := 0; i < len(keys); i += 1 + len(keys)/sample {
		some = append(some, Row(x, dim, i)...)
	}
	centre, size := Mean(some, dim), 6*Radius(some, dim)
	par.Ranges(ctx, len(keys), perTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			keys[i] = uint64(i)
			for c := range min(dim, 2) {
				cell := uint64(0)
				if at := cells * (0.5 + (float64(x[i*dim+c])-float64(centre[c]))/size); at > 0 {
					cell = uint64(min(at, cells-1))
				}
				cell = (cell | cell<<8) & 0x00ff00ff
				cell = (cell | cell<<4) & 0x0f0f0f0f
				cell = (cell | cell<<2) & 0x33333333
				keys[i] |= (cell | cell<<1) & 0x55555555 << (32 + c)
			}
		}
	})
	par.Sort(ctx, keys, 32)
	order := make([]int32, len(keys))
	par.Ranges(ctx, len(keys), 4*perTask, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			order[k] = int32(keys[k])
		}
	})
	return order
}
