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

func TestFunctionsMatchTheirFormulasAndFiniteDifferences(t *testing.T) {
	for name, c := range testFunctions {
		for _, dim := range []int{1, 2, 3, 11} {
			const n, p = 12, 45
			r := rand.New(rand.NewPCG(2, uint64(dim)))
			term := randomPairs(r, n, p)
			term.Function, term.Weight, term.Target = c.f, uniform(r, p, 0.5, 2), uniform(r, p, 0.5, 2)
			x, grad := uniform(r, n*dim, -1.5, 1.5), make([]float32, n*dim)
			formula := func(at int, step float64) (sum float64) {
				moved := make([]float64, len(x))
				for i, v := range x {
					moved[i] = float64(v)
				}
				moved[at] += step
				for k, i := range term.I {
					d := 0.0
					for axis := range dim {
						d = math.Hypot(d, moved[int(i)*dim+axis]-moved[int(term.J[k])*dim+axis])
					}
					sum += float64(term.Weight[k]) * c.formula(d, float64(term.Target[k])) / p
				}
				return sum
			}
			obj := mustObjective(t, Problem{n, dim, []Term{term}})
			if got, want := obj.Eval(t.Context(), x, grad), formula(0, 0); math.Abs(got-want) > 1e-5*(1+math.Abs(want)) {
				t.Errorf("%s, dim %d: the value is %v, want %v", name, dim, got, want)
			}
			for at, got := range grad {
				if want := (formula(at, 1e-7) - formula(at, -1e-7)) / 2e-7; math.Abs(float64(got)-want) > 1e-4*(1+math.Abs(want)) {
					t.Errorf("%s, dim %d: derivative %d is %v, want %v", name, dim, at, got, want)
				}
			}
			clear(x)
			if value := obj.Eval(t.Context(), x, grad); !finite(value) || slices.ContainsFunc(grad, func(g float32) bool { return g != 0 }) {
				t.Errorf("%s, dim %d: coincident points give %v and %v", name, dim, value, grad)
			}
		}
	}
}

var testFunctions = map[string]struct {
	f       Function
	formula func(d, target float64) float64
}{
	"quadratic":     {Power(2), func(d, _ float64) float64 { return d * d }},
	"cubic":         {Power(3), func(d, _ float64) float64 { return d * d * d }},
	"log1p":         {Log1p(2), func(d, _ float64) float64 { return math.Log(1 + d*d) }},
	"log1p 1.5":     {Log1p(1.5), func(d, _ float64) float64 { return math.Log(1 + d*math.Sqrt(d)) }},
	"log-ratio":     {LogRatio(2, 0.1), func(d, _ float64) float64 { return math.Log((0.1 + d*d) / (1 + d*d)) }},
	"log-ratio 0":   {LogRatio(2, 0), func(d, _ float64) float64 { return math.Log(d * d / (1 + d*d)) }},
	"log-ratio 1":   {LogRatio(1, 0), func(d, _ float64) float64 { return math.Log(d / (1 + d)) }},
	"kamada-kawai":  {KamadaKawai(), func(d, t float64) float64 { return (d/t - 1) * (d/t - 1) }},
	"a user's loss": {Loss(func(d, t float64) (float64, float64) { return (d - t) * (d - t), 2 * (d - t) }), func(d, t float64) float64 { return (d - t) * (d - t) }},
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

// Each batch has a tenth of the pairs, and leaves one item in seven without any.
func TestProximalApproachesTheOptimum(t *testing.T) {
	const n, p, dim = 1000, 10_000, 10
	r := rand.New(rand.NewPCG(4, 4))
	term, x := randomPairs(r, n, p), uniform(r, n*dim, -1, 1)
	_, err := Proximal(t.Context(), func(round int) (Objective, error) {
		lo := round % 10 * p / 10
		return Problem{n, dim, []Term{{I: term.I[lo : lo+p/10], J: term.J[lo : lo+p/10], Function: term.Function}}}.Objective()
	}, x, dim, ProximalOptions{Rounds: 300, Options: Options{Constraint: Standardized(), Iterations: 10}})
	got, best := mustObjective(t, Problem{n, dim, []Term{term}}).Eval(t.Context(), x, make([]float32, len(x))), optima(n, term)[dim]
	if err != nil || got > 1.03*best {
		t.Errorf("got %v, %v; the optimum is %v", got, err, best)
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
