package layout

import (
	"cmp"
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/spectral"
)

// Options translates checked settings for the solver.
func Options(s api.Settings) recipe.Options {
	opt := recipe.Options{
		Distances: s.Preserve == api.Distances, EdgesOnly: s.Pairs == "edges", Standardized: s.Constraint == "standardized",
		Cosine: s.Metric == api.Cosine, Dim: s.Dim, Seed: uint64(s.Seed),
		Method: s.Method, K: s.K, Normalized: s.Normalized, Kernel: kernelOf(s.Kernel),
		T: s.T, Sample: s.Sample, Net: s.Net, Prefix: s.Prefix, Level: s.Level, Restarts: s.Restarts, Rough: s.Polish != nil && !*s.Polish,
	}
	// nil asks for the tuned default, which the recipes know more about.
	unless := func(f, tuned api.Function, function func(api.Function) solver.Function) solver.Function {
		if f.String() == tuned.String() {
			return nil
		}
		return function(f)
	}
	tuned := api.DefaultSettings()
	opt.Attractive = unless(s.Attractive, tuned.Attractive, Penalty)
	opt.Repulsive = unless(s.Repulsive, tuned.Repulsive, Repulsion)
	opt.Loss = unless(s.Loss, tuned.Loss, Loss)
	return opt
}

// Penalty returns the one that a checked setting names.
func Penalty(f api.Function) solver.Function {
	switch p := f.Params; f.Name {
	case "linear":
		return solver.Power(1)
	case "quadratic":
		return solver.Power(2)
	case "cubic":
		return solver.Power(3)
	case "power":
		return solver.Power(p["exponent"])
	case "huber":
		return solver.Huber(p["threshold"])
	case "logistic":
		return solver.Logistic(p["threshold"], p["alpha"])
	case "sigmoid":
		return solver.Sigmoid(p["threshold"], p["alpha"])
	case "hinge":
		return solver.Hinge(p["threshold"], p["margin"])
	case "log1p":
		return solver.Log1p(p["exponent"])
	case "log":
		return solver.Log(p["exponent"])
	case "inverse-power":
		return solver.InversePower(p["exponent"])
	case "log-ratio":
		return solver.LogRatio(p["exponent"], p["floor"])
	}
	return none{}
}

// Repulsion is Penalty for pairs that repel, whatever the sign of the weights that it is given.
func Repulsion(f api.Function) solver.Function {
	if f.Name != "hinge" {
		return Penalty(f)
	}
	reach := f.Params["threshold"] + f.Params["margin"]
	return solver.Penalty(func(d float64) (float64, float64) {
		if d < reach {
			return d - reach, 1
		}
		return 0, 0
	})
}

type none struct{}

func (none) Eval(sq, _, _ []float32) float64 {
	clear(sq)
	return 0
}

// Loss returns the one that a checked setting names.
func Loss(f api.Function) solver.Function {
	switch p := f.Params; f.Name {
	case "sammon":
		return solver.Sammon()
	case "quadratic":
		return solver.QuadraticLoss()
	case "cubic":
		return solver.PowerLoss(3)
	case "power":
		return solver.PowerLoss(p["exponent"])
	case "huber":
		return solver.HuberLoss(p["threshold"])
	case "absolute":
		return solver.AbsoluteLoss()
	case "logistic":
		return solver.LogisticLoss()
	case "fractional":
		return solver.Fractional()
	case "soft-fractional":
		return solver.SoftFractional(p["gamma"])
	}
	return solver.KamadaKawai()
}

func kernelOf(f api.Function) spectral.Kernel {
	switch p := f.Params; {
	case f.Name == "linear":
		return spectral.Polynomial(1, 1, 0)
	case f.Name == "polynomial":
		degree, gamma, offset := math.Round(p["degree"]), p["gamma"], p["offset"]
		return func(a, b []float32) float64 {
			return spectral.Polynomial(degree, cmp.Or(gamma, 1/float64(len(a))), offset)(a, b)
		}
	case p["gamma"] > 0:
		return spectral.Gaussian(p["gamma"])
	}
	return nil
}

// EdgeDistortion returns the function that scores an edge whose ends lie d apart
// on the map. It is not safe for concurrent use.
func EdgeDistortion(settings api.Settings) func(d, distance float64) float64 {
	f, values := Penalty(settings.Attractive), make([]float32, 3)
	if settings.Preserve == api.Distances {
		f = Loss(settings.Loss)
	}
	return func(d, distance float64) float64 {
		if settings.Preserve == api.Distances && distance > 0 {
			d /= distance
		}
		values[0], values[1], values[2] = float32(math.Min(d*d, 1e18)), 1, 1
		return f.Eval(values[:1], values[1:2], values[2:])
	}
}
