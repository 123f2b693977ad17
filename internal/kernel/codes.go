package kernel

import "math"

// The kernels in this file compare a vector with many codes of one bit a value, by looking four
// bits up at a time (André, Kermarrec and Le Scouarnec, 2015). Unlike the others, they agree with
// their twins to the bit. The conversions to float32 in the twins forbid fused steps.

const (
	// CodeBlock is the number of codes that lie together. Byte j of code i of a block is at CodeBlock·j + i.
	// In a code of n bytes, its low half has the values 4·j to 4·j + 3, and its high half those 4·n further on.
	CodeBlock = 16
	// CodeStep is what the number of values in a code is a multiple of.
	CodeStep = 32

	tableMost = 15 // the largest magnitude of a value in the tables
	tableBias = 4 * tableMost
)

// Butterfly is a stage of a randomised Hadamard transform, which keeps lengths. With a and b the halves
// of src, it sets dst[2·i] and dst[2·i+1] to signs[i]·a[i] ± √½·b[i]. Each sign is ±√½.
func Butterfly(dst, src, signs []float32) {
	half := len(src) / 2
	if dst, signs = dst[:len(src)], signs[:half]; fast {
		butterflyAsm(&dst[0], &src[0], &src[half], &signs[0], half)
	} else {
		butterflyGo(dst, src, signs)
	}
}

func butterflyGo(dst, src, signs []float32) {
	for i, sign := range signs {
		a, b := float32(sign*src[i]), float32(math.Sqrt2/2*src[len(signs)+i])
		dst[2*i], dst[2*i+1] = a+b, a-b
	}
}

// Tables rounds the finite values scale·(x − centre) to whole numbers within ±15. For each four it
// stores 16 bytes: byte m is 60 plus their sum, where those whose bit is not in m count negatively.
func Tables(tables []byte, x, centre []float32, scale float32) {
	switch tables, centre = tables[:4*len(x)], centre[:len(x)]; {
	case wide:
		tablesAVX512(&tables[0], &x[0], &centre[0], len(x), scale)
	case fast:
		tablesAsm(&tables[0], &x[0], &centre[0], len(x), scale)
	default:
		tablesGo(tables, x, centre, scale)
	}
}

func tablesGo(tables []byte, x, centre []float32, scale float32) {
	for first := 0; first < len(x); first += 4 {
		table := tables[4*first:][:16]
		table[0] = tableBias
		for bit := range 4 {
			exact := float32((x[first+bit] - centre[first+bit]) * scale)
			value := byte(int8(math.RoundToEven(float64(max(-tableMost, min(exact, tableMost))))))
			for m := range 1 << bit {
				table[m], table[m+1<<bit] = table[m]-value, table[m]+value
			}
		}
	}
}

// CodeDots stores the inner product of the tables' values with each of some codes, whose bits stand for
// ±1, modulo 2¹⁶. The codes are in whole blocks, and dots must have room for those. The rest of the last
// block affects only that room, so another goroutine may be filling it.
func CodeDots(dots []int16, codes, tables []byte) {
	size, blocks := len(tables)/32, (len(dots)+CodeBlock-1)/CodeBlock
	_, _ = dots[:blocks*CodeBlock], codes[blocks*CodeBlock*size:]
	switch bias := 2 * tableBias * size; {
	case wide:
		codeDotsAVX512(&dots[0], &codes[0], &tables[0], &tables[16*size], 16*size, blocks, bias)
	case fast:
		codeDotsAsm(&dots[0], &codes[0], &tables[0], &tables[16*size], 16*size, blocks, bias)
	default:
		codeDotsGo(dots, codes, tables)
	}
}

func codeDotsGo(dots []int16, codes, tables []byte) {
	size := len(tables) / 32
	low, high := tables[:16*size], tables[16*size:]
	for i := range dots {
		code, sum := codes[i/CodeBlock*CodeBlock*size+i%CodeBlock:], -2*tableBias*size
		for at := 0; at < len(low); at += 16 {
			sum += int(low[at+int(code[at]&15)]) + int(high[at+int(code[at]>>4)])
		}
		dots[i] = int16(sum)
	}
}

// Sieve turns the inner product of a code into a squared distance: t·(t − Slope·dot − Offset) + Base,
// where t is Unit times the length that the code stands for.
type Sieve struct {
	Unit, Slope, Offset, Base float32
	// A code passes unless that distance is beyond both Limit and ReachUnit times its own reach.
	Limit, ReachUnit float32
}

// Sift sets bit i%64 of marks[i/64] if code i passes, or its distance is NaN. The slices must have room
// for whole blocks, and the marks beyond the last code mean nothing. No limit may be NaN.
func (s *Sieve) Sift(marks []uint64, dots []int16, lengths, reaches []float32) {
	clear(marks[:(len(dots)+63)/64])
	if n := Pad(len(dots)); avx2 {
		siftAVX2(&marks[0], &dots[:n][0], &lengths[:n][0], &reaches[:n][0], n, s.Unit, s.Slope, s.Offset, s.Base, s.Limit, s.ReachUnit)
	} else {
		s.siftGo(marks, dots, lengths, reaches)
	}
}

func (s *Sieve) siftGo(marks []uint64, dots []int16, lengths, reaches []float32) {
	for i, dot := range dots {
		t, limit := float32(s.Unit*lengths[i]), float32(s.ReachUnit*reaches[i])
		squared := float32(t*(t-float32(s.Slope*float32(dot))-s.Offset)) + s.Base
		if beyond := squared > s.Limit*s.Limit && squared > limit*limit; !beyond {
			marks[i/64] |= 1 << (i % 64)
		}
	}
}
