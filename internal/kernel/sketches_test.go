package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomBytes(r *rand.Rand, n int) []int8 {
	values := make([]int8, n)
	for i := range values {
		values[i] = []int8{-127, 127, int8(r.IntN(255) - 127)}[r.IntN(3)]
	}
	return values
}

func checkDotRows(t *testing.T) {
	t.Helper()
	r := rand.New(rand.NewPCG(7, 7))
	for _, length := range []int{Line, 2 * Line, 13 * Line, 128 * Line} {
		for count := Lanes; count <= 3*Lanes; count += Lanes {
			a, b := randomBytes(r, SketchRows*length), randomBytes(r, count*length)
			const untouched = 12345
			got := slices.Repeat([]int32{untouched}, SketchRows*count+1)
			DotRows(got, a, b, length, count)
			var want []int32
			for row := range slices.Chunk(a, length) {
				for other := range slices.Chunk(b, length) {
					want = append(want, dotBytesGo(row, other))
				}
			}
			if want = append(want, untouched); !slices.Equal(got, want) {
				t.Fatalf("%d rows of %d bytes give %v, and not %v", count, length, got, want)
			}
		}
	}
}

func TestDotRowsMatchesPlainSums(t *testing.T) { checkDotRows(t) }

func TestSiftMarksThePairsWithinEitherLimit(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 8))
	for n := Lanes; n <= 136; n += Lanes {
		s, dots := &Sketches{Norms: guarded(r, n, 2, 3), Steps: guarded(r, n, 0.01, 0.1), Limits: guarded(r, n, 3, 7)}, make([]int32, n)
		for c := range dots {
			dots[c] = r.Int32N(400) - 200
		}
		row := r.IntN(n)
		marks, squares := slices.Repeat([]uint64{1<<64 - 1}, (n+63)/64), make([]float32, n)
		Sift(marks, squares, dots, s, row, s)
		twinMarks, twinSquares := make([]uint64, len(marks)), make([]float32, n)
		siftGo(twinMarks, twinSquares, dots, s, row, s)
		if !slices.Equal(marks, twinMarks) || !slices.Equal(squares, twinSquares) {
			t.Fatalf("%d pairs give %x and %v, but in Go %x and %v", n, marks, squares, twinMarks, twinSquares)
		}
		for c, got := range squares {
			want := s.Norms[row] + s.Norms[c] - 2*s.Steps[row]*s.Steps[c]*float32(dots[c])
			marked := marks[c/64]>>(c%64)&1 == 1
			if max(got-want, want-got) > 1e-5 || marked != (got <= max(s.Limits[row], s.Limits[c])) {
				t.Fatalf("pair %d of %d is at %v and not %v, or should not be marked %v", c, n, got, want, marked)
			}
		}
	}
}
