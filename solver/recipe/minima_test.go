package recipe

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/quality"
)

// On all but the hubs and the thin mesh, one descent from pivot MDS ends 0.7% to 7% above s_gd2.
func TestStressIsAsLowAsThatOfStochasticDescent(t *testing.T) {
	for _, c := range []struct {
		name  string
		graph *graph.Frozen
		peer  float64 // the mean of s_gd2 1.8.1 with the seeds 1 to 5
	}{
		{"a deep tree", shapes.UniformTree(1200, 20), 17318},
		{"another", shapes.UniformTree(1400, 7), 26439},
		{"a ring with shortcuts", shapes.SmallWorld(1100, 1, 0.02, 21), 37166},
		{"a bushy tree", shapes.Tree(700, 0, 7), 18994},
		{"hubs", shapes.Hubs(1000, 2, 1), 72567},
		{"a strip", shapes.Lattice(false, 300, 4), 1220},
		{"a thin mesh", shapes.Lattice(false, 150, 3, 2), 2218},
	} {
		for seed := range uint64(2) {
			x := embed(t.Context(), t, c.graph, Options{Distances: true, Seed: seed})
			if got := quality.Stress(t.Context(), c.graph, x, 2); got > 1.003*c.peer {
				t.Errorf("%s, seed %d: the stress is %v, and s_gd2's %v", c.name, seed, got, c.peer)
			}
		}
	}
}

func TestTheSearchForStartsTakesAnyTask(t *testing.T) {
	const n = 420
	source := rng.New(1)
	wild := shapes.Build(n, func(link shapes.Link) {
		for i := 1; i < n; i++ {
			link(i, source.IntN(i), float64(source.IntN(8))*math.Exp(3*source.Normal()))
		}
	})
	tree, weights := shapes.UniformTree(n, 1), make([]float32, n)
	for i := range weights {
		weights[i] = float32(i % 3 * i)
	}
	for name, c := range map[string]struct {
		task Task
		opt  Options
	}{
		"one dimension":    {Task{Graph: tree}, Options{Dim: 1}},
		"three dimensions": {Task{Graph: tree}, Options{Dim: 3}},
		"wild lengths":     {Task{Graph: wild}, Options{}},
		"weights":          {Task{Graph: tree, Weights: weights}, Options{}},
		"pins":             {Task{Graph: tree, Pinned: []int32{0, 9}, Pins: []float32{5, 5, 9, 5}}, Options{}},
		"standardized":     {Task{Graph: tree}, Options{Standardized: true}},
		"another loss":     {Task{Graph: tree}, Options{Loss: solver.QuadraticLoss()}},
	} {
		c.opt.Distances = true
		plan, _ := New(t.Context(), c.task, c.opt)
		var maps [2][]float32
		for k, threads := range []int{1, 3} {
			var err error
			if maps[k], _, err = plan.Solve(par.WithLimit(t.Context(), func() int { return threads })); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
		if !slices.Equal(maps[0], maps[1]) || points.Radius(maps[0], plan.dim) == 0 {
			t.Errorf("%s: one thread and three differ, or the map is one point", name)
		}
	}
}

func TestASolveCanBeCancelledAtAnyStep(t *testing.T) {
	g := shapes.UniformTree(600, 1)
	for steps := int64(1); ; steps += 1 + steps/2 {
		ctx, cancel := context.WithCancel(t.Context())
		var taken atomic.Int64
		_, err := Embed(par.WithLimit(ctx, func() int {
			if taken.Add(1) == steps {
				cancel()
			}
			return 1
		}), g, Options{Distances: true})
		cancel()
		if taken.Load() < steps {
			return
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled at step %d, it returns %v", steps, err)
		}
	}
}

func TestNearDuplicatesMoveAsFreelyAsOtherNodes(t *testing.T) {
	const n, copied, dim = 150, 25, 5
	vectors, source := make([]float32, n*dim), rng.New(1)
	for i := range vectors {
		vectors[i] = float32(source.Normal())
	}
	opt := Options{Distances: true}
	plain := embed(t.Context(), t, shapes.Matrix(vectors, dim), opt)
	for _, v := range vectors[:copied*dim] {
		vectors = append(vectors, v+1e-5)
	}
	g := shapes.Matrix(vectors, dim)
	plan, _ := New(t.Context(), Task{Graph: g}, opt)
	x, _, err := plan.Solve(t.Context())
	// Each copy on its original costs 1, and is otherwise as good as the map without copies.
	want := quality.Stress(t.Context(), g, append(plain, plain[:2*copied]...), 2)
	if got := quality.Stress(t.Context(), g, x, 2); err != nil || got > 1.005*want {
		t.Errorf("the stress is %v, %v; want %v", got, err, want)
	}
}

func TestLooseningLeavesNoTrace(t *testing.T) {
	vectors := make([]float32, 2*100)
	for i := range vectors {
		vectors[i] = float32(math.Sin(float64(i%170*(i%170)))) + float32(i/170)*1e-4
	}
	c := newDistances(t.Context(), Task{Graph: shapes.Matrix(vectors, 2)}, Options{Dim: 2}).components[0]
	all, x, grad := c.allPairs(t.Context()), slices.Clone(vectors), make([]float32, len(vectors))
	value, curvature := all.Eval(t.Context(), x, grad), slices.Clone(all.Diagonal)
	restore := c.loosen(t.Context(), all)
	if restore == nil || slices.Max(all.Diagonal) > slices.Max(curvature)/100 {
		t.Fatal("the near-duplicates are as stiff as before")
	}
	restore()
	if got := all.Eval(t.Context(), x, grad); got != value || !slices.Equal(all.Diagonal, curvature) {
		t.Errorf("the loss went from %v to %v, or its curvature changed", value, got)
	}
}
