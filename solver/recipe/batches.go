package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/hops"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/pivot"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// stiffness gives the curvature that a pair adds to each end, as a power of its length. The
// zero value is that of the default loss, and exact along the pair.
type stiffness struct{ factor, exponent float64 }

// stiffnessOf measures a loss at two lengths.
func stiffnessOf(loss solver.Function) stiffness {
	if loss == nil {
		return stiffness{}
	}
	at := func(length float32) float64 {
		const step = 0.2
		sq := []float32{(1 - step) * (1 - step) * length * length, (1 + step) * (1 + step) * length * length}
		loss.Eval(sq, []float32{1, 1}, []float32{length, length})
		return max(float64(sq[1]*(1+step)-sq[0]*(1-step))/(2*step), 1e-9)
	}
	return stiffness{at(1), min(max(math.Log2(at(16)/at(1))/4, -3), 2)}
}

func (s stiffness) of(weight, length float32) float32 {
	if s.factor == 0 {
		return 2 * weight / (length * length)
	}
	return weight * s.power(length)
}

// total sums over the pairs of one node, whose other ends have the masses.
func (s stiffness) total(mass, lengths []float32) (sum float32) {
	if s.factor == 0 && mass == nil { // the usual case, and much of a re-solve
		return float32(2 * kernel.InverseSquares(lengths))
	}
	for j, length := range lengths {
		if length > 0 {
			sum += s.of(massOf(mass, int32(j)), length)
		}
	}
	return sum
}

func (s stiffness) power(length float32) float32 {
	return float32(s.factor * math.Exp(s.exponent*math.Log(float64(length))))
}

// allPairs returns the loss over every pair of the component.
func (c *component) allPairs(ctx context.Context) *objective.Curved {
	if c.all != nil {
		return c.all
	}
	n := len(c.Nodes)
	dense, curvature := objective.NewDense(n, c.opt.Dim, c.mass, c.opt.Loss.Eval), make([]float32, n)
	dense.Stress = c.stiffness.factor == 0
	c.eachSource(ctx, func(i int32, lengths []float32) {
		dense.SetRow(int(i), lengths)
		curvature[i] = massOf(c.mass, i) * c.stiffness.total(c.mass, lengths)
	})
	all := &objective.Curved{Sum: objective.Sum{Parts: []objective.Part{dense}}, Diagonal: curvature}
	if c.keep && ctx.Err() == nil {
		c.all = all
	}
	return all
}

// eachSource calls visit, side by side, with the path lengths from each node.
func (c *component) eachSource(ctx context.Context, visit func(source int32, lengths []float32)) {
	if c.vectors == nil && c.Graph.Distance == nil && len(c.Nodes) > 64 {
		hops.All(ctx, c.Graph, visit)
		return
	}
	par.Ranges(ctx, len(c.Nodes), 128, func(lo, hi int) {
		paths := c.ruler()
		for i := int32(lo); i < int32(hi) && ctx.Err() == nil; i++ {
			_, lengths := paths.From(i, 0)
			visit(i, lengths)
		}
	})
}

// edges returns the loss over the component's edges, by their relative weights.
func (c *component) edges() *objective.Curved {
	g, mean := c.Graph, 0.0
	for k := range g.To {
		mean += float64(g.WeightAt(k)) / float64(len(g.To))
	}
	list := objective.List{Func: c.opt.Loss.Eval}
	for i := range int32(g.Nodes()) {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if j := g.To[k]; j < i {
				c.list(&list, i, j, float32(max(float64(g.WeightAt(k))/mean, 1e-12)), g.DistanceAt(k))
			}
		}
	}
	return c.curved(make([]float32, g.Nodes()), []objective.List{list})
}

func (c *component) list(l *objective.List, i, j int32, weight, length float32) {
	l.I, l.J = append(l.I, i), append(l.J, j)
	l.Weight, l.Target = append(l.Weight, weight*massOf(c.mass, i)*massOf(c.mass, j)), append(l.Target, length)
}

// curved joins listed pairs with other parts, whose curvature is given.
func (c *component) curved(curvature []float32, lists []objective.List, parts ...objective.Part) *objective.Curved {
	for _, l := range lists {
		for k, length := range l.Target {
			curvature[l.I[k]] += c.stiffness.of(l.Weight[k], length)
			curvature[l.J[k]] += c.stiffness.of(l.Weight[k], length)
		}
	}
	parts = append(parts, objective.NewPairs(len(c.Nodes), c.opt.Dim, 1, lists...))
	return &objective.Curved{Sum: objective.Sum{Parts: parts}, Diagonal: curvature}
}

// pathSampler draws unbiased estimates of the loss over all pairs.
//
// Near pairs are few but stiff, far ones many but soft, and a uniform sample
// would miss the former. So the other nodes are ranked by their distance from a
// source and cut into shells, each eight times as large as the last. Every node
// is a source for its innermost shell, ever fewer for the outer ones, and a
// handful for all the rest. Each shell then costs the same.
type pathSampler struct {
	c      *component
	shells []int // the rank at which each ends
	inner  objective.List
	exact  []float32 // the curvature of the innermost shell
	lists  []objective.List
	far    *objective.Sources
	paths  []pivot.Ruler
}

const (
	innermost  = 8  // nodes in the first shell, with the source
	coverage   = 3  // pairs per node in each further shell
	farSources = 16 // sources for the pairs beyond the last shell
	searchers  = 4  // tasks, each with memory for one search
)

func newPathSampler(ctx context.Context, c *component) *pathSampler {
	n := len(c.Nodes)
	s := &pathSampler{c: c, far: objective.NewSources(n, c.opt.Dim, farSources, c.mass, c.opt.Loss.Eval)}
	for rank := innermost; rank < n/8; rank *= 8 {
		s.shells = append(s.shells, rank)
	}
	if c.straight() {
		s.shells = c.usefulShells(ctx, s.shells)
	}
	for range searchers {
		s.paths, s.lists = append(s.paths, c.ruler()), append(s.lists, objective.List{Func: c.opt.Loss.Eval})
	}
	s.inner.Func = c.opt.Loss.Eval
	for i := range int32(n) {
		s.listShell(&s.inner, s.paths[0], i, 1, innermost, 0.5)
	}
	s.exact = c.curved(make([]float32, n), []objective.List{s.inner}).Diagonal
	return s
}

func (s *pathSampler) listShell(l *objective.List, paths pivot.Ruler, source int32, from, to int, weight float32) {
	reached, lengths := paths.From(source, to)
	for _, j := range reached[min(from, len(reached)):] {
		s.c.list(l, source, j, weight, lengths[j])
	}
}

// draw returns a batch that is valid until the next draw. A pair can be drawn
// from either end, hence the halves in the weights.
func (s *pathSampler) draw(ctx context.Context, source rng.Source) *objective.Curved {
	n, seed := len(s.c.Nodes), source.Uint64()
	sources := make([]int32, farSources)
	par.For(ctx, searchers, func(task int) {
		own, l := rng.New(seed, uint64(task)), &s.lists[task]
		l.I, l.J, l.Weight, l.Target = l.I[:0], l.J[:0], l.Weight[:0], l.Target[:0]
		for k, end := range s.shells[1:] {
			count := 1 + coverage*n/end/searchers
			for pick := range count {
				s.listShell(l, s.paths[task], stratified(&own, n, pick*searchers+task, count*searchers),
					s.shells[k], end, float32(n)/float32(2*count*searchers))
			}
		}
		for k := task; k < farSources; k += searchers {
			sources[k] = stratified(&own, n, k, farSources)
		}
	})
	batch := s.c.curved(s.drawFar(ctx, sources), append(slices.Clone(s.lists), s.inner), s.far)
	batch.Sampled = slices.Clone(batch.Diagonal)
	for i, exact := range s.exact {
		batch.Sampled[i] = max(batch.Sampled[i]-exact, 0)
	}
	return batch
}

// stratified picks a node from the k-th of count equal runs of all n.
func stratified(source *rng.Source, n, k, count int) int32 {
	return int32(min(n-1, int((float64(k)+source.Float())*float64(n)/float64(count))))
}

// drawFar sets the pairs beyond the last shell, and returns their curvature.
func (s *pathSampler) drawFar(ctx context.Context, sources []int32) []float32 {
	var straight [][]float32
	if s.c.straight() {
		straight = s.c.vectors.fromEach(ctx, sources)
	}
	curvatures, inner := make([][]float32, searchers), s.shells[len(s.shells)-1]
	par.For(ctx, searchers, func(task int) {
		curvatures[task] = make([]float32, len(s.c.Nodes))
		for k := task; k < farSources; k += searchers {
			var reached []int32
			var lengths []float32
			if straight == nil {
				reached, lengths = s.paths[task].From(sources[k], 0)
			} else {
				reached, _ = s.paths[task].From(sources[k], inner)
				lengths = straight[k]
			}
			s.setFar(k, sources[k], lengths, reached[:inner], curvatures[task])
		}
	})
	for _, part := range curvatures[1:] {
		for i, v := range part {
			curvatures[0][i] += v
		}
	}
	return curvatures[0]
}

// setFar pairs the k-th source with all nodes but the near ones, and adds to the curvature.
func (s *pathSampler) setFar(k int, source int32, lengths []float32, near []int32, curvature []float32) {
	target, weight := s.far.Set(k, source)
	copy(target, lengths)
	for _, j := range near {
		target[j] = -1
	}
	each, total := float32(len(target))/(2*farSources), float32(0)
	for j, length := range target {
		weight[j] = each
		if length > 0 {
			h := s.c.stiffness.of(each*massOf(s.c.mass, source)*massOf(s.c.mass, int32(j)), length)
			curvature[j], total = curvature[j]+h, total+h
		}
	}
	curvature[source] += total
}
