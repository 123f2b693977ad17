package stress

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// randomProblem has distances that are no metric, and weights of which some are 0.
func randomProblem(r *rand.Rand, n, dim int) *Problem {
	p := &Problem{n, dim, make([]float32, n*n), make([]float32, n*n)}
	for i := range n {
		for j := range i {
			d, w := 0.5+2*r.Float32(), max(0, 3*r.Float32()-0.5)
			p.Distance[i*n+j], p.Distance[j*n+i], p.Weight[i*n+j], p.Weight[j*n+i] = d, d, w, w
		}
	}
	return p
}

func randomPoints(r *rand.Rand, size int) (x []float32) {
	for range size {
		x = append(x, float32(r.IntN(5))) // so that some coincide
	}
	return x
}

// mesh returns a grid whose edges have the lengths that a function gives.
func mesh(n, width int, length func() float64) *graph.Frozen {
	var g graph.Graph
	for i := range int32(n) {
		if g.Add(fmt.Sprint(i)); i%int32(width) > 0 {
			g.SetEdge(i, i-1, graph.Edge{Weight: 1, Distance: length()})
		}
		if i >= int32(width) {
			g.SetEdge(i, i-int32(width), graph.Edge{Weight: 1, Distance: length()})
		}
	}
	f, _ := g.Freeze()
	return f
}

func one() float64 { return 1 }

func TestNoStepOfStableMDSRaisesTheStress(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		p := randomProblem(r, 2+r.IntN(30), 1+r.IntN(5))
		x := randomPoints(r, p.Items*p.Dim)
		d, pin := must(p.start("stablemds", x, Options{Pinned: []int32{1}})), slices.Clone(points.Row(x, p.Dim, 1))
		for range 5 * p.Items {
			before := p.Value(t.Context(), x)
			d.step(r.IntN(p.Items))
			if d.at.store(x); !(p.Value(t.Context(), x) <= before*(1+1e-9)+1e-9) || !slices.Equal(points.Row(x, p.Dim, 1), pin) {
				t.Fatalf("seed %d: a step took the stress from %v to %v, or moved the pin", seed, before, p.Value(t.Context(), x))
			}
		}
	}
}

var descents = map[string]func(context.Context, *Problem, []float32, Options) (solver.Result, error){"stablemds": StableMDS, "fastmds": FastMDS, "smacof": SMACOF}

func TestDescentsReachWhatLBFGSDoes(t *testing.T) {
	g := mesh(1100, 40, one) // wider than a tile
	start := must(PivotMDS(t.Context(), g, 2, 20))
	for exponent := range 3 {
		p, best := must(OfGraph(t.Context(), g, 2, exponent)), slices.Clone(start)
		must(solver.Minimize(t.Context(), objective{p, p.totals()}, best, 2, solver.Options{MinGain: 1e-6}))
		for name, descend := range descents {
			x, last := slices.Clone(start), math.Inf(1)
			points.Scatter(x, points.Gather(best, 2, []int32{500}), 2, []int32{500})
			result := must(descend(t.Context(), p, x, Options{Pinned: []int32{500}, Shuffle: exponent == 1, Progress: func(_ int, value float64) {
				if name == "smacof" && value > last*(1+1e-6) {
					t.Errorf("SMACOF rose from %v to %v", last, value)
				}
				last = value
			}}))
			got, want := p.Value(t.Context(), x), p.Value(t.Context(), best)
			if got > map[bool]float64{true: 1.03, false: 1.005}[name == "fastmds"]*want || math.Abs(result.Value/got-1) > 1e-4 || x[1000] != best[1000] {
				t.Errorf("%s, exponent %d: %+v and %v, want %v", name, exponent, result, got, want)
			}
		}
	}
}

func TestAHoldKeepsItemsNearTheirStart(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	p, start := randomProblem(r, 40, 2), randomPoints(r, 80)
	for name, descend := range descents {
		free, held := slices.Clone(start), slices.Clone(start)
		must(descend(t.Context(), p, free, Options{}))
		must(descend(t.Context(), p, held, Options{Hold: slices.Repeat([]float32{20}, 40)}))
		if moved := points.Distance(held, start); moved == 0 || moved > points.Distance(free, start)/8 {
			t.Errorf("%s moves %v, and %v when free", name, moved, points.Distance(free, start))
		}
	}
}

func TestWhatIsTooLargeOrCancelledEndsAtOnce(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	small := randomProblem(rand.New(rand.NewPCG(1, 1)), 12, 2)
	_, stable := StableMDS(ctx, &Problem{Items: 8001}, nil, Options{})
	_, _, greedy := Greedy(ctx, small, GreedyOptions{Prefix: 9})
	_, _, many := SheraliAdams(ctx, &Problem{Items: 21}, SheraliAdamsOptions{})
	_, _, fine := SheraliAdams(ctx, small, SheraliAdamsOptions{Side: 30})
	for err, want := range map[error]string{stable: "use proximal", greedy: "use proximal", many: "use greedy", fine: "use greedy"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, stable = StableMDS(ctx, small, make([]float32, 24), Options{})
	_, _, greedy = Greedy(ctx, small, GreedyOptions{})
	_, _, coast := COAST(ctx, mesh(30, 5, one), COASTOptions{})
	for k, err := range []error{stable, greedy, coast} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%d: got %v", k, err)
		}
	}
}
