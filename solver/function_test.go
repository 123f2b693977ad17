package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFunctionsMatchTheirFormulasAndFiniteDifferences(t *testing.T) {
	for name, c := range testFunctions {
		for _, dim := range []int{1, 2, 3, 11} {
			const n, p = 12, 45
			r := rand.New(rand.NewPCG(2, uint64(dim)))
			term := randomPairs(r, n, p)
			term.Function, term.Weight, term.Target = c.f, uniform(r, p, 0.5, 2), uniform(r, p, 0.5, 2)
			if name[0] == '-' { // under negative weights
				term.Weight = uniform(r, p, -2, -0.5)
			}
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
	"quadratic":      {Power(2), func(d, _ float64) float64 { return d * d }},
	"cubic":          {Power(3), func(d, _ float64) float64 { return d * d * d }},
	"log1p":          {Log1p(2), func(d, _ float64) float64 { return math.Log(1 + d*d) }},
	"log1p 1.5":      {Log1p(1.5), func(d, _ float64) float64 { return math.Log(1 + d*math.Sqrt(d)) }},
	"log-ratio":      {LogRatio(2, 0.1), func(d, _ float64) float64 { return math.Log((0.1 + d*d) / (1 + d*d)) }},
	"log-ratio 0":    {LogRatio(2, 0), func(d, _ float64) float64 { return math.Log(d * d / (1 + d*d)) }},
	"log-ratio 1":    {LogRatio(1, 0), func(d, _ float64) float64 { return math.Log(d / (1 + d)) }},
	"kamada-kawai":   {KamadaKawai(), func(d, t float64) float64 { return (d/t - 1) * (d/t - 1) }},
	"linear":         {Power(1), func(d, _ float64) float64 { return d }},
	"huber":          {Huber(1.2), func(d, _ float64) float64 { return map[bool]float64{true: d * d, false: 1.2 * (2*d - 1.2)}[d <= 1.2] }},
	"logistic":       {Logistic(1, 3), func(d, _ float64) float64 { return math.Log(1 + math.Exp(3*(d-1))) }},
	"sigmoid":        {Sigmoid(1, 3), func(d, _ float64) float64 { return 1 / (1 + math.Exp(-3*(d-1))) }},
	"hinge":          {Hinge(1, 0.25), func(d, _ float64) float64 { return max(0, d-0.75) }},
	"-hinge":         {Hinge(1, 0.25), func(d, _ float64) float64 { return min(0, d-1.25) }},
	"-inverse power": {InversePower(1.5), func(d, _ float64) float64 { return -1 / (d * math.Sqrt(d)) }},
	"-log":           {Log(1), func(d, _ float64) float64 { return math.Log(1 - math.Exp(-d)) }},
	"-log 2":         {PushAndPull(Power(1), Log(2)), func(d, _ float64) float64 { return math.Log(1 - math.Exp(-d*d)) }},
	"quadratic loss": {QuadraticLoss(), func(d, t float64) float64 { return (d - t) * (d - t) }},
	"sammon":         {Sammon(), func(d, t float64) float64 { return (d - t) * (d - t) / t }},
	"absolute":       {AbsoluteLoss(), func(d, t float64) float64 { return math.Abs(d - t) }},
	"power loss":     {PowerLoss(3), func(d, t float64) float64 { return math.Abs((d - t) * (d - t) * (d - t)) }},
	"logistic loss":  {LogisticLoss(), func(d, t float64) float64 { return math.Log((1 + math.Exp(math.Abs(d-t))) / 2) }},
	"fractional":     {Fractional(), func(d, t float64) float64 { return max(t/d, d/t) - 1 }},
	"huber loss": {HuberLoss(0.5), func(d, t float64) float64 {
		return map[bool]float64{true: (d - t) * (d - t), false: math.Abs(d-t) - 0.25}[math.Abs(d-t) <= 0.5]
	}},
	"soft fractional": {SoftFractional(0.5), func(d, t float64) float64 { return 2 * math.Log((math.Exp(t/d/2)+math.Exp(d/t/2))/(2*math.Exp(0.5))) }},
	"a user's loss":   {Loss(func(d, t float64) (float64, float64) { return (d - t) * (d - t), 2 * (d - t) }), func(d, t float64) float64 { return (d - t) * (d - t) }},
}

func TestPushAndPullGoesByTheSignOfEachWeight(t *testing.T) {
	term := Term{I: []int32{0, 0, 0, 0}, J: []int32{1, 1, 2, 2}, Weight: []float32{-1, 2, 1, -3}, Function: PushAndPull(Power(2), InversePower(1))}
	x := []float32{0, 2, 4}
	sum := mustObjective(t, Problem{3, 1, []Term{term}}).Eval(t.Context(), x, make([]float32, 3))
	if got := term.Distortions(x, 1); !slices.Equal(got, []float32{0.5, 8, 16, 0.75}) || sum != 25.25/4 {
		t.Errorf("got %v, and the average %v", got, sum)
	}
}
