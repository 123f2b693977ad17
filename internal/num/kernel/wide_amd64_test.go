//go:build !purego

package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// eachWidth runs a test with each kind of assembly that the processor has.
func eachWidth(t *testing.T, test func(r *rand.Rand)) {
	if !fast {
		t.Skip("this processor has no AVX2")
	}
	has := wide
	defer func() { wide = has }()
	for _, wide = range slices.Compact([]bool{false, has}) {
		test(rand.New(rand.NewPCG(6, 6)))
	}
}

func TestRepelMatchesItsThreePasses(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			for cols := 16; cols <= 128; cols += 16 {
				b, stride := Block{Row: cols, Rows: 1 + r.IntN(9), Cols: cols}, cols+9
				p := Planes{X: guarded(r, dim*stride, -1, 1), Grad: guarded(r, dim*stride, 0, 0), Stride: stride, Dim: dim}
				twin, sq := Planes{X: p.X, Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}, make([]float32, b.Rows*cols)
				twin.squaresGo(sq, b)
				agree(t, "Repel", p.Repel(b, 0.5), logRatioGo(sq, slices.Repeat([]float32{1}, len(sq)), 0.5))
				twin.pullGo(sq, b)
				agreeAll(t, "Repel", p.Grad, twin.Grad)
			}
		}
	})
}

func TestProductMatchesItsTwin(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for depth := 1; depth < 20; depth++ {
			a, b := Strided{guarded(r, ProductRows*depth, -1, 1), depth, 1}, Strided{guarded(r, depth*ProductCols, -1, 1), ProductCols, 1}
			if depth%2 == 0 {
				a.Row, a.Col = 1, ProductRows
			}
			got, want := guarded(r, ProductRows*ProductCols, 0, 1), make([]float32, ProductRows*ProductCols)
			Product(Strided{got, ProductCols, 1}, a, b, ProductRows, ProductCols, depth)
			productGo(Strided{want, ProductCols, 1}, a, b, depth)
			agreeAll(t, "Product", got, want)
		}
	})
}
