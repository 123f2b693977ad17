package stress

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// grid returns side^dim points, a spacing apart, from a lowest coordinate on.
func grid(side, dim int, lowest, spacing float64) (net []float32) {
	at := make([]int, dim)
	for more := true; more; more = next(at, side) {
		for _, step := range at {
			net = append(net, float32(lowest+spacing*float64(step)))
		}
	}
	return net
}

// next counts up, with the last digit fastest, and reports false when it wraps round.
func next(digits []int, base int) bool {
	for k := range slices.Backward(digits) {
		if digits[k] = (digits[k] + 1) % base; digits[k] > 0 {
			return true
		}
	}
	return false
}

// polish descends from an embedding on a net by L-BFGS, unless that ends worse. Items that
// share a point must first be parted.
func (p *Problem) polish(ctx context.Context, x []float32, spacing float64, source *rng.Source) ([]float32, error) {
	free := slices.Clone(x)
	for k := range free {
		free[k] += float32(0.05 * spacing * source.Normal())
	}
	_, err := solver.Minimize(ctx, objective{p, p.totals()}, free, p.Dim, solver.Options{Tolerance: -1, MinGain: 1e-6, Iterations: 1000})
	if err != nil || p.Value(ctx, free) >= p.Value(ctx, x) {
		return x, err
	}
	points.Center(free, p.Dim)
	return free, nil
}

// NetResult describes an embedding that was found on a net.
type NetResult struct {
	// Value is its stress, and OnNet the least before any polish.
	Value, OnNet float64
	// Net has the net's points, row-major, which lie a Spacing apart.
	Net     []float32
	Spacing float64
}
