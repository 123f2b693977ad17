package eigen

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
)

// Sparse is a symmetric matrix. The entries of row i beside the diagonal lie at Start[i]
// up to Start[i+1].
type Sparse struct {
	Diagonal []float64
	Start    []int
	Column   []int32
	Value    []float64
}

// Laplacian returns that of a graph, for a weight of the edge listed at k.
func Laplacian(g *graph.Frozen, weight func(k int) float64) *Sparse {
	m := &Sparse{make([]float64, g.Nodes()), g.Start, g.To, make([]float64, len(g.To))}
	for i := range m.Diagonal {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			m.Value[k] = -weight(k)
			m.Diagonal[i] -= m.Value[k]
		}
	}
	return m
}

func (m *Sparse) times(ctx context.Context, dst, v []float64) {
	par.Ranges(ctx, len(dst), span, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sum, values := m.Diagonal[i]*v[i], m.Value[m.Start[i]:m.Start[i+1]]
			for k, j := range m.Column[m.Start[i]:m.Start[i+1]] {
				sum += values[k] * v[j]
			}
			dst[i] = sum
		}
	})
}

// bound returns one on the eigenvalues, by Gershgorin's discs.
func (m *Sparse) bound() float64 {
	bound := math.SmallestNonzeroFloat32
	for i, d := range m.Diagonal {
		bound = max(bound, d+floats.Norm(m.Value[m.Start[i]:m.Start[i+1]], 1))
	}
	return bound
}

// Bottom returns the smallest eigenvalues, rising, of a positive semidefinite matrix.
//
// Those of a mesh or a road network lie too close for Lanczos, so it works on the inverse
// if the matrix can be factored within some operations. Graphs for which that is dear, such
// as social ones, have wider gaps.
func (s Search) Bottom(ctx context.Context, m *Sparse, operations float64) (Pairs, error) {
	bound := m.bound()
	op := func(dst, v []float64) {
		m.times(ctx, dst, v)
		floats.Scale(-1, dst)
		floats.AddScaled(dst, bound, v)
	}
	if f := factor(ctx, m, 1e-12*bound, operations); f != nil {
		op = f.solve
	}
	found, err := s.Top(ctx, op)
	product := slices.Clone(s.Except)
	for k, v := range found.Vectors {
		m.times(ctx, product, v)
		found.Values[k] = max(floats.Dot(product, v), 0)
	}
	return found, err
}
