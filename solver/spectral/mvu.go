package spectral

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/tuning"
)

// MVU is maximum variance unfolding (Weinberger and Saul, 2004): it pulls a graph as far
// apart as the lengths of its edges allow, and then takes the principal axes. It takes up
// to 10,000 nodes.
//
// Exact lengths would keep a curved surface rigid, so they are held by a stiff penalty, to
// about 1% (Weinberger and others, 2007). The semidefinite program is solved in factored
// form (Burer and Monteiro, 2003), with four more dimensions than asked for.
func MVU(ctx context.Context, g *graph.Frozen, opt Options) ([]float32, error) {
	if err := opt.prepareGraph(ctx, "mvu", g); err != nil {
		return nil, err
	} else if g.Nodes() == 1 {
		return make([]float32, opt.Dim), nil
	}
	lengths, source := tuning.LengthsOf(g.Distance), rng.New(1)
	u := &unfolding{g: lengths.Graph(g), rank: opt.Dim + 4}
	x := pivot.Choose(ctx, u.g.Paths, g.Nodes(), 50, 0).Layout(ctx, u.rank)
	for i := range x {
		x[i] += float32(0.05 * source.Normal())
	}
	u.spread = math.Pow(points.Radius(x, u.rank), 2) * float64(g.Nodes())
	stages := []float64{4, 16, 64}
	for k, stiffness := range stages {
		u.stiffness = stiffness / float64(g.Edges())
		if _, err := solver.Minimize(ctx, u, x, u.rank, solver.Options{Iterations: 1500, Tolerance: -1, MinGain: 1e-6}); err != nil {
			return nil, err
		}
		opt.Progress(float64(k+1) / float64(len(stages)))
	}
	points.Scale(x, float32(lengths.Unit))
	return PCA(ctx, slices.Collect(slices.Chunk(x, u.rank)), Options{Dim: opt.Dim})
}

// unfolding is the penalty on the edges' squared lengths, less the variance.
type unfolding struct {
	g         *graph.Frozen
	rank      int
	stiffness float64
	spread    float64 // the sum of squares at the start
}

func (u *unfolding) Eval(_ context.Context, x, grad []float32) (value float64) {
	const floor = 0.25 // keeps an edge between near duplicates from being far stiffer than the others
	mean := points.Mean(x, u.rank)
	for i, v := range x {
		offset := float64(v - mean[i%u.rank])
		value, grad[i] = value-offset*offset/u.spread, float32(-2*offset/u.spread)
	}
	for i := range int32(u.g.Nodes()) {
		for k := u.g.Start[i]; k < u.g.Start[i+1]; k++ {
			j, d := u.g.To[k], float64(u.g.DistanceAt(k))
			if j > i {
				continue
			}
			a, b, unit := points.Row(x, u.rank, i), points.Row(x, u.rank, j), max(d*d, floor)
			excess := (points.Squared(a, b) - d*d) / unit
			value += u.stiffness * excess * excess / 2
			for c := range a {
				step := float32(2*u.stiffness*excess/unit) * (a[c] - b[c])
				grad[int(i)*u.rank+c] += step
				grad[int(j)*u.rank+c] -= step
			}
		}
	}
	return value
}
