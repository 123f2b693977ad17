package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomPairs(r *rand.Rand, n, p int) (term Term) {
	for seen := map[[2]int32]bool{}; len(term.I) < p; {
		if i, j := r.Int32N(int32(n)), r.Int32N(int32(n)); i < j && !seen[[2]int32{i, j}] {
			seen[[2]int32{i, j}], term.I, term.J = true, append(term.I, i), append(term.J, j)
		}
	}
	term.Function = Power(2)
	return term
}

func uniform(r *rand.Rand, n int, lo, hi float32) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = lo + (hi-lo)*r.Float32()
	}
	return v
}

func mustObjective(t testing.TB, p Problem) Objective {
	t.Helper()
	obj, err := p.Objective()
	if err != nil {
		t.Fatal(err)
	}
	return obj
}

// Section 7.4.2 of the paper.
func ExampleProblem_Solve() {
	problem := Problem{Items: 3, Dim: 2, Terms: []Term{{
		I: []int32{0, 0, 1}, J: []int32{1, 2, 2}, Weight: []float32{1, 2, 3}, Function: Power(2),
	}}}
	_, result, err := problem.Solve(context.Background(), 1, Options{Constraint: Standardized()})
	fmt.Printf("%.3f %v\n", result.Value, err)
	// Output: 12.000 <nil>
}

// optima returns the least distortion of a standardized quadratic problem in each
// dimension, from the eigenvalues of its Laplacian (section 3.1).
func optima(n int, term Term) []float64 {
	laplacian := mat.NewSymDense(n, nil)
	for k, i := range term.I {
		a, b := int(i), int(term.J[k])
		laplacian.SetSym(a, b, -1)
		laplacian.SetSym(a, a, laplacian.At(a, a)+1)
		laplacian.SetSym(b, b, laplacian.At(b, b)+1)
	}
	var eigen mat.EigenSym
	eigen.Factorize(laplacian, false)
	sums := eigen.Values(nil)
	for m := 1; m < n; m++ {
		sums[m] = sums[m-1] + sums[m]*float64(n)/float64(len(term.I))
	}
	return sums
}

// The smallest problems of table 7.1; bench has the others.
func TestQuadraticProblemsReachTheirOptimum(t *testing.T) {
	const n = 1000
	term := randomPairs(rand.New(rand.NewPCG(1, 1)), n, 10*n)
	best := optima(n, term)
	for _, dim := range []int{2, 10, 100} {
		x, result, err := Problem{n, dim, []Term{term}}.Solve(t.Context(), 1, Options{Constraint: Standardized(), Iterations: 40})
		if err != nil || result.Value > 1.01*best[dim] || result.Value < 0.9999*best[dim] {
			t.Errorf("dim %d: %+v, %v; the optimum is %v", dim, result, err, best[dim])
		}
		var cross float64
		for i := range n {
			cross += float64(x[i*dim]*x[i*dim+1]) / n
		}
		if math.Abs(cross) > 1e-4 {
			t.Errorf("dim %d: the first two coordinates have covariance %v", dim, cross)
		}
	}
}

func TestAnchorsStayAndOthersSettleBetween(t *testing.T) {
	path := Problem{5, 1, []Term{{I: []int32{0, 1, 2, 3}, J: []int32{1, 2, 3, 4}, Function: Power(2)}}}
	x, result, err := path.Solve(t.Context(), 1, Options{Constraint: Anchored([]int32{0, 4}, []float32{3, 7})})
	for i, v := range x {
		if math.Abs(float64(v)-float64(3+i)) > 1e-3 || x[0] != 3 || x[4] != 7 {
			t.Fatalf("got %v, %+v, %v", x, result, err)
		}
	}
}

// The Hessian of a quadratic problem with unit weights has the trace 4·dim.
func TestHutchPlusPlusEstimatesTheTrace(t *testing.T) {
	const n, dim = 500, 3
	r := rand.New(rand.NewPCG(3, 3))
	obj := mustObjective(t, Problem{n, dim, []Term{randomPairs(r, n, 10*n)}})
	if got := meanCurvature(t.Context(), obj, uniform(r, n*dim, -1, 1), 1) * n; math.Abs(float64(got)-4) > 0.1 {
		t.Errorf("n times the mean curvature is %v, want 4", got)
	}
}

// The small experiment of section 7.3, with the paper's λ of 10 and with 20; bench has the mean
// of many runs. Each batch has a tenth of the pairs, and leaves one item in seven without any.
func TestProximalApproachesTheOptimum(t *testing.T) {
	const n, p, dim = 1000, 10_000, 10
	r := rand.New(rand.NewPCG(4, 1))
	problem := Problem{n, dim, []Term{randomPairs(r, n, p)}}
	best, start := optima(n, problem.Terms[0])[dim], uniform(r, n*dim, -1, 1)
	for bound, weight := range map[float64]func(int) float64{1.03: nil, 1.02: func(round int) float64 { return float64(round) / 20 }} {
		x, opt := slices.Clone(start), ProximalOptions{Rounds: 300, Weight: weight, Options: Options{Constraint: Standardized(), Iterations: 3}}
		_, err := Proximal(t.Context(), problem.Batches(p/10, 1), x, dim, opt)
		if got := mustObjective(t, problem).Eval(t.Context(), x, make([]float32, len(x))); err != nil || got > bound*best {
			t.Errorf("got %v, %v; the optimum is %v", got, err, best)
		}
	}
}

// Pairs that would not fit in memory are read, or as here made, a batch at a time.
func ExampleProximal() {
	const items = 2000
	r := rand.New(rand.NewPCG(1, 1))
	x := uniform(r, items, 0, items)
	_, err := Proximal(context.Background(), func(int) (Objective, error) {
		batch := randomPairs(r, items, 20_000)
		for k, i := range batch.I {
			batch.Target = append(batch.Target, float32(batch.J[k]-i))
		}
		batch.Function = QuadraticLoss()
		return Problem{Items: items, Dim: 1, Terms: []Term{batch}}.Objective()
	}, x, 1, ProximalOptions{})
	fmt.Printf("%.0f %v\n", math.Abs(float64(x[1500]-x[500])), err)
	// Output: 1000 <nil>
}

// Section 2.5.
func TestTheCubicPenaltyPutsACompleteGraphEvenlyOnACircle(t *testing.T) {
	const n = 20
	term := randomPairs(rand.New(rand.NewPCG(1, 1)), n, n*(n-1)/2)
	term.Function = Power(3)
	x, _, err := Problem{n, 2, []Term{term}}.Solve(t.Context(), 1, Options{Constraint: Standardized(), Iterations: 2000, Tolerance: -1})
	var angles []float64
	for at := range slices.Chunk(x, 2) {
		if angles = append(angles, math.Atan2(float64(at[1]), float64(at[0]))); math.Abs(math.Hypot(float64(at[0]), float64(at[1]))-math.Sqrt2) > 0.01 {
			t.Fatalf("%v is not on the circle; %v", at, err)
		}
	}
	slices.Sort(angles)
	for k, angle := range angles[1:] {
		if gap := (angle - angles[k]) / (2 * math.Pi / n); math.Abs(gap-1) > 0.1 {
			t.Errorf("gap %d is %v of an even one", k, gap)
		}
	}
}

func TestIllPosedProblemsAreRefusedWithTheRemedy(t *testing.T) {
	for remedy, weight := range map[string]float32{"negative weight": 1, "positive weight": -1} {
		p := Problem{3, 1, []Term{{I: []int32{0, 1}, J: []int32{1, 2}, Weight: []float32{weight, weight}, Function: Log1p(2)}}}
		if _, _, err := p.Solve(t.Context(), 1, Options{Constraint: Centered()}); !errors.Is(err, ErrIllPosed) || !strings.Contains(err.Error(), remedy) {
			t.Errorf("got %v", err)
		}
		if _, _, err := p.Solve(t.Context(), 1, Options{Constraint: Standardized()}); err != nil {
			t.Error(err)
		}
	}
}

func TestACancelledSolveReportsTheValueOfWhatItLeaves(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	obj, x := mustObjective(t, Problem{200, 2, []Term{randomPairs(r, 200, 900)}}), uniform(r, 400, -1, 1)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Minimize(ctx, obj, x, 2, Options{Constraint: Standardized(), Progress: func(done int, _ float64) {
		if done == 3 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || result.Stop != Cancelled || result.Iterations != 3 || result.Value != obj.Eval(ctx, x, make([]float32, 400)) {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	pair := Term{I: []int32{0}, J: []int32{1}, Function: Power(2)}
	for want, p := range map[string]Problem{
		"at least one pair":      {3, 2, nil},
		"not two of the 3 items": {3, 2, []Term{{I: []int32{0}, J: []int32{3}, Function: Power(2)}}},
		"needs Target":           {3, 2, []Term{{I: pair.I, J: pair.J, Function: KamadaKawai()}}},
		"weight or target NaN":   {3, 2, []Term{{I: pair.I, J: pair.J, Weight: []float32{float32(math.NaN())}, Function: Power(2)}}},
		"cannot be standardized": {2, 2, []Term{pair}},
	} {
		if _, _, err := p.Solve(t.Context(), 1, Options{Constraint: Standardized()}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
