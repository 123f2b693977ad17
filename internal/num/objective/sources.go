package objective

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Sources is a multiple of the sum of a loss over the pairs of a few items, the
// sources, with all items. It keeps 4 bytes per pair.
type Sources struct {
	Items  []int32   // the sources
	Target []float32 // a row for each, padded to a multiple of kernel.Lanes; a pair counts unless it is negative
	Weight float32

	loss Loss
	all  []int32
}

// NewSources returns the sum for count sources that are not yet set.
func NewSources(items, count int, weight float32, loss Loss) *Sources {
	target := slices.Repeat([]float32{-1}, count*kernel.Pad(items))
	return &Sources{Items: make([]int32, count), Target: target, Weight: weight, loss: loss, all: points.Indices(items)}
}

// Row returns the targets of the k-th source, by item.
func (s *Sources) Row(k int) []float32 { return s.Target[k*kernel.Pad(len(s.all)):][:len(s.all)] }

// Add implements Part.
func (s *Sources) Add(ctx context.Context, x, grad []float32) float64 {
	dim, scale := s.loss.Dim, s.Weight*s.loss.gradientScale()
	size := len(s.Items) * dim
	// Each task pulls on its own items directly, and on a copy of the sources.
	pulls := make([]float32, (len(s.all)+kernel.Tile-1)/kernel.Tile*size)
	sum := par.Sum(ctx, len(s.all), kernel.Tile, func(lo, hi int) (sum float64) {
		cols := kernel.Pad(hi - lo)
		w := s.loss.borrow(x, s.all[lo:hi], s.Items)
		defer workspaces.Put(w)
		for k := range s.Items {
			sum += s.loss.add(w, kernel.Block{Row: cols + k, Rows: 1, Cols: cols}, s.Row(k)[lo:lo+cols])
		}
		w.unload(0, s.all[lo:hi], grad, scale)
		w.unload(cols, points.Indices(len(s.Items)), pulls[lo/kernel.Tile*size:], scale)
		return sum
	})
	for part := range slices.Chunk(pulls[size:], size) {
		kernel.Axpy(pulls[:size], 1, part, pulls)
	}
	for at, pull := range pulls[:size] {
		grad[int(s.Items[at/dim])*dim+at%dim] += pull
	}
	return float64(s.Weight) * sum
}
