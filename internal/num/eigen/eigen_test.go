package eigen

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/graph"
)

// Cycles, stars and cubes have repeated eigenvalues.
func TestBottomAgreesWithADenseDecomposition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for name, other := range map[string]func(i, k, n int) int{
		"cycle":  func(i, _, n int) int { return (i + 1) % n },
		"star":   func(int, int, int) int { return 0 },
		"cube":   func(i, k, _ int) int { return i &^ (1 << k) },
		"random": func(i, _, _ int) int { return r.IntN(max(i, 1)) },
	} {
		for _, n := range []int{2, 3, 16, 128} {
			var g graph.Graph
			for i := range n {
				g.Add(fmt.Sprint(i))
			}
			for i := range 7 * n {
				g.SetEdge(int32(i/7), int32(other(i/7, i%7, n)), graph.Edge{Weight: 1})
			}
			frozen, _ := g.Freeze()
			m, dense := Laplacian(frozen, func(int) float64 { return 1 }), mat.NewSymDense(n, nil)
			for i := range n {
				dense.SetSym(i, i, m.Diagonal[i])
				for _, j := range m.Column[m.Start[i]:m.Start[i+1]] {
					dense.SetSym(i, int(j), -1)
				}
			}
			var all mat.EigenSym
			all.Factorize(dense, false)
			for _, operations := range []float64{-1, 1e9} {
				found, err := Search{Count: 9, Except: Ones(n)}.Bottom(t.Context(), m, operations)
				if want := all.Values(nil)[1:min(n, 10)]; err != nil || !floats.EqualApprox(found.Values, want, 1e-7) {
					t.Fatalf("%s of %d, %v operations: got %v, %v; want %v", name, n, operations, found.Values, err, want)
				}
				for k, v := range found.Vectors {
					residual := make([]float64, n)
					m.times(t.Context(), residual, v)
					if floats.AddScaled(residual, -found.Values[k], v); floats.Norm(residual, 2) > 1e-5 || math.Abs(floats.Dot(v, found.Vectors[0])) > 1e-9 && k > 0 {
						t.Errorf("%s of %d, %v operations: vector %d has the residual %v", name, n, operations, k, floats.Norm(residual, 2))
					}
				}
			}
		}
	}
}
