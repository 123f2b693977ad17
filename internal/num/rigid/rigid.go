// Package rigid aligns one point set to another by orthogonal Procrustes:
// rotation, reflection and translation, never scale. gonum's Umeyama fit always
// scales and never mirrors, and embeddings do come out mirrored.
package rigid

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/points"
)

// flat is the share of the largest singular value below which a direction
// counts as having no extent. It allows for float32 coordinates.
const flat = 1e-6

// Align moves x as a rigid body so that the listed rows come closest to the
// same rows of target. It leaves the fixed points where they are, and so uses
// only the freedom that they leave: one point allows turns about it, two in a
// plane only the mirror through both.
//
// It reports whether the rows and fixed points settle the motion, up to motions
// that do not matter because x has no extent in their directions.
func Align(ctx context.Context, x, target []float32, dim int, rows []int32, fixed []float32) bool {
	from, to := points.Gather(x, dim, rows), points.Gather(target, dim, rows)
	fromCentre, toCentre := points.Mean(from, dim), points.Mean(to, dim)
	if len(fixed) > 0 {
		fromCentre, toCentre = fixed[:dim], fixed[:dim]
	} else if len(rows) == 0 {
		return false
	}
	free := freeDirections(ctx, fixed, dim)
	if free == nil {
		return true
	}
	points.Shift(from, fromCentre, -1)
	points.Shift(to, toCentre, -1)
	points.Shift(x, fromCentre, -1)
	left, right, settled := decompose(within(free, gram(ctx, from, to, dim)))
	_, _, needed := decompose(within(free, gram(ctx, x, x, dim)))

	// The turn acts on the free directions and is the identity on the others.
	var turn, change mat.Dense
	turn.Mul(left, right.T())
	for i := range turn.RawMatrix().Rows {
		turn.Set(i, i, turn.At(i, i)-1)
	}
	change.Product(free, &turn, free.T())
	points.AddTransformed(ctx, x, x, change.RawMatrix().Data, dim)
	points.Shift(x, toCentre, 1)
	return settled >= needed
}

// gram returns AᵀB up to a factor, without overflow at any scale.
func gram(ctx context.Context, a, b []float32, dim int) *mat.Dense {
	return mat.NewDense(dim, dim, points.Gram(ctx, normalised(a), normalised(b), dim))
}

func normalised(x []float32) []float32 {
	largest := math.SmallestNonzeroFloat32
	for _, v := range x {
		largest = max(largest, math.Abs(float64(v)))
	}
	out := make([]float32, len(x))
	for i, v := range x {
		out[i] = float32(float64(v) / largest)
	}
	return out
}

func within(basis, m *mat.Dense) *mat.Dense {
	var out mat.Dense
	out.Product(basis.T(), m, basis)
	return &out
}

// decompose returns the singular vectors and the rank of a square matrix.
func decompose(m *mat.Dense) (left, right *mat.Dense, rank int) {
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDFull) {
		n, _ := m.Dims()
		svd.Factorize(mat.NewDense(n, n, nil), mat.SVDFull)
	}
	left, right = new(mat.Dense), new(mat.Dense)
	svd.UTo(left)
	svd.VTo(right)
	return left, right, svd.Rank(flat)
}

// freeDirections returns, as columns, an orthonormal basis of the directions at
// right angles to all lines between fixed points, or nil if there are none.
func freeDirections(ctx context.Context, fixed []float32, dim int) *mat.Dense {
	offsets := append([]float32(nil), fixed...)
	if len(fixed) > 0 {
		points.Shift(offsets, fixed[:dim], -1)
	}
	basis, _, rank := decompose(gram(ctx, offsets, offsets, dim))
	if rank == dim {
		return nil
	}
	return mat.DenseCopyOf(basis.Slice(0, dim, rank, dim))
}
