//go:build !purego

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestByteStressMatchesItsThreePasses(t *testing.T) {
	eachWidth(t, func(r *rand.Rand) {
		for dim := 2; dim <= 3; dim++ {
			for cols := 2 * Lanes; cols <= 8*Lanes; cols += 2 * Lanes {
				b, stride := Block{Row: cols, Rows: 2 + 2*r.IntN(4), Cols: cols}, cols+9
				p := Planes{X: guarded(r, dim*stride, 0, 9), Grad: guarded(r, dim*stride, 0, 0), Stride: stride, Dim: dim}
				twin := Planes{X: p.X, Grad: make([]float32, dim*stride), Stride: stride, Dim: dim}
				bytes, target, sq := make([]byte, b.Rows*cols), make([]float32, b.Rows*cols), make([]float32, b.Rows*cols)
				for k := range bytes {
					bytes[k] = []byte{0, 2, 7, 255}[r.IntN(4)]
					target[k] = float32(bytes[k])
				}
				twin.squaresGo(sq, b)
				got, want := p.ByteStress(b, bytes), stressGo(sq, slices.Repeat([]float32{1}, len(sq)), target)
				twin.pullGo(sq, b)
				axpyGo(p.Grad, -0.5, twin.Grad, p.Grad)
				if off := math.Sqrt(dotGo(p.Grad, p.Grad) / dotGo(twin.Grad, twin.Grad)); !(math.Abs(got/want-1) < 1e-4 && off < 1e-4) {
					t.Fatalf("%d dimensions, %d columns: the value is %v for %v, and the gradient is off by %v", dim, cols, got, want, off)
				}
			}
		}
	})
}

func TestBytesGoThereAndBack(t *testing.T) {
	for n := range 4 * Lanes {
		values, bytes := make([]float32, n), make([]byte, n+1)
		for i := range values {
			values[i] = float32(255 - 8*i)
		}
		back := guarded(rand.New(rand.NewPCG(1, 1)), n, 0, 0)
		ToBytes(bytes[:n], values)
		FromBytes(back, bytes)
		agreeAll(t, "FromBytes", back, values)
		if bytes[n] != 0 {
			t.Fatal("ToBytes wrote past the end")
		}
	}
}
