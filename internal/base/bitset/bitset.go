// Package bitset has sets of small numbers.
package bitset

import (
	"iter"
	"math/bits"
)

// Set has a bit for each number.
type Set []uint64

// New returns an empty set that can hold the numbers below n. It is never nil.
func New(n int) Set { return make(Set, (n+63)/64) }

// Add adds a number that the set can hold.
func (s Set) Add(n int) { s[n/64] |= 1 << (n % 64) }

// Has reports whether a number that the set can hold is in it.
func (s Set) Has(n int) bool { return s[n/64]>>(n%64)&1 == 1 }

// Keep removes the numbers that another set lacks.
func (s Set) Keep(other Set) {
	shared := min(len(s), len(other))
	for k := range shared {
		s[k] &= other[k]
	}
	clear(s[shared:])
}

// Len counts the numbers.
func (s Set) Len() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

// First returns the lowest number from lo on and below hi, or hi if there is none.
func (s Set) First(lo, hi int) int {
	for end := min(hi, 64*len(s)); lo < end; lo += 64 - lo%64 {
		if word := s[lo/64] >> (lo % 64); word != 0 {
			return min(hi, lo+bits.TrailingZeros64(word))
		}
	}
	return hi
}

// All yields the numbers in rising order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for k, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*k + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}
