package recipe

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/quality"
)

// grid returns the first n nodes of a square grid of a given width.
func grid(n, width int) *graph.Frozen {
	var g graph.Graph
	for i := range int32(n) {
		g.Add(strconv.Itoa(int(i)))
		if i%int32(width) > 0 {
			g.SetEdge(i, i-1, graph.Edge{Weight: 1, Distance: 1})
		}
		if i >= int32(width) {
			g.SetEdge(i, i-int32(width), graph.Edge{Weight: 1, Distance: 1})
		}
	}
	f, _ := g.Freeze()
	return f
}

func ExampleEmbed() {
	var g graph.Graph
	a, _ := g.Add("a")
	b, _ := g.Add("b")
	g.SetEdge(a, b, graph.Edge{Weight: 1, Distance: 5})
	frozen, _ := g.Freeze()
	x, err := Embed(context.Background(), frozen, Options{Distances: true})
	fmt.Printf("%.2f %v\n", math.Hypot(float64(x[0]-x[2]), float64(x[1]-x[3])), err)
	// Output: 5.00 <nil>
}

func embed(ctx context.Context, t *testing.T, g *graph.Frozen, opt Options) []float32 {
	t.Helper()
	x, err := Embed(ctx, g, opt)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func TestThreadsDoNotChangeTheBits(t *testing.T) {
	for _, opt := range []Options{{}, {Distances: true, Dim: 3}} {
		on := func(threads int) []float32 {
			return embed(par.WithLimit(t.Context(), func() int { return threads }), t, grid(700, 30), opt)
		}
		if !slices.Equal(on(1), on(3)) {
			t.Errorf("%+v: one thread and three differ", opt)
		}
	}
}

func TestDistortionIsTheMeanStress(t *testing.T) {
	g := grid(150, 12)
	plan, _ := New(t.Context(), Task{Graph: g}, Options{Distances: true})
	x, _, err := plan.Solve(t.Context())
	if got, want := plan.Distortion(t.Context(), x), quality.Stress(t.Context(), g, x, 2)/(150*149/2); err != nil || math.Abs(got-want) > 1e-6 {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

// The quality is the same on both sides of each switch of method, and no jump
// in the map when a refinement crosses it.
func TestSwitchesOfMethodDoNotShow(t *testing.T) {
	for _, c := range []struct {
		under, width int
		opt          Options
	}{{255, 16, Options{}}, {smallComponent, 23, Options{Distances: true}}, {denseLimit, 100, Options{Distances: true}}} {
		if c.under == denseLimit && testing.Short() {
			continue
		}
		under, over := grid(c.under, c.width), grid(c.under+1, c.width)
		before, fresh := embed(t.Context(), t, under, c.opt), embed(t.Context(), t, over, c.opt)
		plan, _ := New(t.Context(), Task{Graph: over}, c.opt)
		x := append(slices.Clone(before), points.Row(before, 2, c.under-c.width)...)
		start := slices.Clone(x)
		if _, err := plan.Refine(t.Context(), x, Refinement{Hold: append(slices.Repeat([]float32{0.05}, c.under), 0)}); err != nil {
			t.Fatal(err)
		}
		if moved := points.Distance(x[:len(before)], start) / math.Sqrt(float64(c.under)) / points.Radius(before, 2); moved > 0.02 {
			t.Errorf("%d nodes: the map jumps by %v of its radius", c.under, moved)
		}
		smaller, _ := New(t.Context(), Task{Graph: under}, c.opt)
		a, b := smaller.Distortion(t.Context(), before), plan.Distortion(t.Context(), fresh)
		if c.opt.Distances {
			a, b = quality.SampledStress(t.Context(), under, before, 2), quality.SampledStress(t.Context(), over, fresh, 2)
		}
		if math.Abs(a-b) > 0.03*a {
			t.Errorf("%d nodes: the quality goes from %v to %v", c.under, a, b)
		}
	}
}
