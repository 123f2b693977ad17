package objective

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Gravity is Scale/2 times the sum over items of mass·‖x − centre‖², about the
// centre of mass. It equals a quadratic attraction between all pairs.
type Gravity struct {
	Scale float64
	Dim   int
	Mass  []float32 // may be nil
}

// itemsPerPass is the number of items in one task of a light pass over them.
func itemsPerPass(dim int) int { return 16 * kernel.Tile / dim }

// Add implements Part.
func (g *Gravity) Add(ctx context.Context, x, grad []float32) float64 {
	return par.Sum(ctx, len(x)/g.Dim, itemsPerPass(g.Dim), g.At(ctx, x, grad))
}

// At finds the centre, and returns Add for a range of the items.
func (g *Gravity) At(ctx context.Context, x, grad []float32) func(lo, hi int) float64 {
	dim, step := g.Dim, kernel.Tile/g.Dim
	centre := make([]float32, min(len(x), step*dim)) // repeated
	for filled := copy(centre, g.centre(ctx, x)); filled < len(centre); filled *= 2 {
		copy(centre[filled:], centre[:filled])
	}
	return func(lo, end int) (sum float64) {
		var offsets, weighed [kernel.Tile]float32
		for ; lo < end; lo += step {
			own := grad[lo*dim : min(lo+step, end)*dim]
			offset := offsets[:len(own)]
			kernel.Axpy(offset, -1, centre, x[lo*dim:])
			pull := g.weigh(weighed[:], offset, lo)
			kernel.Axpy(own, float32(g.Scale), pull, own)
			sum += kernel.Dot(offset, pull)
		}
		return g.Scale * sum / 2
	}
}

// weigh returns some points, from a first item on, times their masses. It may use room for that.
func (g *Gravity) weigh(room, x []float32, first int) []float32 {
	if g.Mass == nil {
		return x
	}
	points.Spread(room[:len(x)], g.Mass[first:][:len(x)/g.Dim], 1)
	kernel.Mul(room[:len(x)], room, x)
	return room[:len(x)]
}

func (g *Gravity) centre(ctx context.Context, x []float32) []float32 {
	dim, step := g.Dim, kernel.Tile/g.Dim
	parts := par.Map(ctx, len(x)/dim, itemsPerPass(dim), func(lo, hi int) []float64 {
		var sums, room [kernel.Tile]float32
		moments := make([]float64, dim+1) // and last the mass
		for first := lo; first < hi; first += step {
			some := g.weigh(room[:], x[first*dim:min(first+step, hi)*dim], first)
			kernel.Axpy(sums[:len(some)], 1, some, sums[:])
			if g.Mass == nil {
				moments[dim] += float64(len(some) / dim)
			} else {
				moments[dim] += kernel.Dot(g.Mass[first:][:len(some)/dim], ones)
			}
		}
		for rows := step; rows > 1; rows -= rows / 2 {
			kernel.Axpy(sums[:rows/2*dim], 1, sums[(rows-rows/2)*dim:], sums[:])
		}
		for c, sum := range sums[:dim] {
			moments[c] = float64(sum)
		}
		return moments
	})
	centre, moments := make([]float32, dim), addUp(parts)
	for c := range centre {
		centre[c] = float32(moments[c] / moments[dim])
	}
	return centre
}

// addUp adds some vectors to the first, and returns that.
func addUp(parts [][]float64) []float64 {
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}
