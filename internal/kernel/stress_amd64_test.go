//go:build !purego

package kernel

import (
	"math/rand/v2"
	"testing"
)

func TestStressMatchesItsThreePasses(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			for cols := Lanes; cols <= 8*Lanes; cols += Lanes {
				b, stride := Block{Row: cols, Rows: 1 + r.IntN(9), Cols: cols}, cols+9
				p := Planes{X: guarded(r, (dim+1)*stride, 0.1, 1), Grad: guarded(r, dim*stride, 0, 0), Stride: stride, Dim: dim}
				twin := Planes{X: p.X, Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}
				mass, target := p.X[dim*stride:], guarded(r, b.Rows*cols, 0.5, 2)
				sq, weight := make([]float32, len(target)), make([]float32, len(target))
				for k := range target {
					weight[k] = mass[b.Row+k/cols] * mass[k%cols]
					if k%5 == 0 {
						target[k] = -float32(k % 2)
					}
				}
				twin.squaresGo(sq, b)
				agree(t, "Stress", p.Stress(b, target), stressGo(sq, weight, target))
				twin.pullGo(sq, b)
				scaleGo(p.Grad, 2, p.Grad)
				agreeAll(t, "Stress", p.Grad, twin.Grad)
			}
		}
	})
}

func TestInverseSquaresMatchesItsTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for n := range 5 * Lanes {
		x := guarded(r, n, -1, 3)
		if n > 0 {
			x[n/2] = 0
		}
		agree(t, "InverseSquares", InverseSquares(x), inverseSquaresGo(x))
	}
}
