package multilevel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// thin reports whether a layout of the level in the plane is much longer than wide.
func (l *level) thin(x []float32) bool {
	const slender = 0.1 // width over length
	if l.Dim != 2 {
		return false
	}
	centre := points.Mean(x, 2)
	var uu, uv, vv float64
	for row := range slices.Chunk(x, 2) {
		u, v := float64(row[0]-centre[0]), float64(row[1]-centre[1])
		uu, uv, vv = uu+u*u, uv+u*v, vv+v*v
	}
	mean, spread := (uu+vv)/2, math.Hypot((uu-vv)/2, uv)
	return mean-spread < slender*slender*(mean+spread)
}

// sweptStarts returns a swept layout, or none if the guess is better. That is so where the lengths are
// those of points in the plane, which pivot MDS finds.
func (l *level) sweptStarts(ctx context.Context, guess []float32, source *rng.Source) [][]float32 {
	swept, loss, grad := l.sweep(ctx, source), l.objective(2), make([]float32, len(guess))
	if loss.Eval(ctx, guess, grad) < loss.Eval(ctx, swept, grad) {
		return nil
	}
	return [][]float32{swept}
}

// sweep lays out a long, thin graph in the plane. A descent widens such a graph everywhere at once,
// and leaves a twist wherever two stretches have chosen opposite sides. Here the nodes start on a line,
// and choose their places across it one after the other, so that the first choice carries through.
func (l *level) sweep(ctx context.Context, source *rng.Source) []float32 {
	const partners, tries = 32, 24
	order, x := slices.Clone(l.nodes), l.line()
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(x[2*a], x[2*b]) })
	row, sq, ones := make([]float32, len(order)), make([]float32, partners), slices.Repeat([]float32{1}, partners)
	for k, i := range order {
		if ctx.Err() != nil {
			break
		}
		if k == 0 {
			continue
		}
		l.Pairs.Targets(row, int(i))
		before := order[max(0, k-partners):k]
		targets := points.Gather(row, 1, before)
		nearest := before[slices.Index(targets, slices.Min(targets))]
		lowest := math.Inf(1)
		for try := range tries {
			across := x[2*nearest+1] + row[nearest]*float32(3*(float64(try)+source.Float())/tries-1.5)
			for at, j := range before {
				u, v := x[2*i]-x[2*j], across-x[2*j+1]
				sq[at] = u*u + v*v
			}
			if value := kernel.Stress(sq[:len(before)], ones, targets); value < lowest {
				x[2*i+1], lowest = across, value
			}
		}
	}
	straighten(x, order, partners/2)
	return x
}

// line returns a layout in the plane that has all nodes on the first axis, by their lengths to two far ends.
func (l *level) line() []float32 {
	n := len(l.nodes)
	first, second, x := make([]float32, n), make([]float32, n), make([]float32, 2*n)
	farthest := func(lengths []float32) int { return slices.Index(lengths, slices.Max(lengths)) }
	l.Pairs.Targets(second, 0)
	l.Pairs.Targets(first, farthest(second))
	l.Pairs.Targets(second, farthest(first))
	for i := range n {
		x[2*i] = (first[i] - second[i]) / 2
	}
	return x
}

// straighten takes from each node's second coordinate the mean of those within some places of it in
// an order. The errors of a sweep add up to a bend, which a descent removes only slowly.
func straighten(x []float32, order []int32, places int) {
	sums := make([]float64, len(order)+1)
	for k, i := range order {
		sums[k+1] = sums[k] + float64(x[2*i+1])
	}
	for k, i := range order {
		lo, hi := max(0, k-places), min(len(order), k+places+1)
		x[2*i+1] -= float32((sums[hi] - sums[lo]) / float64(hi-lo))
	}
}
