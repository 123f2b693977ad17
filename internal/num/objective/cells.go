package objective

import (
	"context"
	"iter"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Cells is Scale/2 times the sum, over the pairs of some sets of items, of the squared difference
// between the distance of their centres and its target. A pair counts by its weight and the sizes of
// its sets, divided by the items in all sets. It costs two passes over the items, which are quickest
// if those of a set come in a row.
type Cells struct {
	Scale, Stretch float64 // Stretch multiplies the targets
	Dim            int
	Of             []int32   // each item's set, or −1
	Sizes          []float64 // of the sets; none is 0
	// These have a row for each set. The sets are at most kernel.Tile, and targets are positive.
	Targets, Weights []float32
}

// Add implements Part.
func (c *Cells) Add(ctx context.Context, x, grad []float32) float64 {
	value, spread := c.At(ctx, x, grad)
	par.Ranges(ctx, len(c.Of), itemsPerPass(c.Dim), spread)
	return value
}

// At returns the value, and the function that adds the gradient of a range of the items.
func (c *Cells) At(ctx context.Context, x, grad []float32) (value float64, spread func(lo, hi int)) {
	value, pulls := c.pulls(c.sums(ctx, x))
	return value, func(lo, hi int) {
		for set, run := range c.runs(grad, lo, hi) {
			shift(run, points.Row(pulls, c.Dim, set))
		}
	}
}

// sums returns that of the points in each set.
func (c *Cells) sums(ctx context.Context, x []float32) []float32 {
	dim, sets := c.Dim, len(c.Sizes)
	parts := par.Map(ctx, len(c.Of), max(itemsPerPass(dim)/4, 16*sets), func(lo, hi int) []float32 {
		sums := make([]float32, sets*dim)
		for set, run := range c.runs(x, lo, hi) {
			addUpRows(points.Row(sums, dim, set), run)
		}
		return sums
	})
	kernel.AddMultiples(parts[0], len(parts)-1, func(k int) (float32, []float32) { return 1, parts[k+1] })
	return parts[0]
}

// pulls returns the value, and the gradient at any item of each set. With the centres shrunk by Stretch, a pair's
// term is its stress times its squared target.
func (c *Cells) pulls(sums []float32) (value float64, pulls []float32) {
	dim, sets, total := c.Dim, len(c.Sizes), floats.Sum(c.Sizes)
	w := borrow(sets, dim)
	defer workspaces.Put(w)
	shares := make([]float32, sets)
	for a, size := range c.Sizes {
		shares[a] = float32(size / total)
		for axis, sum := range points.Row(sums, dim, a) {
			w.X[axis*w.Stride+a] = sum / float32(size*c.Stretch)
		}
	}
	for a := 1; a < sets; a++ {
		row, targets, weights := kernel.Block{Row: a, Rows: 1, Cols: kernel.Pad(a)}, c.Targets[a*sets:], w.weight[:a]
		kernel.Mul(weights, targets, targets)
		kernel.Mul(weights, weights, c.Weights[a*sets:])
		kernel.Mul(weights, weights, shares)
		kernel.Scale(weights, shares[a], weights)
		w.Squares(w.sq[:], row)
		value += kernel.Stress(w.sq[:a], weights, targets)
		clear(w.sq[a:row.Cols])
		w.Pull(w.sq[:], row)
	}
	factor, pulls := c.Scale*total*c.Stretch/2, sums
	for a, size := range c.Sizes {
		for axis := range dim {
			pulls[a*dim+axis] = w.Grad[axis*w.Stride+a] * float32(factor/size)
		}
	}
	return factor * c.Stretch * value, pulls
}

// runs yields the consecutive points of x, in a range of the items, that are in one set.
func (c *Cells) runs(x []float32, lo, hi int) iter.Seq2[int32, []float32] {
	return func(yield func(int32, []float32) bool) {
		for of, end := c.Of[:hi], lo; lo < hi; lo = end {
			set := of[lo]
			for end < len(of) && of[end] == set {
				end++
			}
			if set >= 0 && !yield(set, x[lo*c.Dim:end*c.Dim]) {
				return
			}
		}
	}
}

// shift adds a vector to each of some points.
func shift(x, by []float32) {
	if len(by) != 2 {
		for row := range slices.Chunk(x, len(by)) {
			addRow(row, by)
		}
		return
	}
	for k, u, v := 1, by[0], by[1]; k < len(x); k += 2 {
		x[k-1], x[k] = x[k-1]+u, x[k]+v
	}
}

// addUpRows adds some points to a sum.
func addUpRows(sum, x []float32) {
	if len(sum) != 2 {
		for row := range slices.Chunk(x, len(sum)) {
			addRow(sum, row)
		}
		return
	}
	var u, v float32
	for k := 1; k < len(x); k += 2 {
		u, v = u+x[k-1], v+x[k]
	}
	sum[0], sum[1] = sum[0]+u, sum[1]+v
}

func addRow(to, from []float32) {
	if len(to) >= manyDims {
		kernel.Axpy(to, 1, from, to)
		return
	}
	for c := range to {
		to[c] += from[c]
	}
}
