package spectral

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/eigen"
	"github.com/embedd/embedd/internal/num/points"
)

// LLE is locally linear embedding (Roweis and Saul, 2000): the standardized embedding in
// which each item is most nearly the same mix of its neighbours as its vector is of theirs.
// Those are its k nearest in a graph of neighbours; see package pairs. It takes up to 6,000
// vectors.
func LLE(ctx context.Context, vectors [][]float32, g *graph.Frozen, k int, opt Options) ([]float32, error) {
	if err := cmp.Or(opt.prepareVectors("lle", vectors), opt.prepareGraph(ctx, "lle", g)); err != nil {
		return nil, err
	}
	n := len(vectors)
	if g.Nodes() != n || k < 1 {
		return nil, fmt.Errorf("spectral: %d vectors do not fit %d nodes with %d neighbours each", n, g.Nodes(), k)
	}
	// The matrix is (I − W)ᵀ(I − W), the sum of each row's product with itself.
	entries := make([]map[int32]float64, n)
	for i := range entries {
		entries[i] = map[int32]float64{}
	}
	for i := 0; i < n && n > 1 && ctx.Err() == nil; i++ {
		near := slices.Clone(g.To[g.Start[i]:g.Start[i+1]])
		slices.SortStableFunc(near, func(a, b int32) int {
			return cmp.Compare(points.Squared(vectors[i], vectors[a]), points.Squared(vectors[i], vectors[b]))
		})
		near = near[:min(k, len(near))]
		row := append(mix(vectors[i], vectors, near), -1)
		near = append(near, int32(i))
		for a, first := range near {
			for b, second := range near {
				entries[first][second] += row[a] * row[b]
			}
		}
	}
	m := &eigen.Sparse{Start: []int{0}}
	for i, row := range entries {
		m.Diagonal = append(m.Diagonal, row[int32(i)])
		delete(row, int32(i))
		for _, j := range slices.Sorted(maps.Keys(row)) {
			m.Column, m.Value = append(m.Column, j), append(m.Value, row[j])
		}
		m.Start = append(m.Start, len(m.Column))
	}
	found, err := opt.search(eigen.Ones(n)).Bottom(ctx, m, math.Inf(1))
	return standard(found, n, opt.Dim), err
}

// mix returns the weights, with the sum 1, that best make a vector from some others.
func mix(v []float32, vectors [][]float32, near []int32) []float64 {
	const ridge = 1e-3 // of the trace, since there may be more neighbours than dimensions
	offsets := mat.NewDense(len(near), len(v), nil)
	offsets.Apply(func(r, c int, _ float64) float64 { return float64(vectors[near[r]][c]) - float64(v[c]) }, offsets)
	var gram mat.SymDense
	gram.SymOuterK(1, offsets)
	weights, extra := eigen.Ones(len(near)), ridge*gram.Trace()
	for r := range near {
		gram.SetSym(r, r, gram.At(r, r)+extra)
	}
	var factors mat.Cholesky
	if solution := mat.NewVecDense(len(near), weights); factors.Factorize(&gram) { // else all coincide
		_ = factors.SolveVecTo(solution, solution) // the ridge bounds the condition
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}
