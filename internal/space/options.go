package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/recipe"
)

// Options translates checked settings for the solver.
func Options(s api.Settings) recipe.Options {
	opt := recipe.Options{
		Distances: s.Preserve == api.Distances, EdgesOnly: s.Pairs == "edges", Standardized: s.Constraint == "standardized",
		Cosine: s.Metric == api.Cosine, Dim: s.Dim, Seed: uint64(s.Seed),
	}
	// nil asks for the tuned default, which the recipes know more about.
	unless := func(f, tuned api.Function) solver.Function {
		if f.String() == tuned.String() {
			return nil
		}
		return function(f)
	}
	tuned := api.DefaultSettings()
	opt.Attractive = unless(s.Attractive, tuned.Attractive)
	opt.Repulsive = unless(s.Repulsive, tuned.Repulsive)
	opt.Loss = unless(s.Loss, tuned.Loss)
	return opt
}

func function(f api.Function) solver.Function {
	switch p := f.Params; f.Name {
	case "log1p":
		return solver.Log1p(p["exponent"])
	case "power":
		return solver.Power(p["exponent"])
	case "quadratic":
		return solver.Power(2)
	case "log-ratio":
		return solver.LogRatio(p["exponent"], p["floor"])
	default:
		return solver.KamadaKawai()
	}
}
