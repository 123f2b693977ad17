// Package pivot lays out a connected graph by pivot MDS (Brandes and Pich,
// 2006): classical scaling from the path lengths to a few nodes. It costs one
// search and four bytes per node for each pivot. The result has the right shape
// at large, and collapses small branches.
package pivot

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/points"
)

// Table holds the path lengths from every node to some pivots.
type Table struct {
	Pivots  []int32
	Lengths []float32 // a row per node
}

// Ruler measures from one node to others, as graph.Paths does.
type Ruler interface {
	From(source int32, limit int) (nodes []int32, length []float32)
}

// Choose picks up to count pivots among n nodes, starting with first, each as far as
// possible from those before it.
func Choose(ctx context.Context, paths Ruler, n, count int, first int32) Table {
	count = min(count, n)
	t := Table{Lengths: make([]float32, n*count)}
	nearest := make([]float32, n)
	for k, next := 0, first; k < count; k++ {
		t.Pivots = append(t.Pivots, next)
		if ctx.Err() != nil {
			continue
		}
		_, length := paths.From(next, 0)
		farthest := float32(-1)
		for i, d := range length {
			t.Lengths[i*count+k] = d
			if k == 0 || d < nearest[i] {
				nearest[i] = d
			}
			if nearest[i] > farthest {
				next, farthest = int32(i), nearest[i]
			}
		}
	}
	return t
}

// Layout returns the embedding, scaled to fit the lengths in the table.
// Dimensions that the table cannot fill stay 0.
func (t Table) Layout(ctx context.Context, dim int) []float32 {
	k := len(t.Pivots)
	n := len(t.Lengths) / k
	centred := make([]float32, len(t.Lengths))
	for i := range n {
		row, mean := points.Row(centred, k, i), float32(0)
		for p, d := range points.Row(t.Lengths, k, i) {
			row[p] = d * d
			mean += d * d / float32(k)
		}
		for p := range row {
			row[p] -= mean
		}
	}
	points.Center(centred, k)
	x := make([]float32, n*dim)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(k, points.Gram(ctx, centred, centred, k)), true) {
		return x
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for c := 0; c < min(dim, k) && values[k-1-c] > 1e-10*values[k-1]; c++ {
		// The product with an eigenvector has the length √λ, and classical scaling wants its root.
		axis, scale := mat.Col(nil, k-1-c, &vectors), math.Pow(values[k-1-c], -0.25)
		for i := range n {
			sum := 0.0
			for p, v := range points.Row(centred, k, i) {
				sum += float64(v) * axis[p]
			}
			x[i*dim+c] = float32(scale * sum)
		}
	}
	t.rescale(x, dim)
	return x
}

// rescale applies the factor that gives the pairs in the table the least stress.
func (t Table) rescale(x []float32, dim int) {
	n := len(x) / dim
	var sum, squares float64
	for i := 0; i < n; i += 1 + n/2000 {
		for p, d := range points.Row(t.Lengths, len(t.Pivots), i) {
			if d > 0 {
				ratio := points.Distance(points.Row(x, dim, i), points.Row(x, dim, t.Pivots[p])) / float64(d)
				sum, squares = sum+ratio, squares+ratio*ratio
			}
		}
	}
	if squares > 0 {
		for i := range x {
			x[i] *= float32(sum / squares)
		}
	}
}
