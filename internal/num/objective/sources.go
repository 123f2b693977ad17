package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Sources is the weighted sum of a loss over the pairs of a few items, the
// sources, with all items. It keeps 8 bytes per pair.
type Sources struct {
	f              kernel.Func
	dim            int
	mass           []float32
	items, sources []int32
	target, weight [][]float32 // by source, padded
}

// NewSources returns the sum for count sources that are not yet set. mass may be nil.
func NewSources(items, dim, count int, mass []float32, f kernel.Func) *Sources {
	s := &Sources{f: f, dim: dim, mass: mass, items: points.Indices(items), sources: make([]int32, count)}
	for range count {
		target := make([]float32, kernel.Pad(items))
		for i := items; i < len(target); i++ {
			target[i] = -1
		}
		s.target, s.weight = append(s.target, target), append(s.weight, make([]float32, len(target)))
	}
	return s
}

// Set makes item the k-th source, and returns the targets and weights of its
// pairs, by item, for the caller to fill in.
func (s *Sources) Set(k int, item int32) (target, weight []float32) {
	s.sources[k] = item
	return s.target[k][:len(s.items)], s.weight[k][:len(s.items)]
}

// Add implements Part.
func (s *Sources) Add(ctx context.Context, x, grad []float32) float64 {
	size := len(s.sources) * s.dim
	// Each task pulls on its own items directly, and on a copy of the sources.
	pulls := make([]float32, (len(s.items)+kernel.Tile-1)/kernel.Tile*size)
	sum := par.Sum(ctx, len(s.items), kernel.Tile, func(lo, hi int) (sum float64) {
		cols := kernel.Pad(hi - lo)
		w := borrow(cols+len(s.sources), s.dim)
		defer workspaces.Put(w)
		w.load(0, s.items[lo:hi], x, s.mass)
		w.load(cols, s.sources, x, s.mass)
		for k := range s.sources {
			sum += w.add(s.f, kernel.Block{Row: cols + k, Rows: 1, Cols: cols}, s.weight[k][lo:], s.target[k][lo:lo+cols])
		}
		w.unload(0, s.items[lo:hi], grad, 1)
		w.unload(cols, s.items[:len(s.sources)], pulls[lo/kernel.Tile*size:], 1)
		return sum
	})
	for at, pull := range pulls {
		grad[int(s.sources[at%size/s.dim])*s.dim+at%s.dim] += pull
	}
	return sum
}
