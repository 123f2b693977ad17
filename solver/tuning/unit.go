package tuning

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

// UnitOf returns the unit in which a layout has a given radius. If it has no size, or one that
// float32 can hardly resolve, the unit is 1.
func UnitOf(layout []float32, dim int, radius float64) float64 {
	if unit := robustRadius(layout, dim) / radius; unit > 1e-30 {
		return unit
	}
	return 1
}

// robustRadius is the root-mean-square radius of the points, leaving out strays. Other tools put
// the nodes that nothing holds far away.
func robustRadius(x []float32, dim int) float64 {
	const stray = 3 // times as far from the centre as nine points in ten
	n := len(x) / dim
	if n == 0 {
		return 0
	}
	centre, values := make([]float32, dim), make([]float64, n)
	for c := range centre {
		for i := range values {
			values[i] = float64(x[i*dim+c])
		}
		slices.Sort(values)
		centre[c] = float32(values[n/2])
	}
	for i := range values {
		values[i] = points.Distance(points.Row(x, dim, i), centre)
	}
	limit := stray * slices.Sorted(slices.Values(values))[9*n/10]
	if limit == 0 {
		limit = math.Inf(1)
	}
	var kept []float32
	for i, distance := range values {
		if distance <= limit {
			kept = append(kept, points.Row(x, dim, i)...)
		}
	}
	return points.Radius(kept, dim)
}
