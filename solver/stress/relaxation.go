package stress

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// relaxation is the dual of one level's linear program. It splits the stress among the sets of
// that many items, so that the costs of any embedding on the net add up to its stress. The sum
// of each set's least cost is then a lower bound, however the split was reached.
type relaxation struct {
	items, points, level int
	locals               []*local
}

// local belongs to one set. Its tables go by the points of its items, the last fastest.
type local struct {
	items        []int
	set          uint32
	cost, chance []float64
	// moved is the cost to add, by the place of the item that it does not depend on.
	moved [][]float64
}

func (r *relaxation) stride(place int) int {
	return int(math.Pow(float64(r.points), float64(r.level-1-place)))
}

func newRelaxation(items, points, level int) *relaxation {
	r := &relaxation{items: items, points: points, level: level}
	for _, members := range combin.Combinations(items, level) {
		l := &local{items: members, cost: make([]float64, r.stride(-1)), chance: make([]float64, r.stride(-1))}
		for _, i := range members {
			l.set, l.moved = l.set|1<<i, append(l.moved, make([]float64, r.stride(0)))
		}
		r.locals = append(r.locals, l)
	}
	return r
}

// pairwise returns level 2.
func pairwise(p *Problem, net []float32) *relaxation {
	r := newRelaxation(p.Items, len(net)/p.Dim, 2)
	for _, l := range r.locals {
		pair := l.items[0]*p.Items + l.items[1]
		for k := range l.cost {
			miss := points.Distance(points.Row(net, p.Dim, k/r.points), points.Row(net, p.Dim, k%r.points)) - float64(p.Distance[pair])
			l.cost[k] = float64(p.Weight[pair]) * miss * miss
		}
	}
	return r
}

// lifted returns the next level, with each set's costs shared among those that contain it.
func (r *relaxation) lifted() *relaxation {
	up, bySet := newRelaxation(r.items, r.points, r.level+1), map[uint32]*local{}
	for _, l := range r.locals {
		bySet[l.set] = l
	}
	for _, l := range up.locals {
		for place, i := range l.items {
			floats.AddScaled(l.moved[place], 1/float64(r.items-r.level), bySet[l.set&^(1<<i)].cost)
		}
	}
	return up
}

// across visits a table in runs, each with the run of a table that lacks the item at a place.
// Without the last item those have length 1.
func (r *relaxation) across(table, without []float64, place int, visit func(run, theirs []float64)) {
	size := r.stride(place)
	for theirs := range slices.Chunk(without, size) {
		if size == 1 {
			visit(table[:r.points], theirs)
			table = table[r.points:]
			continue
		}
		for range r.points {
			visit(table[:size], theirs)
			table = table[size:]
		}
	}
}

// settle adds what was moved to the costs, and returns the bound.
func (r *relaxation) settle(ctx context.Context) float64 {
	const rounding = 1e-12
	return par.Sum(ctx, len(r.locals), 1, func(k, _ int) float64 {
		l := r.locals[k]
		for place, moved := range l.moved {
			r.across(l.cost, moved, place, func(run, theirs []float64) {
				if len(theirs) == 1 {
					floats.AddConst(theirs[0], run)
				} else {
					floats.Add(run, theirs)
				}
			})
			clear(moved)
		}
		return floats.Min(l.cost) - rounding
	})
}

// overlap is a set with one of its items left out.
type overlap struct {
	*local
	place int
}

// tighten raises the bound by block coordinate ascent on the dual, smoothed by entropy at a
// falling temperature. Each set's distribution is proportional to exp(−cost/temperature).
func (r *relaxation) tighten(ctx context.Context, progress func(share, bound float64)) error {
	const stages, cooling, work = 36, 0.75, 1.5e9
	var shared [][]overlap
	index, scale := map[uint32]int{}, 0.0
	progress(0, r.settle(ctx))
	for _, l := range r.locals {
		scale += (floats.Sum(l.cost)/float64(len(l.cost)) - floats.Min(l.cost)) / float64(len(r.locals))
		for place, i := range l.items {
			if _, ok := index[l.set&^(1<<i)]; !ok {
				index[l.set&^(1<<i)], shared = len(shared), append(shared, nil)
			}
			shared[index[l.set&^(1<<i)]] = append(shared[index[l.set&^(1<<i)]], overlap{l, place})
		}
	}
	sweeps := int(min(max(work/float64(stages*len(r.locals)*r.level*r.stride(-1)), 2), 100))
	for stage := range stages {
		if r.level == r.items && stage < stages-1 { // there is nothing to agree with
			continue
		}
		temperature := max(scale, 1e-12) * 0.2 * math.Pow(cooling, float64(stage))
		par.For(ctx, len(r.locals), func(k int) {
			l := r.locals[k]
			least := floats.Min(l.cost)
			for at, cost := range l.cost {
				l.chance[at] = math.Exp(max((least-cost)/temperature, -100))
			}
		})
		for k := 0; k < sweeps*len(shared) && r.level < r.items && ctx.Err() == nil; k++ {
			r.agree(ctx, shared[k%len(shared)], temperature)
		}
		if progress(float64(stage+1)/stages, r.settle(ctx)); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// agree gives the sets that share all but one item the same distribution of those: the
// geometric mean of theirs. The costs that this moves add up to 0.
func (r *relaxation) agree(ctx context.Context, sets []overlap, temperature float64) {
	if r.stride(-1) < 4096 {
		ctx = par.Serial(ctx)
	}
	logs, mean := make([][]float64, len(sets)), make([]float64, r.stride(0))
	par.For(ctx, len(sets), func(k int) {
		logs[k] = make([]float64, len(mean))
		r.across(sets[k].chance, logs[k], sets[k].place, func(run, sums []float64) {
			if len(sums) == 1 {
				sums[0] = floats.Sum(run)
			} else {
				floats.Add(sums, run)
			}
		})
		for at, sum := range logs[k] {
			logs[k][at] = math.Log(max(sum, 1e-200))
		}
	})
	for _, own := range logs {
		floats.AddScaled(mean, 1/float64(len(sets)), own)
	}
	par.For(ctx, len(sets), func(k int) {
		factors := logs[k]
		for at, own := range factors {
			sets[k].moved[sets[k].place][at] -= temperature * (mean[at] - own)
			factors[at] = math.Exp(mean[at] - own)
		}
		r.across(sets[k].chance, factors, sets[k].place, func(run, factors []float64) {
			if len(factors) == 1 {
				floats.Scale(factors[0], run)
			} else {
				floats.Mul(run, factors)
			}
		})
	})
}
