package recipe

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/device/devicetest"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

// sampledCase is a component with a rough layout, for a solve over sampled pairs at any size.
type sampledCase struct {
	*component
	start []float32
	hold  []float32
}

// newSampledCase returns a mesh. An ornate one has lengths, masses, pins and holds.
func newSampledCase(t *testing.T, side int, ornate bool) sampledCase {
	t.Helper()
	n, source := side*side, rng.New(3)
	task := Task{Graph: shapes.Lattice(false, side, side)}
	var hold []float32
	if ornate {
		task.Graph = shapes.Build(n, func(link shapes.Link) {
			for i := 1; i < n; i++ {
				link(i, i-1, 0.5+source.Float())
				link(i, max(0, i-side), 0.5+source.Float())
			}
		})
		task.Pinned, task.Pins = []int32{0, 5}, []float32{0, 0, 3, 1}
		for range n {
			task.Weights, hold = append(task.Weights, float32(0.5+source.Float())), append(hold, float32(source.IntN(2))/10)
		}
	}
	c := onlyComponent(task)
	start := pivot.Choose(t.Context(), c.ruler, n, 8, 0).Layout(t.Context(), 2)
	c.shake(start, 0.3, &source)
	c.pins.fit(t.Context(), start, frameOf(c.pins.coords, 2, c.unit))
	return sampledCase{c, start, hold}
}

func (c sampledCase) solved(ctx context.Context, t *testing.T, rounds int) []float32 {
	t.Helper()
	x := slices.Clone(c.start)
	if _, err := c.fitSamples(ctx, x, frameOf(c.pins.coords, 2, c.unit), Refinement{Freedom: 1, Hold: c.hold}, rounds); err != nil {
		t.Fatal(err)
	}
	return x
}

func TestSamplesOfPathsAreUnbiased(t *testing.T) {
	const draws = 150
	for _, ornate := range []bool{false, true} {
		c := newSampledCase(t, 25, ornate)
		all, sampler := c.allPairs(t.Context()), newPathSampler(t.Context(), c.component)
		x := slices.Clone(c.start)
		points.Scale(x, 2)
		wantGrad, grad, meanGrad := make([]float32, len(x)), make([]float32, len(x)), make([]float32, len(x))
		want, mean, curvature := all.Eval(t.Context(), x, wantGrad), 0.0, make([]float32, len(c.Nodes))
		for k := range draws {
			batch := sampler.draw(t.Context(), rng.New(1), k)
			mean += batch.Eval(t.Context(), x, grad) / draws
			kernel.Axpy(meanGrad, 1.0/draws, grad, meanGrad)
			kernel.Axpy(curvature, 1.0/draws, batch.Diagonal, curvature)
		}
		off := func(got, want []float32) float64 {
			return points.Distance(got, want) / math.Sqrt(kernel.Dot(want, want))
		}
		if math.Abs(mean-want) > 0.01*want || off(meanGrad, wantGrad) > 0.3 || off(curvature, all.Diagonal) > 0.2 {
			t.Errorf("ornate %t: the mean is %v for %v; the gradient is off by %v, and the curvature by %v",
				ornate, mean, want, off(meanGrad, wantGrad), off(curvature, all.Diagonal))
		}
	}
}

func TestSampledStressIsTheSameOnAnyThreads(t *testing.T) {
	for _, ornate := range []bool{false, true} {
		c := newSampledCase(t, 110, ornate)
		if !slices.Equal(c.solved(par.Serial(t.Context()), t, 3), c.solved(par.WithLimit(t.Context(), func() int { return 7 }), t, 3)) {
			t.Errorf("ornate %t: the map depends on the threads", ornate)
		}
	}
}

func TestADeviceReachesTheStressOfTheCPU(t *testing.T) {
	const rounds = 12
	for _, ornate := range []bool{false, true} {
		c, ctx := newSampledCase(t, 30, ornate), devicetest.Context(t)
		onCPU, onDevice := c.solved(t.Context(), t, rounds), c.solved(ctx, t, rounds)
		stress := func(x []float32) float64 {
			return c.allPairs(t.Context()).Eval(t.Context(), x, make([]float32, len(x)))
		}
		if got, want := stress(onDevice), stress(onCPU); math.Abs(got-want) > 0.002*want || got >= stress(c.start) {
			t.Errorf("ornate %t: the stress goes from %v to %v, and to %v on the CPU", ornate, stress(c.start), got, want)
		}
		if !slices.Equal(points.Gather(onDevice, 2, c.pins.nodes), points.Gather(onCPU, 2, c.pins.nodes)) {
			t.Error("the pins have moved")
		}
		if !slices.Equal(onDevice, c.solved(ctx, t, rounds)) {
			t.Errorf("ornate %t: a second solve gives another map", ornate)
		}
	}
}

func TestTheCPUTakesOverSampledStress(t *testing.T) {
	c := newSampledCase(t, 12, true)
	onDevice, onCPU := c.solved(devicetest.Context(t), t, 2), c.solved(t.Context(), t, 2)
	devicetest.FailEachCall(t, func(ctx context.Context) {
		if x := c.solved(ctx, t, 2); !slices.Equal(x, onCPU) && !slices.Equal(x, onDevice) {
			t.Error("the map is neither the CPU's nor the device's")
		}
	})
	garbling := devicetest.Garbling(t, func(data []byte) { copy(data, data[len(data)/2:]) })
	if !slices.Equal(c.solved(garbling, t, 2), onCPU) {
		t.Error("the map after wrong sums is not the CPU's")
	}
}

func TestRoundsTakeTheirSourcesEvenly(t *testing.T) {
	const n, runs, each = 60, 3, 10
	picks := make([]int, n)
	for round := range each * n / runs {
		source := rng.New(1)
		for k := range runs {
			picks[stratified(&source, n, k, runs, round)]++
		}
	}
	if slices.Min(picks) < each-2 || slices.Max(picks) > each+2 {
		t.Errorf("the nodes are picked %v times, want about %d", picks, each)
	}
}
