//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPushIsTheGradientOfLogRatio(t *testing.T) {
	const floor = 0.1
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			for cols := PushCols; cols <= 128; cols += PushCols {
				b, stride := Block{Row: cols, Rows: 1 + r.IntN(9), Cols: cols}, cols+9
				p := Planes{X: guarded(r, dim*stride, -1, 1), Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}
				p.X[0], p.X[cols] = Far, Far
				twin, want, sq := p, p, make([]float32, b.Rows*cols)
				twin.Grad, want.Grad = slices.Clone(p.Grad), slices.Clone(p.Grad)
				want.squaresGo(sq, b)
				logRatioGo(sq, slices.Repeat([]float32{1 / (2 * (1 - floor))}, len(sq)), floor)
				want.pullGo(sq, b)
				p.Push(b, floor)
				twin.pushGo(b, 0.55, 0.45*0.45)
				for k, v := range want.Grad {
					if agree(t, "the twin", twin.Grad[k], v); !(math.Abs(float64(p.Grad[k]-v)) < 0.01) {
						t.Fatalf("got %v, want %v", p.Grad[k], v)
					}
				}
			}
		}
	})
}

func TestAttractMatchesItsTwin(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			const points = 20
			b := Bundles{Lengths: []int32{3, 1, 0, 17}}
			for range (21 + len(b.Lengths)) * Lanes {
				b.To, b.Weight = append(b.To, r.Int32N(points)), append(b.Weight, Short(r.Float32()))
			}
			x, got, want := guarded(r, points*dim, -2, 2), guarded(r, len(b.Lengths)*dim*Lanes, 0, 1), make([]float32, len(b.Lengths)*dim*Lanes)
			b.Attract(got, x, dim)
			b.attractGo(want, x, dim)
			agreeAll(t, "Attract", got, want)
		}
	})
}
