//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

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

// Points that coincide make the least product of ratios, and far ones the largest squares.
func TestRepelTakesItsExtremes(t *testing.T) {
	const rows, cols, stride, floor = 3, 128, 131, 0.01
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			for _, size := range []float32{0, 1e-3, 1e12} {
				b := Block{Row: cols, Rows: rows, Cols: cols}
				p := Planes{X: guarded(r, dim*stride, -size, size), Grad: guarded(r, dim*stride, 0, 0), Stride: stride, Dim: dim}
				twin := Planes{X: p.X, Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}
				sq := make([]float32, rows*cols)
				twin.squaresGo(sq, b)
				agree(t, "Repel", p.Repel(b, floor)/cols, logRatioGo(sq, slices.Repeat([]float32{1}, len(sq)), floor)/cols)
				twin.pullGo(sq, b)
				scaleGo(p.Grad, 2*(1-floor), p.Grad)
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
