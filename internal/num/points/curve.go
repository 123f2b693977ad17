package points

import "slices"

// Curve returns the points in their order along a Z-shaped curve through the first two
// coordinates. Points that are close in that order are close there.
func Curve(x []float32, dim int) []int32 {
	const cells = 1 << 16
	centre, size := Mean(x, dim), 6*Radius(x, dim)
	keys := make([]uint64, len(x)/dim)
	for i := range keys {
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
	slices.Sort(keys)
	order := make([]int32, len(keys))
	for k, key := range keys {
		order[k] = int32(key)
	}
	return order
}
