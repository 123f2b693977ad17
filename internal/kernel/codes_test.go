//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var codeLengths = []int{CodeStep, 2 * CodeStep, 3 * CodeStep, 13 * CodeStep, 8192}

func TestButterflyKeepsLengthsAndMatchesItsTwin(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for _, n := range codeLengths {
			src, signs := guarded(r, n, -1, 1), make([]float32, n/2)
			for i := range signs {
				signs[i] = float32(2*r.IntN(2)-1) * math.Sqrt2 / 2
			}
			got, want := guarded(r, n, 0, 1), make([]float32, n)
			Butterfly(got, src, signs)
			if butterflyGo(want, src, signs); !slices.Equal(got, want) {
				t.Fatalf("the twins differ at length %d", n)
			}
			agree(t, "Butterfly", dotGo(got, got), dotGo(src, src))
		}
	})
}

func TestCodeDotsAreThoseOfTheRoundedValues(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for _, n := range codeLengths {
			x, centre := guarded(r, n, -5, 5), guarded(r, n, -5, 5)
			x[0], x[1], x[2] = centre[0], 3e38, -3e38
			x[3], centre[3] = 1.25, 0 // halfway between two whole numbers
			tables, twinTables := make([]byte, 4*n), make([]byte, 4*n)
			Tables(tables, x, centre, 2)
			if tablesGo(twinTables, x, centre, 2); !slices.Equal(tables, twinTables) {
				t.Fatalf("the tables differ at length %d", n)
			}
			for count := 1; count <= 3*CodeBlock; count += 5 {
				codes, want := make([]byte, 3*CodeBlock*n/8), make([]int16, count)
				for i := range want {
					for c := range n {
						bit := r.IntN(2)
						codes[i/CodeBlock*CodeBlock*n/8+c%(n/2)/4*CodeBlock+i%CodeBlock] |= byte(bit << (c%4 + c/(n/2)*4))
						want[i] += int16(2*bit-1) * int16(math.RoundToEven(max(-15, min(2*float64(x[c]-centre[c]), 15))))
					}
				}
				got, twin := make([]int16, count, 3*CodeBlock), make([]int16, count)
				CodeDots(got, codes, tables)
				if codeDotsGo(twin, codes, tables); !slices.Equal(got, want) || !slices.Equal(twin, want) {
					t.Fatalf("codes of %d values give %v, and in Go %v, want %v", n, got, twin, want)
				}
			}
		}
	})
}

func TestSiftMarksTheCodesWithinEitherLimit(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		s := Sieve{Unit: 0.5, Slope: 0.01, Offset: 0.1, Base: 1, Limit: 1.2, ReachUnit: 0.25}
		for n := Lanes; n <= 136; n += Lanes {
			dots, lengths, reaches := make([]int16, n), guarded(r, n, 1, 3), guarded(r, n, 3, 7)
			for i := range dots {
				dots[i] = int16(r.IntN(200) - 100)
			}
			marks, twin := slices.Repeat([]uint64{1<<64 - 1}, (n+63)/64), make([]uint64, (n+63)/64)
			s.Sift(marks, dots, lengths, reaches)
			if s.siftGo(twin, dots, lengths, reaches); !slices.Equal(marks, twin) {
				t.Fatalf("%d codes give %x, but in Go %x", n, marks, twin)
			}
			for i, dot := range dots {
				length, limit := float64(lengths[i])/2, max(1.2, float64(reaches[i])/4)
				excess := length*(length-0.01*float64(dot)-0.1) + 1 - limit*limit
				if marked := marks[i/64]>>(i%64)&1 == 1; math.Abs(excess) > 1e-5 && marked != (excess < 0) {
					t.Fatalf("code %d of %d is %v beyond its limit, and marked %v", i, n, excess, marked)
				}
			}
		}
	})
}
