package stress

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// GreedyOptions steer Greedy. The zero value works.
type GreedyOptions struct {
	// Side is the number of the net's points along a diameter, made odd. 0 means 129 on a line,
	// 21 in the plane and 11 in space.
	Side int
	// Radius is that of the net. 0 means the greatest distance from the first item.
	Radius float64
	// Prefix is the number of items that are placed by brute force. 0 means 3, or 2 on more
	// than 300 items.
	Prefix int
	// Restarts is the number of random orders to try. 0 means 10, or 1 on more than 1,000 items.
	Restarts int
	// Polish has each result improved by gradient steps, off the net.
	Polish bool
	// Weights are those of the items, and multiply their pairs. Only their ratios matter.
	Weights []float32
	Seed    uint64
	// Progress, if set, is told what share is done.
	Progress func(share float64)
}

// Greedy is the approximation scheme of Demaine, Hesterberg, Koehler, Lynch and Urschel (2021).
// It takes the items in random order, tries every way of putting the first few on a net, and
// puts each of the others on the point that suits those before it best. The first lies at the
// centre, the second on an axis and the third in a half-plane, which removes the symmetries.
// It takes up to 5,000 items in up to 3 dimensions.
func Greedy(ctx context.Context, p *Problem, opt GreedyOptions) (x []float32, result NetResult, err error) {
	if err := p.check("greedy"); err != nil {
		return nil, result, err
	}
	if p, err = p.weighted(opt.Weights); err != nil {
		return nil, result, err
	}
	g, err := newGreedy(p, &opt)
	if err != nil {
		return nil, result, err
	}
	source := rng.New(opt.Seed)
	result = NetResult{Value: math.Inf(1), OnNet: math.Inf(1)}
	for restart := range opt.Restarts {
		order := source.Perm(p.Items)
		spacing := cmp.Or(opt.Radius, float64(slices.Max(points.Row(p.Distance, p.Items, order[0]))), 1) / float64(opt.Side/2)
		found := points.Gather(g.net, p.Dim, g.search(ctx, order, float32(spacing)))
		points.Scale(found, float32(spacing))
		if result.OnNet = min(result.OnNet, p.Value(ctx, found)); opt.Polish {
			found, err = p.polish(ctx, found, spacing, &source)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, result, err
		}
		if value := p.Value(ctx, found); value < result.Value {
			x, result.Value, result.Spacing, result.Net = found, value, spacing, slices.Clone(g.net)
			points.Scale(result.Net, float32(spacing))
		}
		if opt.Progress != nil {
			opt.Progress(float64(restart+1) / float64(opt.Restarts))
		}
	}
	return x, result, nil
}

// weighted returns the problem with the items' weights in those of the pairs (equation 2 of the paper).
func (p *Problem) weighted(weights []float32) (*Problem, error) {
	if weights == nil {
		return p, nil
	}
	if len(weights) != p.Items || !points.Finite(weights) || slices.Min(weights) < 0 || slices.Max(weights) == 0 {
		return nil, fmt.Errorf("stress: %d items need as many weights, none negative and not all 0", p.Items)
	}
	out, mean := &Problem{p.Items, p.Dim, p.Distance, slices.Clone(p.Weight)}, points.Mean(weights, 1)[0]
	for k := range out.Weight {
		out.Weight[k] *= weights[k/p.Items] / mean * (weights[k%p.Items] / mean)
	}
	return out, nil
}

// greedy has the net in steps of 1.
type greedy struct {
	*Problem
	net            []float32
	apart, squares [][]float32 // between its points
	choices        [][]int32   // for each item of the prefix
	ways           int
}

func newGreedy(p *Problem, opt *GreedyOptions) (*greedy, error) {
	const mostPoints, mostWork = 5000, 2e11
	if p.Dim > 3 {
		return nil, fmt.Errorf("stress: %w: greedy takes up to 3 dimensions; use proximal", methods.ErrUnfit)
	}
	opt.Side = max(3, cmp.Or(opt.Side, []int{129, 21, 11}[p.Dim-1])|1)
	opt.Prefix = min(p.Items, max(1, cmp.Or(opt.Prefix, map[bool]int{true: 3, false: 2}[p.Items <= 300])))
	opt.Restarts = max(1, cmp.Or(opt.Restarts, map[bool]int{true: 10, false: 1}[p.Items <= 1000]))
	if math.Pow(float64(opt.Side), float64(p.Dim)) > mostPoints {
		return nil, fmt.Errorf("stress: %w: greedy takes a net of up to %d points; choose a smaller one, or use proximal", methods.ErrUnfit, mostPoints)
	}
	g, reach := &greedy{Problem: p, choices: make([][]int32, opt.Prefix)}, float64(opt.Side/2)
	for at := range slices.Chunk(grid(opt.Side, p.Dim, -reach, 1), p.Dim) {
		if points.Distance(at, make([]float32, p.Dim)) > reach {
			continue
		}
		for k := range g.choices {
			// The item k has no extent beyond k axes, and lies on one side of the last.
			if k > p.Dim || !slices.ContainsFunc(at[k:], func(v float32) bool { return v != 0 }) && (k == 0 || at[k-1] >= 0) {
				g.choices[k] = append(g.choices[k], int32(len(g.net)/p.Dim))
			}
		}
		g.net = append(g.net, at...)
	}
	size, n, ways := float64(len(g.net)/p.Dim), float64(p.Items), 1.0
	for _, choices := range g.choices {
		ways *= float64(len(choices))
	}
	if float64(opt.Restarts)*ways*(n*n+n*min(n, size)*size/8) > mostWork {
		return nil, fmt.Errorf("stress: %w: greedy would try %.3g prefixes in each of %d restarts; choose a smaller prefix or net, or use proximal", methods.ErrUnfit, ways, opt.Restarts)
	}
	g.ways = int(ways)
	for a := range slices.Chunk(g.net, p.Dim) {
		var apart, squares []float32
		for b := range slices.Chunk(g.net, p.Dim) {
			apart, squares = append(apart, float32(points.Distance(a, b))), append(squares, float32(points.Squared(a, b)))
		}
		g.apart, g.squares = append(g.apart, apart), append(g.squares, squares)
	}
	return g, nil
}

// search returns each item's point in the best completion.
func (g *greedy) search(ctx context.Context, order []int32, spacing float32) []int32 {
	costs := make([]float64, g.ways)
	par.For(ctx, g.ways, func(way int) {
		if ctx.Err() == nil {
			_, costs[way] = g.complete(order, way, spacing)
		}
	})
	best, _ := g.complete(order, slices.Index(costs, slices.Min(costs)), spacing)
	return best
}

// complete returns the stress too, less a constant. It sums the pairs by the point of their
// earlier end, since an item's cost at a distance d from there is a·d² + b·d.
func (g *greedy) complete(order []int32, way int, spacing float32) (at []int32, total float64) {
	size := len(g.apart)
	at, a, b, cost := make([]int32, g.Items), make([]float32, size), make([]float32, size), make([]float32, size)
	var used []int32
	for k, i := range order {
		distance, weight := points.Row(g.Distance, g.Items, i), points.Row(g.Weight, g.Items, i)
		for _, j := range order[:k] {
			a[at[j]] += weight[j]
			b[at[j]] += weight[j] * distance[j]
		}
		clear(cost)
		for _, point := range used {
			kernel.Axpy(cost, a[point]*spacing*spacing, g.squares[point], cost)
			kernel.Axpy(cost, -2*b[point]*spacing, g.apart[point], cost)
			a[point], b[point] = 0, 0
		}
		if k < len(g.choices) {
			at[i], way = g.choices[k][way%len(g.choices[k])], way/len(g.choices[k])
		} else {
			lowest := cost[0]
			for point, c := range cost {
				if c < lowest {
					at[i], lowest = int32(point), c
				}
			}
		}
		if total += float64(cost[at[i]]); !slices.Contains(used, at[i]) {
			used = append(used, at[i])
		}
	}
	return at, total
}
