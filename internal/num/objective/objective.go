// Package objective evaluates sums of distortions, one type per layout of the
// pairs. All of them cut their work into shards by its size alone, each with its
// own gradient, so the number of threads does not change the result.
package objective

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

// Part is one summand of an objective.
type Part interface {
	// Add returns the value at x and adds the gradient to grad.
	Add(ctx context.Context, x, grad []float32) float64
}

// Sum is the objective made of some parts.
type Sum struct{ Parts []Part }

// Eval returns the value at x and overwrites grad with the gradient.
func (s *Sum) Eval(ctx context.Context, x, grad []float32) (value float64) {
	par.Ranges(ctx, len(grad), chunk, func(lo, hi int) { clear(grad[lo:hi]) })
	for _, part := range s.Parts {
		value += part.Add(ctx, x, grad)
	}
	return value
}

// Curved is a Sum with a known curvature per item.
type Curved struct {
	Sum
	Diagonal []float32
	Sampled  []float32 // the share of Diagonal that changes between batches; nil is all
}

// SampledCurvature returns the curvature that a proximal term should match. Pairs
// that are in every batch bring no noise to average out, and damping by their
// curvature would only slow the solve.
func (c *Curved) SampledCurvature() []float32 {
	if c.Sampled == nil {
		return c.Diagonal
	}
	return c.Sampled
}

// Curvature returns Diagonal.
func (c *Curved) Curvature() []float32 { return c.Diagonal }

// ones serves as the weights of an unweighted tile. Nothing writes to it.
var ones = slices.Repeat([]float32{1}, kernel.Tile)

// chunk is the number of coordinates in one task of a pass over vectors.
const chunk = 8 << 10

// manyDims is the dimension from which one point fills the vectors of a kernel.
const manyDims = 9

// Spring is the sum over coordinates of Stiffness·(x − Rest)²/2.
type Spring struct{ Rest, Stiffness []float32 }

// Add implements Part.
func (s *Spring) Add(ctx context.Context, x, grad []float32) float64 {
	return par.Sum(ctx, len(x), chunk, func(lo, hi int) (sum float64) {
		var stretch, force [kernel.Tile]float32
		for ; lo < hi; lo += kernel.Tile {
			n := min(kernel.Tile, hi-lo)
			kernel.Axpy(stretch[:n], -1, s.Rest[lo:], x[lo:])
			kernel.Mul(force[:n], stretch[:], s.Stiffness[lo:])
			kernel.Axpy(grad[lo:lo+n], 1, force[:], grad[lo:])
			sum += kernel.Dot(force[:n], stretch[:]) / 2
		}
		return sum
	})
}
