package main

import (
	"fmt"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// randomPairs draws distinct pairs uniformly, as the paper's experiments do.
func randomPairs(n, p int, f solver.Function) solver.Term {
	term, source, seen := solver.Term{Function: f}, rng.New(1), make(map[[2]int32]bool, p)
	for len(term.I) < p {
		if i, j := int32(source.IntN(n)), int32(source.IntN(n)); i < j && !seen[[2]int32{i, j}] {
			seen[[2]int32{i, j}], term.I, term.J = true, append(term.I, i), append(term.J, j)
		}
	}
	return term
}

// optimum takes the optima from the Laplacian's eigenvalues (section 3.1), since
// those in the paper belong to its own random instances.
func (b *bench) optimum() {
	table("items", "pairs", "dim", "after 40 iterations", "time", "optimum", "above it")
	for _, n := range []int{1000, 10_000, 100_000} {
		term := randomPairs(n, 10*n, solver.Power(2))
		eigen, ok := b.peer("laplacian_eigenvalues", job{"n": n, "i": term.I, "j": term.J, "count": 101})
		for _, dim := range []int{2, 10, 100} {
			var result solver.Result
			took := timed(func() {
				var err error
				_, result, err = solver.Problem{Items: n, Dim: dim, Terms: []solver.Term{term}}.
					Solve(b.ctx, 1, solver.Options{Constraint: solver.Standardized(), Iterations: 40})
				check(err)
			})
			if !ok {
				row(n, 10*n, dim, result.Value, took, eigen.Missing)
				continue
			}
			best := 0.0
			for _, value := range eigen.x[1 : dim+1] {
				best += float64(value) / 10
			}
			row(n, 10*n, dim, fmt.Sprintf("%.4g", result.Value), took, fmt.Sprintf("%.4g", best), excess(result.Value, best))
		}
	}
}

// stochastic is the small experiment of section 7.3: one instance, from 100 starts.
func (b *bench) stochastic() {
	const n, p, dim, starts = 1000, 10_000, 10, 100
	problem := solver.Problem{Items: n, Dim: dim, Terms: []solver.Term{randomPairs(n, p, solver.Power(2))}}
	_, best, err := problem.Solve(b.ctx, 1, solver.Options{Constraint: solver.Standardized(), Iterations: 1000})
	check(err)
	table("λ", "optimum", "300 rounds of 2 steps, mean of 100 starts", "above the optimum")
	for _, lambda := range []float64{10, 20} {
		values := make([]float64, starts)
		par.For(b.ctx, starts, func(run int) {
			x, source := make([]float32, n*dim), rng.New(uint64(run))
			source.Direction(x, 1)
			opt := solver.ProximalOptions{Rounds: 300, Weight: func(round int) float64 { return float64(round) / lambda }}
			opt.Constraint, opt.Iterations = solver.Standardized(), 2
			must(solver.Proximal(par.Serial(b.ctx), problem.Batches(p/10, 1), x, dim, opt))
			values[run] = must(problem.Objective()).Eval(b.ctx, x, make([]float32, len(x)))
		})
		row(lambda, fmt.Sprintf("%.4g", best.Value), fmt.Sprintf("%.4g", mean(values)), excess(mean(values), best.Value))
	}
}
