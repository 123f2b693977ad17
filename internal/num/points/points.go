// Package points has the small geometry of row-major point sets: point i of x
// is x[i*dim:(i+1)*dim].
package points

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// Row returns point i.
func Row[I int | int32](x []float32, dim int, i I) []float32 {
	return x[int(i)*dim:][:dim:dim]
}

// Indices returns 0 to n−1, which lists all of n points.
func Indices(n int) []int32 {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// Gather returns a copy of the listed points.
func Gather(x []float32, dim int, rows []int32) []float32 {
	out := make([]float32, 0, len(rows)*dim)
	for _, i := range rows {
		out = append(out, Row(x, dim, i)...)
	}
	return out
}

// Scatter undoes Gather: it copies point k of from to point rows[k] of x.
func Scatter(x, from []float32, dim int, rows []int32) {
	for k, i := range rows {
		copy(Row(x, dim, i), Row(from, dim, k))
	}
}

// Spread fills each point of dst with factor times that point's value.
func Spread(dst, values []float32, factor float32) {
	dim := len(dst) / len(values)
	for i, v := range values {
		row := Row(dst, dim, i)
		for c := range row {
			row[c] = factor * v
		}
	}
}

// Distance returns the Euclidean distance between two points.
func Distance(a, b []float32) float64 { return math.Sqrt(Squared(a, b)) }

// Squared returns the squared Euclidean distance between two points.
func Squared(a, b []float32) (sum float64) {
	for c, v := range a {
		d := float64(v) - float64(b[c])
		sum += d * d
	}
	return sum
}

// Mean returns the centre of the points; of none, the origin.
func Mean(x []float32, dim int) []float32 {
	mean := make([]float32, dim)
	if len(x) == 0 {
		return mean
	}
	for c, sum := range sums(x, dim) {
		mean[c] = float32(sum / float64(len(x)/dim))
	}
	return mean
}

// run returns the length of as many whole points as a tile holds.
func run(dim int) int { return kernel.Tile / dim * dim }

func sums(x []float32, dim int) []float64 {
	const runs = 16 // added up in float32, each a sixteenth so that they cannot overflow
	out := make([]float64, dim)
	for size := run(dim); size > 0 && len(x) >= runs*size; {
		var part [kernel.Tile]float32
		for range runs {
			kernel.Axpy(part[:size], 1.0/runs, x, part[:])
			x = x[size:]
		}
		for rest := part[:size]; len(rest) > 0; rest = rest[dim:] {
			for c, v := range rest[:dim] {
				out[c] += runs * float64(v)
			}
		}
	}
	for ; len(x) >= dim; x = x[dim:] {
		for c, v := range x[:dim] {
			out[c] += float64(v)
		}
	}
	return out
}

// Shift adds factor·by to every point.
func Shift(x, by []float32, factor float32) {
	if size := run(len(by)); size > 0 && len(x) >= 4*size {
		var repeated [kernel.Tile]float32
		for filled := copy(repeated[:], by); filled < size; filled *= 2 {
			copy(repeated[filled:], repeated[:filled])
		}
		for ; len(x) >= size; x = x[size:] {
			kernel.Axpy(x[:size], factor, repeated[:], x)
		}
	}
	for dim := len(by); len(x) >= dim; x = x[dim:] {
		for c, v := range by {
			x[c] += factor * v
		}
	}
}

// Center moves the points so that their mean is the origin.
func Center(x []float32, dim int) { Shift(x, Mean(x, dim), -1) }

// Radius returns the root-mean-square distance of the points from their centre.
func Radius(x []float32, dim int) float64 {
	if len(x) == 0 {
		return 0
	}
	mean, sum := Mean(x, dim), 0.0
	for i := range len(x) / dim {
		sum += Squared(Row(x, dim, i), mean)
	}
	return math.Sqrt(sum / float64(len(x)/dim))
}

// Finite reports whether no coordinate is infinite or NaN.
func Finite(x []float32) bool {
	for _, v := range x {
		if math.IsNaN(float64(v - v)) {
			return false
		}
	}
	return true
}
