package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// guarded returns n random values in [lo, hi) between NaNs, so that a kernel
// that reads past either end poisons its result.
func guarded(r *rand.Rand, n int, lo, hi float32) []float32 {
	all := slices.Repeat([]float32{float32(math.NaN())}, n+4*Lanes)
	v := all[2*Lanes:][:n]
	for i := range v {
		v[i] = lo + (hi-lo)*r.Float32()
	}
	return v
}

func agree[T float32 | float64](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := math.Abs(float64(got - want)); !(diff <= 2e-5*(1+math.Abs(float64(want)))) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func agreeAll(t *testing.T, what string, got, want []float32) {
	t.Helper()
	for i := range want {
		agree(t, what, got[i], want[i])
	}
	if spare := got[len(got):cap(got)]; len(spare) == 2*Lanes && !math.IsNaN(float64(spare[0])) {
		t.Fatalf("%s: wrote past the end", what)
	}
}

func TestVectorsMatchTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	lengths := []int{dotRun + 9, 3 * dotRun}
	for n := range 10 * Lanes {
		lengths = append(lengths, n)
	}
	for _, n := range lengths {
		x, y, z := guarded(r, n, -1, 1), guarded(r, n, -1, 1), guarded(r, n, -1, 1)
		agree(t, "Dot", Dot(x, y), dotGo(x, y))
		xy, xz := Dot2(x, y, z)
		agree(t, "Dot2", xy, dotGo(x, y))
		agree(t, "Dot2", xz, dotGo(x, z))
		want := make([]float32, n)
		Axpy(z, 0.3, x, y)
		axpyGo(want, 0.3, x, y)
		agreeAll(t, "Axpy", z, want)
		term := func(k int) (float32, []float32) { return float32(k) - 2.5, [][]float32{x, y, y}[k%3] }
		AddMultiples(z, 6, term)
		for k := range 6 {
			a, v := term(k)
			axpyGo(want, a, v, want)
		}
		agreeAll(t, "AddMultiples", z, want)
		Scale(z, -2, x)
		scaleGo(want, -2, x)
		agreeAll(t, "Scale", z, want)
		Mul(z, x, y)
		mulGo(want, x, y)
		agreeAll(t, "Mul", z, want)
	}
}

// twinFuncs pairs each distortion function with its Go twin.
func twinFuncs() map[string][2]Func {
	cases := map[string][2]Func{
		"quadratic": {Quadratic, func(sq, w, _ []float32) float64 { return quadraticGo(sq, w) }},
		"log1p":     {Log1p, func(sq, w, _ []float32) float64 { return log1pGo(sq, w) }},
		"log-ratio": {LogRatio(0.01), func(sq, w, _ []float32) float64 { return logRatioGo(sq, w, 0.01) }},
		"stress":    {Stress, stressGo},
	}
	for _, exponent := range []float32{0.4, 1, 1.5, 3} {
		for name, g := range map[string]ofPower{"power": power, "log1p": log1pPower, "log": logPower} {
			cases[fmt.Sprint(name, exponent)] = [2]Func{g.with(exponent), func(sq, w, _ []float32) float64 { return g.evalGo(sq, w, float64(exponent)) }}
		}
	}
	return cases
}

func TestFunctionsMatchTheirTwins(t *testing.T) {
	for name, twins := range twinFuncs() {
		r := rand.New(rand.NewPCG(2, 2))
		for n := range 6 * Lanes {
			sq, weight, target := guarded(r, n, 0, 9), guarded(r, n, 0, 2), guarded(r, n, 0.5, 3)
			if n > 2 {
				sq[0], target[1] = 0, -1
			}
			want := slices.Clone(sq)
			agree(t, name, twins[0](sq, weight, target), twins[1](want, weight, target))
			agreeAll(t, name, sq, want)
		}
	}
}

func TestFunctionsMatchTheirTwinsAtAnyScale(t *testing.T) {
	for name, twins := range twinFuncs() {
		r := rand.New(rand.NewPCG(7, 7))
		for size := float32(1e-12); size < 1e17; size *= 10 {
			const n = 2 * Lanes
			sq, weight, target := guarded(r, n, size, 9*size), guarded(r, n, 0, 2), guarded(r, n, 0.5, 3)
			target[0], target[n-1] = 0, -1
			want := slices.Clone(sq)
			what := fmt.Sprint(name, " near ", size)
			agree(t, what, twins[0](sq, weight, target), twins[1](want, weight, target))
			agreeAll(t, what, sq, want)
		}
	}
}

func TestLogIsAccurate(t *testing.T) {
	for x := float32(1e-30); x < 1e30; x *= 1.003 {
		want := math.Log(float64(x))
		if got := float64(log(x)); math.Abs(got-want) > 3e-7*max(1, math.Abs(want)) {
			t.Fatalf("log(%v) = %v, want %v", x, got, want)
		}
	}
}

func TestPairsMatchTheirTwins(t *testing.T) {
	const points = 7
	r := rand.New(rand.NewPCG(3, 3))
	var tile Pairs
	for dim := 1; dim <= 3*Lanes+1; dim++ {
		for n := range 4*Lanes + 1 {
			x := guarded(r, points*dim, -1, 1)
			i, j := make([]int32, n), make([]int32, n)
			for k := range i {
				i[k], j[k] = r.Int32N(points), r.Int32N(points)
			}
			coef := make([]float32, n)
			pairSquaresGo(coef, x, dim, i, j)
			agreeAll(t, "Squares", tile.Squares(x, dim, i, j), coef)
			got := guarded(r, len(x)+Lanes, -1, 1)
			want := slices.Clone(got)
			tile.Pull(got, x, dim, i, j)
			pairPullGo(want, tile.sq[:n], x, dim, i, j)
			agreeAll(t, "Pull", got, want)
		}
	}
}

func TestBlocksMatchTheirTwins(t *testing.T) {
	const stride = 41
	r := rand.New(rand.NewPCG(4, 4))
	for dim := 1; dim <= 10; dim++ {
		for cols := Lanes; cols <= 5*Lanes; cols += Lanes {
			for rows := 1; rows <= 9; rows++ {
				b := Block{Row: r.IntN(stride - rows + 1), Rows: rows, Col: stride - cols, Cols: cols}
				p := Planes{X: guarded(r, dim*stride, -1, 1), Grad: guarded(r, dim*stride, -1, 1), Stride: stride, Dim: dim}
				twin := p
				twin.Grad = slices.Clone(p.Grad)
				got, want := guarded(r, rows*cols, 0, 1), make([]float32, rows*cols)
				p.Squares(got, b)
				twin.squaresGo(want, b)
				agreeAll(t, "Squares", got, want)
				coef := guarded(r, rows*cols, -1, 1)
				p.Pull(coef, b)
				twin.pullGo(coef, b)
				agreeAll(t, "Pull", p.Grad, twin.Grad)
			}
		}
	}
}

func TestSearchKernelsMatchTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for n := range 10 * Lanes {
		for _, size := range []float32{1, 1e-30, 1e38} {
			a, b := guarded(r, n, -size, size), guarded(r, n, -size, size)
			got, unit := Apart(a, b, 0.7, 1.3), float64(size)*float64(size)
			if agree(t, "Apart", got/unit, apartGo(a, b, 0.7, 1.3)/unit); got != Apart(b, a, 1.3, 0.7) {
				t.Fatalf("Apart is not symmetric at length %d", n)
			}
		}
	}
	for n := Line; n <= 4*Line; n += Line {
		a, b := make([]int8, n), make([]int8, n)
		for i := range a {
			a[i], b[i] = int8(r.IntN(255)-127), int8(r.IntN(255)-127)
		}
		a[0], a[1], b[0], b[1] = -127, -127, -127, -127
		if got, want := DotBytes(a, b), dotBytesGo(a, b); got != want {
			t.Fatalf("DotBytes gives %d at length %d, want %d", got, n, want)
		}
	}
}

func TestDotBytesHoldsItsLargestSums(t *testing.T) {
	const n = 2000 * Line
	// A line more than is passed, so that reading on would change the sum.
	low, high := slices.Repeat([]int8{-127}, n+Line)[:n], slices.Repeat([]int8{127}, n+Line)[:n]
	Prefetch(low)
	if same, opposite := DotBytes(low, low), DotBytes(low, high); same != n*127*127 || opposite != -same {
		t.Fatalf("got %d and %d, want ±%d", same, opposite, n*127*127)
	}
}
