package main

import (
	"fmt"

	"github.com/embedd/embedd/internal/rng"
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
			row(n, 10*n, dim, fmt.Sprintf("%.4g", result.Value), took, fmt.Sprintf("%.4g", best), atMost(b, excess(result.Value, best), 0.01))
		}
	}
}
