package stress

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// SheraliAdamsOptions steer SheraliAdams. The zero value works.
type SheraliAdamsOptions struct {
	// Level is the number of items in each local distribution, from 2. 0 means 3.
	Level int
	// Side is the number of the net's points along each axis, which spans the greatest distance.
	// 0 chooses one that suits the distances, and takes some seconds at most.
	Side int
	// Restarts is the number of roundings. 0 means 10.
	Restarts int
	// Polish has the result improved by gradient steps, off the net.
	Polish bool
	Seed   uint64
	// Progress, if set, is told what share is done, and the bound so far.
	Progress func(share, bound float64)
}

// SheraliAdamsResult adds a lower bound.
type SheraliAdamsResult struct {
	NetResult
	// Bound is at most the stress of any embedding that puts each item on a point of Net,
	// also when the solve was cancelled. An embedding off the net may lie below it.
	Bound float64
}

// mostVariables bounds the program, at 16 bytes each.
const mostVariables = 12e6

// SheraliAdams solves the linear program of that hierarchy over a net, and rounds it by
// conditioning (Bakshi, Cohen-Addad, Hopkins, Jayaram and Lattanzi, 2024). It has a distribution
// over the net for each set of Level items, and all agree where they overlap. At the level of
// all items the bound is the optimum on the net.
//
// It takes up to 20 items, and 12 million variables: C(items, Level)·Side^(Dim·Level).
func SheraliAdams(ctx context.Context, p *Problem, opt SheraliAdamsOptions) (x []float32, result SheraliAdamsResult, err error) {
	if err := p.check("sherali-adams"); err != nil || p.Items == 1 {
		return make([]float32, max(p.Dim, 0)), result, err
	}
	level, longest := min(p.Items, max(2, cmp.Or(opt.Level, 3))), cmp.Or(float64(slices.Max(p.Distance)), 1)
	side := max(2, opt.Side)
	if opt.Side == 0 {
		side = p.suitedSide(level, longest)
	}
	if size := p.variables(level, side); size > mostVariables {
		return nil, result, fmt.Errorf("stress: %w: sherali-adams would have %.3g variables, and takes %.3g; choose a lower level or a smaller net, or use greedy",
			methods.ErrUnfit, size, mostVariables)
	}
	result.Spacing = longest / float64(side-1)
	result.Net = grid(side, p.Dim, 0, result.Spacing)

	// Each level starts from the one below, and so cannot end lower.
	r := pairwise(p, result.Net)
	for {
		err = r.tighten(ctx, func(share, bound float64) {
			if result.Bound = max(result.Bound, bound); opt.Progress != nil {
				opt.Progress(map[bool]float64{true: share}[r.level == level], result.Bound)
			}
		})
		if err != nil {
			return nil, result, err
		} else if r.level == level {
			break
		}
		r = r.lifted()
	}
	source := rng.New(opt.Seed)
	result.Value, result.OnNet = math.Inf(1), math.Inf(1)
	for range max(1, cmp.Or(opt.Restarts, 10)) {
		expected, assigned := r.round(result.Net, p.Dim, &source)
		result.OnNet = min(result.OnNet, p.Value(ctx, assigned))
		for _, found := range [][]float32{assigned, expected} {
			if opt.Polish && err == nil {
				found, err = p.polish(ctx, found, result.Spacing, &source)
			}
			if value := p.Value(ctx, found); value < result.Value {
				x, result.Value = found, value
			}
		}
	}
	return x, result, err
}

// variables returns the size of the largest program on the way to a level.
func (p *Problem) variables(level, side int) (most float64) {
	for t := 2; t <= level; t++ {
		most = max(most, float64(combin.Binomial(p.Items, t))*math.Pow(float64(side), float64(p.Dim*t)))
	}
	return most
}

// suitedSide returns, of the nets that are quick to solve, the finest of those whose spacing
// divides the distances best.
func (p *Problem) suitedSide(level int, longest float64) int {
	best, lowest := 2, math.Inf(1)
	for side := 2; side <= 33 && p.variables(level, side) <= mostVariables/12; side++ {
		misfit := 0.0
		for _, d := range p.Distance {
			if steps := float64(d) / longest * float64(side-1); d > 0 {
				misfit += math.Pow(math.Round(steps)/steps-1, 2)
			}
		}
		if misfit <= lowest+1e-9 {
			best, lowest = side, misfit
		}
	}
	return best
}

// round conditions on a sample for all but two of a level's items, and returns where each item is
// then expected, as the paper does. A net's symmetries can flatten that. So it also goes on
// conditioning, an item at a time, and returns the points that this assigns.
func (r *relaxation) round(net []float32, dim int, source *rng.Source) (expected, assigned []float32) {
	order, at := source.Perm(r.items), make([]int32, r.items)
	expected = make([]float32, r.items*dim)
	for k, i := range order {
		if k == r.level-2 {
			points.Scatter(expected, points.Gather(net, dim, points32(at, order[:k])), dim, order[:k])
			for _, j := range order[k:] {
				for point, chance := range r.given(j, order[:k], at) {
					points.Shift(points.Row(expected, dim, j), points.Row(net, dim, point), float32(chance))
				}
			}
		}
		if k < r.level {
			left := source.Float()
			at[i] = int32(max(0, slices.IndexFunc(r.given(i, order[:k], at), func(chance float64) bool { left -= chance; return left < 0 })))
			continue
		}
		votes := make([]float64, r.points)
		for _, some := range combin.Combinations(k, r.level-1) {
			fixed := make([]int32, len(some))
			for place, which := range some {
				fixed[place] = order[which]
			}
			for point, chance := range r.given(i, fixed, at) {
				votes[point] += math.Log(chance + 1e-9)
			}
		}
		at[i] = int32(slices.Index(votes, slices.Max(votes)))
	}
	return expected, points.Gather(net, dim, at)
}

func points32(at, items []int32) (theirs []int32) {
	for _, i := range items {
		theirs = append(theirs, at[i])
	}
	return theirs
}

// given returns an item's distribution, where fewer than a level of others are at their points.
func (r *relaxation) given(item int32, fixed, at []int32) []float64 {
	wanted := uint32(1) << item
	for _, j := range fixed {
		wanted |= 1 << j
	}
	l := r.locals[slices.IndexFunc(r.locals, func(l *local) bool { return l.set&wanted == wanted })]
	var free []int // the strides of the other items, with that of this one last
	base, own := 0, 0
	for place, j := range l.items {
		switch stride := r.stride(place); {
		case int32(j) == item:
			own = stride
		case wanted>>j&1 == 1:
			base += stride * int(at[j])
		default:
			free = append(free, stride)
		}
	}
	free = append(free, own)
	chances, digits, total := make([]float64, r.points), make([]int, len(free)), 0.0
	for more := true; more; more = next(digits, r.points) {
		index := base
		for k, digit := range digits {
			index += digit * free[k]
		}
		chances[digits[len(free)-1]] += l.chance[index]
		total += l.chance[index]
	}
	for point := range chances {
		chances[point] /= total
	}
	return chances
}
