package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

func randomStart(size int) []float32 {
	x, source := make([]float32, size), rng.New(2)
	for k := range x {
		x[k] = float32(source.Normal())
	}
	return x
}

// inProcess measures work in this process. On Linux its peak memory starts anew.
func inProcess(work func()) measured {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	return measured{took: timed(work), peak: memory(os.Getpid(), "VmHWM")}
}

// pushAndPull is the problem of the paper's section 7.2: half of the pairs attract, and half repel.
func pushAndPull(n, p int) solver.Problem {
	all, half := randomPairs(n, p, nil), p/2
	return solver.Problem{Items: n, Dim: 2, Terms: []solver.Term{
		{I: all.I[:half], J: all.J[:half], Function: solver.Log1p(1.5)},
		{I: all.I[half:], J: all.J[half:], Weight: slices.Repeat([]float32{-1}, p-half), Function: solver.Log(1)},
	}}
}

// lbfgs gives both tools the same pairs and the same start.
func (b *bench) lbfgs() {
	table("problem", "iterations", "embedd", "value", "PyMDE", "its value", "times faster")
	for _, c := range []struct {
		kind          string
		n, dim, steps int
	}{{"quadratic", 1e5, 2, 40}, {"quadratic", 1e5, 10, 40}, {"quadratic", 1e4, 100, 40}, {"log1p and log", 1e5, 2, 100}} {
		name, start := fmt.Sprintf("%s, n=%d, m=%d", c.kind, c.n, c.dim), randomStart(c.n*c.dim)
		if len(b.wanted(name)) == 0 {
			continue
		}
		problem, opt := pushAndPull(c.n, 10*c.n), solver.Options{Constraint: solver.Centered(), Iterations: c.steps, Tolerance: -1}
		input := job{"n": c.n, "x0": start, "iterations": c.steps, "quadratic": c.kind == "quadratic"}
		input["i"], input["j"] = slices.Concat(problem.Terms[0].I, problem.Terms[1].I), slices.Concat(problem.Terms[0].J, problem.Terms[1].J)
		if c.kind == "quadratic" {
			problem.Dim, problem.Terms, opt.Constraint = c.dim, []solver.Term{randomPairs(c.n, 10*c.n, solver.Power(2))}, solver.Standardized()
		}
		var result solver.Result
		ours := b.repeat(func() measured {
			return inProcess(func() {
				result = must(solver.Minimize(b.ctx, must(problem.Objective()), slices.Clone(start), c.dim, opt))
			})
		})
		if peer, ok := b.timedPeer("mde_lbfgs", input); !ok {
			row(name, c.steps, ours, result.Value, peer.Missing)
		} else {
			theirs := must(problem.Objective()).Eval(b.ctx, peer.x, make([]float32, len(start)))
			row(name, c.steps, ours, fmt.Sprintf("%.5g", result.Value), peer.measured, fmt.Sprintf("%.5g", theirs), ratio(peer.took, ours.took))
		}
	}
}

// fetch reads both ends of the pairs, and does no more with them than it must.
func fetch(x [][2]float32, i, j []int32) float64 {
	var a, b, c, d float32
	for k, from := range i {
		p, q := x[from], x[j[k]]
		a, b, c, d = a+p[0], b+p[1], c+q[0], d+q[1]
	}
	return float64(a + b + c + d)
}

// gradient sets one value and gradient beside a loop that only fetches the same coordinates.
func (b *bench) gradient() {
	const n, pairs = 100_000, 1_000_000
	problem, x, rows := pushAndPull(n, pairs), randomStart(2*n), make([][2]float32, n)
	for i := range rows {
		rows[i] = [2]float32(x[2*i:])
	}
	objective, grad := must(problem.Objective()), make([]float32, len(x))
	var evaluating, fetching []time.Duration
	for range 100 * b.runs {
		evaluating = append(evaluating, timed(func() { objective.Eval(b.ctx, x, grad) }))
		fetching = append(fetching, timed(func() {
			par.Sum(b.ctx, len(problem.Terms), 1, func(t, _ int) float64 { return fetch(rows, problem.Terms[t].I, problem.Terms[t].J) })
		}))
	}
	table("pairs", "value and gradient", "fetching their coordinates", "ratio")
	row(pairs, median(evaluating), median(fetching), ratio(median(evaluating), median(fetching)))
}

// large is the very large problem of the paper's section 7.3.
func (b *bench) large() {
	const n, pairs, dim, batches = 100_000, 10_000_000, 100, 10
	all, x := randomPairs(n, pairs, solver.Power(2)), randomStart(n*dim)
	objective := func(lo, hi int) (solver.Objective, error) {
		return solver.Problem{Items: n, Dim: dim, Terms: []solver.Term{{I: all.I[lo:hi], J: all.J[lo:hi], Function: all.Function}}}.Objective()
	}
	m := inProcess(func() {
		must(solver.Proximal(b.ctx, func(round int) (solver.Objective, error) {
			return objective(round%batches*pairs/batches, (round%batches+1)*pairs/batches)
		}, x, dim, solver.ProximalOptions{Rounds: 40, Options: solver.Options{Constraint: solver.Standardized(), Iterations: 10}}))
	})
	table("items", "pairs", "dim", "40 rounds of 10 steps", "average distortion", "in the paper")
	row(n, pairs, dim, m, fmt.Sprintf("%.2f", must(objective(0, pairs)).Eval(b.ctx, x, make([]float32, len(x)))), "157.94")
}
