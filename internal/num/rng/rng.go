// Package rng is a small seeded random source that lives on the stack. Its
// streams are fixed here, so that a seed means the same under every Go release.
package rng

import (
	"math"
	"math/bits"
)

// Source is a SplitMix64 generator.
type Source struct{ state uint64 }

// New returns the stream named by a seed and any number of further keys.
func New(seed uint64, keys ...uint64) Source {
	s := Source{seed}
	for _, key := range keys {
		s.state = s.Uint64() ^ key
	}
	return Source{s.Uint64()}
}

// Key turns text into a key for New, by FNV-1a.
func Key(text string) uint64 {
	h := uint64(0xcbf29ce484222325)
	for i := range len(text) {
		h = (h ^ uint64(text[i])) * 0x100000001b3
	}
	return h
}

// Uint64 returns 64 random bits.
func (s *Source) Uint64() uint64 {
	s.state += 0x9e3779b97f4a7c15
	z := s.state
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// IntN returns a number in [0, n).
func (s *Source) IntN(n int) int {
	hi, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(hi)
}

// Float returns a number in [0, 1).
func (s *Source) Float() float64 { return float64(s.Uint64()>>11) / (1 << 53) }

// Normal returns a standard normal number, by Marsaglia's polar method.
func (s *Source) Normal() float64 {
	for {
		u, v := 2*s.Float()-1, 2*s.Float()-1
		if q := u*u + v*v; q < 1 && q > 0 {
			return u * math.Sqrt(-2*math.Log(q)/q)
		}
	}
}

// Direction fills v with a uniformly random vector of the given length.
func (s *Source) Direction(v []float32, length float64) {
	sum := 0.0
	for sum == 0 {
		for c := range v {
			v[c] = float32(s.Normal())
			sum += float64(v[c]) * float64(v[c])
		}
	}
	scale := length / math.Sqrt(sum)
	for c := range v {
		v[c] = float32(float64(v[c]) * scale)
	}
}

// Shuffle puts v in random order.
func (s *Source) Shuffle(v []int32) {
	for i := len(v) - 1; i > 0; i-- {
		j := s.IntN(i + 1)
		v[i], v[j] = v[j], v[i]
	}
}

// Perm returns 0 to n−1 in random order.
func (s *Source) Perm(n int) []int32 {
	v := make([]int32, n)
	for i := range v {
		v[i] = int32(i)
	}
	s.Shuffle(v)
	return v
}
