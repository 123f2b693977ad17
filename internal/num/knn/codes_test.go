package knn

import (
	"math"
	"testing"
)

// An estimate for a query in line with a vector is off by as much as that vector's mean magnitude is.
func TestRotatedAxesKeepTheirLengthAndLookNormal(t *testing.T) {
	for _, length := range []int{2, 128, 129, 200, 256, 384, 784, 1024, 1536, 8192} {
		for axis := 0; axis < length; axis += 1 + length/200 {
			v := make([]float32, length)
			v[axis] = headroom
			x, squares, magnitudes := rotate(nil, &Point{v, 1}), 0.0, 0.0
			for _, value := range x {
				squares, magnitudes = squares+square(value), magnitudes+math.Abs(float64(value))
			}
			root := math.Sqrt(float64(len(x)))
			if off := magnitudes/root/meanMagnitude - 1; math.Abs(squares-1) > 1e-5 || math.Abs(off) > vectorDoubt*cosineError/root {
				t.Fatalf("axis %d of %d gets the squared length %v, and a mean magnitude that is off by %.3f", axis, length, squares, off)
			}
		}
	}
}
