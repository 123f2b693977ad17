package format

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// sampledVectors is how many vectors show what an array holds.
const sampledVectors = 256

func (r *reader) unpacksBits() bool { return r.Bits != nil && *r.Bits }

func isByte(v float32) bool { return v >= math.MinInt8 && v <= math.MaxUint8 && v == float32(int(v)) }

// unpackBits returns the bits of each byte, the highest first, as numpy.unpackbits does. The Euclidean
// distance of two such vectors is the square root of their Hamming distance.
func unpackBits(packed []float32) ([]float32, error) {
	bits := make([]float32, 0, 8*len(packed))
	for _, v := range packed {
		if !isByte(v) {
			return nil, fmt.Errorf("--bits is for vectors of bytes, and this one has the value %v", v)
		}
		for shift := 7; shift >= 0; shift-- {
			bits = append(bits, float32(byte(int(v))>>shift&1))
		}
	}
	return bits, nil
}

// askBits asks about vectors that look like packed bits. Those fill each quarter of the bytes' range, which
// rounded embeddings do not, and a byte says nothing of the next, which a pixel does. Each test allows for
// bits that lean one way: random bytes put 25% in each quarter, and are 85 apart on average.
func (r *reader) askBits(vectors [][]float32) error {
	const fewestBytes, leastShare, leastStep = 128, 0.125, 64
	var quarters [4]float64
	var count, steps float64
	for _, v := range vectors {
		for c := 1; c < len(v); c++ {
			if !isByte(v[c]) {
				return nil
			}
			quarters[byte(int(v[c]))>>6]++
			count, steps = count+1, steps+math.Abs(float64(v[c]-v[c-1]))
		}
	}
	if r.Bits != nil || r.Nodes || count < fewestBytes || slices.Min(quarters[:]) < leastShare*count || steps < leastStep*count {
		return nil
	}
	return ask(errors.New("the values are bytes that are spread evenly, as packed bits are"),
		Choice{"--bits", "eight values of 0 or 1 in each byte"}, Choice{"--bits=false", "a number in each byte"})
}
