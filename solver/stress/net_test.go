package stress

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// bruteForce returns the least stress on a net.
func bruteForce(t *testing.T, p *Problem, net []float32) float64 {
	best, at := math.Inf(1), make([]int, p.Items)
	for more := true; more; more = next(at, len(net)/p.Dim) {
		var x []float32
		for _, point := range at {
			x = append(x, points.Row(net, p.Dim, point)...)
		}
		best = min(best, p.Value(t.Context(), x))
	}
	return best
}

func TestTheBoundHoldsRisesAndMeetsTheOptimum(t *testing.T) {
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 2))
		dim := 1 + int(seed%2)
		p, side, below, best := randomProblem(r, 6-dim, dim), 5-dim, 0.0, 0.0
		for level := 2; level <= p.Items; level++ {
			var bounds []float64
			_, result, err := SheraliAdams(t.Context(), p, SheraliAdamsOptions{Level: level, Side: side, Progress: func(_, bound float64) { bounds = append(bounds, bound) }})
			if level == 2 {
				best = bruteForce(t, p, result.Net)
			}
			if err != nil || slices.Max(bounds) > best || result.Bound < below || result.OnNet < best-1e-9 {
				t.Fatalf("seed %d, level %d: %+v, %v, after %v; the optimum is %v", seed, level, result, err, below, best)
			}
			if below = result.Bound; level == p.Items && (below < best-1e-8 || result.OnNet > best*(1+1e-3)) {
				t.Errorf("seed %d: %+v at the last level; the optimum is %v", seed, result, best)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		_, result, err := SheraliAdams(ctx, p, SheraliAdamsOptions{Side: side, Progress: func(share, _ float64) {
			if share > 0.5 {
				cancel()
			}
		}})
		if cancel(); err == nil || result.Bound <= 0 || result.Bound > best {
			t.Errorf("seed %d, cancelled: %+v, %v", seed, result, err)
		}
	}
}

// simplex solves the primal of a level as it is defined: any two sets agree on what they share.
func simplex(t *testing.T, r *relaxation) float64 {
	r.settle(t.Context())
	size := r.stride(-1)
	var costs, b []float64
	var rows [][]float64
	rank := 0
	require := func(value float64, entry func(l *local, digits []int) float64) {
		var row []float64
		for _, l := range r.locals {
			for digits, more := make([]int, r.level), true; more; more = next(digits, r.points) {
				row = append(row, entry(l, digits))
			}
		}
		var svd mat.SVD // the solver needs independent rows
		if svd.Factorize(mat.NewDense(len(rows)+1, len(row), slices.Concat(append(rows, row)...)), mat.SVDNone); svd.Rank(1e-9) > rank {
			rows, b, rank = append(rows, row), append(b, value), rank+1
		}
	}
	for k, first := range r.locals {
		costs = append(costs, first.cost[:size]...)
		require(1, func(l *local, _ []int) float64 { return map[*local]float64{first: 1}[l] })
		for _, second := range r.locals[:k] {
			shared := slices.DeleteFunc(slices.Clone(first.items), func(i int) bool { return second.set>>i&1 == 0 })
			for at, more := make([]int, len(shared)), len(shared) > 0; more; more = next(at, r.points) {
				require(0, func(l *local, digits []int) float64 {
					sign := map[*local]float64{first: 1, second: -1}[l]
					for place, i := range shared {
						if sign == 0 || digits[slices.Index(l.items, i)] != at[place] {
							return 0
						}
					}
					return sign
				})
			}
		}
	}
	value, _, err := lp.Simplex(costs, mat.NewDense(rank, len(costs), slices.Concat(rows...)), b, 1e-10, nil)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestTheBoundIsThatOfTheLinearProgram(t *testing.T) {
	for seed := range uint64(4) {
		p := randomProblem(rand.New(rand.NewPCG(seed, 3)), 5-int(seed%2), 1)
		for level := 2; level <= 3; level++ {
			_, result, _ := SheraliAdams(t.Context(), p, SheraliAdamsOptions{Level: level, Side: 2 + int(seed%2)})
			r := pairwise(p, result.Net)
			if level == 3 {
				r = r.lifted()
			}
			if want := simplex(t, r); result.Bound > want+1e-9 || result.Bound < want*(1-2e-3) {
				t.Errorf("seed %d, level %d: got %v, want %v", seed, level, result.Bound, want)
			}
		}
	}
}

func TestALineMetricIsRecovered(t *testing.T) {
	gaps := []float64{2, 3, 4, 1, 2}
	p := must(OfGraph(t.Context(), mesh(6, 6, func() (gap float64) { gap, gaps = gaps[0], gaps[1:]; return gap }), 1, 2))
	if x, result, err := SheraliAdams(t.Context(), p, SheraliAdamsOptions{}); err != nil || result.Value > 1e-9 || result.Bound > 1e-9 {
		t.Errorf("got %v, %+v, %v", x, result, err)
	}
}

func TestGreedyOnTheDavisGraph(t *testing.T) {
	testbed.NeedData(t)
	set := must(testbed.Open("davis"))
	p := must(OfGraph(t.Context(), set.Frozen, 2, 2))
	if x, result, err := Greedy(t.Context(), p, GreedyOptions{Polish: true, Seed: 1}); err != nil || p.Value(t.Context(), x)/32/32 > 0.048 || result.OnNet/32/32 > 0.06 {
		t.Errorf("stress/n² is %v, and %v on the net; %v", result.Value/32/32, result.OnNet/32/32, err)
	}
}

// On a line the first item at the centre and the second on one side lose nothing.
func TestGreedyWithAllItemsInThePrefixIsBruteForce(t *testing.T) {
	p := randomProblem(rand.New(rand.NewPCG(1, 4)), 4, 1)
	weights := []float32{0.2, 1, 2, 0.8}
	_, result, err := Greedy(t.Context(), p, GreedyOptions{Prefix: 4, Side: 21, Radius: 5, Restarts: 1, Weights: weights})
	if best := bruteForce(t, must(p.weighted(weights)), grid(11, 1, 0, 0.5)); err != nil || math.Abs(result.Value-best) > 1e-5 {
		t.Errorf("got %+v, %v; want %v", result, err, best)
	}
}

func TestGreedyFitsHeavyItemsBest(t *testing.T) {
	star := &Problem{6, 2, make([]float32, 36), make([]float32, 36)}
	for i := range 6 {
		row := slices.Repeat([]float32{1}, 6)
		row[i] = 0
		star.SetRow(i, row, 2)
	}
	x, _, err := Greedy(t.Context(), star, GreedyOptions{Polish: true, Weights: []float32{1000, 1000, 1000, 1, 1, 1}})
	for i := range 3 {
		if d := points.Distance(points.Row(x, 2, i), points.Row(x, 2, (i+1)%3)); err != nil || math.Abs(d-1) > 0.01 {
			t.Errorf("two heavy items lie %v apart; %v", d, err)
		}
	}
}
