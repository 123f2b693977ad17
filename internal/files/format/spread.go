package format

import (
	"cmp"
	"math"
	"slices"
)

// Spread gathers the mean and the variance of each place in some vectors. The zero value is empty.
type Spread struct {
	count int
	// The sums are of the differences from the first vector, which keeps them exact enough.
	first         []float32
	sums, squares []float64
}

// Add counts a vector, unless it is empty or of another length than the first.
func (s *Spread) Add(v []float32) {
	if s.count == 0 && len(v) > 0 {
		s.first, s.sums, s.squares = slices.Clone(v), make([]float64, len(v)), make([]float64, len(v))
	}
	if len(v) == 0 || len(v) != len(s.first) {
		return
	}
	s.count++
	first, sums, squares := s.first[:len(v)], s.sums[:len(v)], s.squares[:len(v)]
	for c, value := range v {
		d := float64(value) - float64(first[c])
		sums[c] += d
		squares[c] += d * d
	}
}

// Count returns the number of vectors.
func (s *Spread) Count() int { return s.count }

func (s *Spread) variance(c int) float64 {
	mean := s.sums[c] / float64(s.count)
	return max(0, s.squares[c]/float64(s.count)-mean*mean)
}

// Standardize changes a vector so that all together have mean 0 and variance 1 in each place. A
// place that never varies becomes 0.
func (s *Spread) Standardize(v []float32) {
	if len(v) != len(s.first) {
		return
	}
	for c, value := range v {
		v[c] = 0
		if variance := s.variance(c); variance > 0 {
			v[c] = float32((float64(value) - float64(s.first[c]) - s.sums[c]/float64(s.count)) / math.Sqrt(variance))
		}
	}
}

// sumsTo reports whether a vector is the sum of the others, but for rounding.
func (s *Spread) sumsTo(v []float32) bool {
	if len(v) != len(s.first) {
		return false
	}
	for c, value := range v {
		sum := s.sums[c] + float64(s.count)*float64(s.first[c])
		if math.Abs(float64(value)-sum) > 0.01*(math.Abs(sum)+math.Sqrt(s.variance(c))) {
			return false
		}
	}
	return true
}

// dominant returns the few places that hold nearly all the variance, with their share, or nil.
func (s *Spread) dominant() (places []int, share float64) {
	const fewestVectors, most = 5, 3
	total, order := 0.0, make([]int, len(s.first))
	for c := range order {
		order[c] = c
		total += s.variance(c)
	}
	if s.count < fewestVectors || len(order) < 2 || total == 0 {
		return nil, 0
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.variance(b), s.variance(a)) })
	for k, c := range order[:min(most, max(1, len(order)/4))] {
		share += s.variance(c) / total
		needed := 0.95
		if k == 0 && len(order) > 2 {
			needed = 0.9
		}
		if share >= needed {
			return order[:k+1], share
		}
	}
	return nil, 0
}
