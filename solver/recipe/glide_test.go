package recipe

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/tuning"
)

// ringOfGroups returns groups of 100 linked nodes, each tied to the next, and some lone nodes after
// them. If signed, there are also negative edges between any nodes.
func ringOfGroups(linked, lone int, signed bool) *graph.Frozen {
	var g graph.Graph
	for i := range linked + lone {
		g.Add(strconv.Itoa(i))
	}
	source := rng.New(1)
	link := func(a, b int, weight float64) {
		if a != b {
			g.SetEdge(int32(a), int32(b), graph.Edge{Weight: weight, Distance: 1})
		}
	}
	for i := range linked {
		for range 3 {
			link(i, i/100*100+source.IntN(100), 1)
		}
		if i%20 == 0 {
			link(i, (i+100)%linked, 1)
		}
		if signed && i%5 == 0 {
			link(i, source.IntN(linked), -1)
		}
	}
	f, _ := g.Freeze()
	return f
}

// Naming the default penalty leaves the objective as it is, and makes the solve one of rounds alone.
func TestAGlideEndsAsLowAsRoundsDo(t *testing.T) {
	const n = glideFrom / 2
	ring, weights, source := ringOfGroups(n, 0, false), make([]float32, n), rng.New(2)
	for i := range weights {
		weights[i] = float32(2 + source.IntN(3))
	}
	uneven := make([]float32, n)
	for i := range uneven {
		uneven[i] = float32(math.Exp(source.Normal()) * float64(min(i%10, 1)))
	}
	for name, c := range map[string]struct {
		task Task
		dim  int
	}{
		"pins":            {Task{Graph: ring, Pinned: []int32{0, n / 3, 2 * n / 3}, Pins: []float32{100, 0, 150, 80, 200, 0}}, 2},
		"weights":         {Task{Graph: ring, Weights: weights}, 2},
		"uneven weights":  {Task{Graph: ring, Weights: uneven}, 2},
		"negative edges":  {Task{Graph: ringOfGroups(n, 0, true)}, 2},
		"lone nodes":      {Task{Graph: ringOfGroups(n, n/2, false)}, 2},
		"many dimensions": {Task{Graph: ringOfGroups(n/2, 0, false)}, 20},
	} {
		if testing.Short() && name != "pins" {
			continue
		}
		solve := func(opt Options) (distortion float64, rounds int) {
			plan, _ := New(t.Context(), c.task, opt)
			x, rounds, err := plan.Solve(t.Context())
			if err != nil {
				t.Fatal(name, err)
			}
			return plan.Distortion(t.Context(), x), rounds
		}
		got, few := solve(Options{Dim: c.dim})
		want, many := solve(Options{Dim: c.dim, Attractive: tuning.Attractive()})
		if few >= many || !(got <= want+0.02*math.Abs(want)) {
			t.Errorf("%s: the distortion is %v after a glide and %d rounds, and %v after %d rounds", name, got, few, want, many)
		}
	}
}

func TestARefinementWithMuchFreedomGlidesAndHeedsItsHolds(t *testing.T) {
	const n = glideFrom / 2
	plan, _ := New(t.Context(), Task{Graph: ringOfGroups(n, 0, false)}, Options{})
	solved, _, _ := plan.Solve(t.Context())
	moved := func(hold float32) float64 {
		x := slices.Clone(solved)
		rounds, err := plan.Refine(t.Context(), x, Refinement{Freedom: glideFreedom, Hold: slices.Repeat([]float32{hold}, n)})
		if got, want := plan.Distortion(t.Context(), x), plan.Distortion(t.Context(), solved); err != nil || rounds != courseFor(2).cooling || got > 1.02*want {
			t.Errorf("held by %v, %d rounds end at %v, and a solve at %v: %v", hold, rounds, got, want, err)
		}
		return points.Distance(x, solved)
	}
	if loose, firm := moved(0), moved(1); firm > loose/2 {
		t.Errorf("the map moves by %v when it is held, and by %v when it is not", firm, loose)
	}
}

func TestThreadsDoNotChangeAGlide(t *testing.T) {
	on := func(threads int) []float32 {
		return embed(par.WithLimit(t.Context(), func() int { return threads }), t, grid(900, 30), Options{Dim: 20})
	}
	if !slices.Equal(on(1), on(3)) {
		t.Error("one thread and three differ")
	}
}

func TestAGlideReportsProgressAndCanBeCancelled(t *testing.T) {
	var shares []float64
	g, opt := grid(900, 30), Options{Dim: 20, Progress: func(share float64) { shares = append(shares, share) }}
	embed(t.Context(), t, g, opt)
	if !slices.IsSorted(shares) || shares[len(shares)-1] != 1 {
		t.Errorf("the progress is %v", shares)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	opt.Progress = func(float64) {
		calls++
		cancel()
	}
	if _, err := Embed(ctx, g, opt); !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d steps", err, calls)
	}
}
