package points

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// CheckVectors returns an error unless there are vectors, all finite and of one length.
func CheckVectors(vectors [][]float32) error {
	if len(vectors) == 0 {
		return errors.New("there are no vectors")
	}
	for i, v := range vectors {
		if len(v) == 0 || len(v) != len(vectors[0]) || !Finite(v) {
			return fmt.Errorf("vector %d is empty, not finite, or of another length than the first", i)
		}
	}
	return nil
}

// Centroid returns the mean of some vectors.
func Centroid(vectors [][]float32) []float64 {
	mean := make([]float64, len(vectors[0]))
	for _, v := range vectors {
		for c, value := range v {
			mean[c] += float64(value)
		}
	}
	for c := range mean {
		mean[c] /= float64(len(vectors))
	}
	return mean
}

// Variance returns the mean squared distance of some vectors from their mean.
func Variance(vectors [][]float32) (sum float64) {
	mean := Centroid(vectors)
	for _, v := range vectors {
		for c, value := range v {
			sum += (float64(value) - mean[c]) * (float64(value) - mean[c])
		}
	}
	return sum / float64(len(vectors))
}

// Direction returns a copy of a vector with length 1. The zero vector and nil stay so.
func Direction(v []float32) []float32 {
	v = slices.Clone(v)
	length := math.Sqrt(Squared(v, make([]float32, len(v))))
	for c := 0; c < len(v) && length > 0; c++ {
		v[c] = float32(float64(v[c]) / length)
	}
	return v
}
