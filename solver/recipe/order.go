package recipe

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/tuning"
)

// order keeps the far parts of a map in the order that their vectors have. Links between neighbours
// say nothing of that, least of all for clusters that no link joins.
//
// The nodes are cut into cells along their links, and the cells' centres are weakly drawn to target
// distances. The targets follow the ranks of the distances among the vectors, and are spread as
// those within a disc are. So they ask for a map of the usual size, whatever the vectors' scale,
// and a far outlier takes no more room than any other cluster.
type order struct {
	objective.Cells // by node, at full strength
}

// newOrder returns nil if there are too few vectors for an order.
func newOrder(ctx context.Context, g *graph.Frozen, vectors [][]float32, opt Options) *order {
	if vectors == nil || !sameLength(vectors) {
		return nil
	}
	of, count := cutIntoCells(ctx, g, vectors)
	if count < 3 {
		return nil
	}
	o := &order{objective.Cells{Scale: tuning.Order, Stretch: 1, Dim: opt.Dim, Of: of, Sizes: make([]float64, count)}}
	for _, cell := range of {
		if cell >= 0 {
			o.Sizes[cell]++
		}
	}
	par.Do(ctx,
		func() { o.setTargets(ctx, o.meanVectors(ctx, vectors, opt.Cosine), tuning.Radius(g.Nodes())) },
		func() { o.setWeights(ctx, g) })
	return o
}

func sameLength(vectors [][]float32) bool {
	length := 0
	return !slices.ContainsFunc(vectors, func(v []float32) bool {
		length = cmp.Or(length, len(v))
		return len(v) != 0 && len(v) != length
	})
}

// setTargets gives the pairs of cells, from the closest on, the distances of as many pairs of
// points in a disc with some root-mean-square radius.
func (o *order) setTargets(ctx context.Context, means [][]float32, radius float64) {
	type pair struct {
		a, b  int
		apart float64
	}
	count := len(means)
	var pairs []pair
	closer, all := 0.0, 0.0 // pairs of nodes
	for a, size := range o.Sizes {
		closer += size * size / 2
		all += size * size / 2
		for b := range a {
			pairs = append(pairs, pair{a: a, b: b})
			all += size * o.Sizes[b]
		}
	}
	par.Ranges(ctx, len(pairs), 256, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			pairs[k].apart = kernel.Apart(means[pairs[k].a], means[pairs[k].b], 1, 1)
		}
	})
	slices.SortFunc(pairs, func(p, q pair) int { return cmp.Or(cmp.Compare(p.apart, q.apart), p.a-q.a, p.b-q.b) })
	o.Targets = make([]float32, count*count)
	shares := make([]float64, len(pairs)) // of the pairs of nodes that are closer
	for k, p := range pairs {
		weight := o.Sizes[p.a] * o.Sizes[p.b]
		shares[k] = (closer + weight/2) / all
		closer += weight
	}
	// The more the distances vary, the more the vectors lie along a line, and the map should too.
	quartile := func(share float64) float64 {
		k, _ := slices.BinarySearch(shares, share)
		return math.Sqrt(pairs[min(k, len(pairs)-1)].apart)
	}
	inDisc, onLine := discQuantile(0.25)/discQuantile(0.75), lineQuantile(0.25)/lineQuantile(0.75)
	linear := min(max((inDisc-quartile(0.25)/max(quartile(0.75), math.SmallestNonzeroFloat64))/(inDisc-onLine), 0), 1)
	par.Ranges(ctx, len(pairs), 256, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			p, target := pairs[k], float32(radius*((1-linear)*discQuantile(shares[k])+linear*lineQuantile(shares[k])))
			o.Targets[p.a*count+p.b], o.Targets[p.b*count+p.a] = target, target
		}
	})
}

// setWeights makes a pair of cells count most where no path of firm links joins it, and least where
// only a long path does. There the links know better: they unroll a surface, whose far parts may be
// close among the vectors.
func (o *order) setWeights(ctx context.Context, g *graph.Frozen) {
	const firm = 0.01  // of the weight of all links in the smaller cell
	const longPath = 3 // steps from cell to cell
	count := len(o.Sizes)
	between, total := o.linksBetween(ctx, g), make([]float64, count)
	for a := range total {
		total[a] = floats.Sum(between[a*count:][:count])
	}
	linkedBy := func(least float64) *graph.Frozen {
		cells := &graph.Frozen{Start: []int{0}}
		for a := range count {
			for b := range count {
				if a != b && between[a*count+b] > least*min(total[a], total[b]) {
					cells.To = append(cells.To, int32(b))
				}
			}
			cells.Start = append(cells.Start, len(cells.To))
		}
		return cells
	}
	part, _ := linkedBy(firm).Labels(ctx)
	paths := linkedBy(0).Paths()
	for a := range int32(count) {
		_, steps := paths.From(a, 0)
		for b := range count {
			weight := float32(1)
			if part[a] != part[b] {
				weight = tuning.Unlinked
			} else if steps[b] > longPath {
				weight = tuning.Roundabout
			}
			o.Weights = append(o.Weights, weight)
		}
	}
}

// linksBetween returns the matrix of the weights of the links that attract, from cell to cell.
func (o *order) linksBetween(ctx context.Context, g *graph.Frozen) []float64 {
	count := len(o.Sizes)
	parts := par.Map(ctx, len(o.Of), max(4096, count*count/4, len(o.Of)/64), func(lo, hi int) []float64 {
		between := make([]float64, count*count)
		for i := lo; i < hi; i++ {
			for a, k := o.Of[i], g.Start[i]; a >= 0 && k < g.Start[i+1]; k++ {
				if b := o.Of[g.To[k]]; b >= 0 && g.WeightAt(k) > 0 {
					between[int(a)*count+int(b)] += float64(g.WeightAt(k))
				}
			}
		}
		return between
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}

// lineQuantile is discQuantile for points on a line.
func lineQuantile(share float64) float64 { return math.Sqrt(12) * (1 - math.Sqrt(1-share)) }

// discQuantile returns the distance that a share of the pairs of points in a disc do not exceed. Their
// root-mean-square radius is 1.
func discQuantile(share float64) float64 {
	low, high := 0.0, 2.0
	for range 20 {
		d := (low + high) / 2
		within := 1 + 2/math.Pi*((d*d-1)*math.Acos(d/2)-d/2*(1+d*d/2)*math.Sqrt(1-d*d/4))
		if within < share {
			low = d
		} else {
			high = d
		}
	}
	return math.Sqrt2 * high
}

// layOut returns the best places for the cells alone, from several starts, at a radius of about 1.
func (o *order) layOut(ctx context.Context, source *rng.Source) []float32 {
	const starts = 8
	count := len(o.Sizes)
	alone := o.Cells
	alone.Scale, alone.Of = 1, make([]int32, count)
	for cell := range alone.Of {
		alone.Of[cell] = int32(cell)
	}
	tries := make([][]float32, max(1, starts*2/max(2, o.Dim)))
	for k := range tries {
		tries[k] = make([]float32, count*o.Dim)
		jitter(tries[k], 10, source)
	}
	values := par.Map(ctx, len(tries), 1, func(k, _ int) float64 {
		result, err := solver.Minimize(ctx, &weightedCells{alone}, tries[k], o.Dim, solver.Options{Iterations: 60, MinGain: 1e-4})
		if err != nil {
			return math.Inf(1)
		}
		return result.Value
	})
	best := tries[floats.MinIdx(values)]
	points.Center(best, o.Dim)
	points.Scale(best, float32(1/max(points.Radius(best, o.Dim), 1e-9)))
	return best
}

// weightedCells is the objective on the cells' centres themselves.
type weightedCells struct{ objective.Cells }

func (w *weightedCells) Eval(ctx context.Context, x, grad []float32) float64 {
	sums := slices.Clone(x)
	for k := range sums {
		sums[k] *= float32(w.Sizes[k/w.Dim])
	}
	clear(grad)
	value := w.Add(ctx, sums, grad)
	for k := range grad {
		grad[k] *= float32(w.Sizes[k/w.Dim])
	}
	return value
}

// holds reports whether any of some nodes is in a cell. A nil order holds none.
func (o *order) holds(nodes []int32) bool {
	return o != nil && slices.ContainsFunc(nodes, func(i int32) bool { return o.Of[i] >= 0 })
}

// settle turns and shifts the start of a component that the order holds to where its cells belong.
func (o *order) settle(ctx context.Context, part []float32, nodes []int32, places []float32) {
	target := make([]float32, len(part))
	var rows []int32
	for local, i := range nodes {
		if cell := o.Of[i]; cell >= 0 {
			rows = append(rows, int32(local))
			copy(points.Row(target, o.Dim, local), points.Row(places, o.Dim, cell))
		}
	}
	rigid.Align(ctx, part, target, o.Dim, rows, nil)
}
