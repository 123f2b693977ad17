package recipe

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/allpaths"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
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

// addList adds what listed pairs give to the curvature of their ends.
func (s stiffness) addList(curvature []float32, l objective.List) {
	for k, length := range l.Target {
		h := s.of(l.Weight[k], length)
		curvature[l.I[k]] += h
		curvature[l.J[k]] += h
	}
}

// addStars is addList for stars among nodes that have the masses.
func (s stiffness) addStars(curvature []float32, stars objective.Stars, mass []float32) {
	for k, centre := range stars.Centres {
		weight, lengths, total := stars.Weight*massOf(mass, centre), points.Row(stars.Target, stars.Size, k), float32(0)
		for m, j := range stars.Members[k*stars.Size:][:stars.Size] {
			h := s.of(weight*massOf(mass, j), lengths[m])
			curvature[j] += h
			total += h
		}
		curvature[centre] += total
	}
}

// addRow adds to the curvature of some nodes, which have the masses, what their pairs with one other node give.
func (s stiffness) addRow(curvature []float32, weight float32, mass, lengths []float32) {
	curvature = curvature[:len(lengths)]
	if s.factor == 0 && mass == nil {
		for j, length := range lengths {
			if length > 0 {
				curvature[j] += 2 * weight / (length * length)
			}
		}
		return
	}
	for j, length := range lengths {
		if length > 0 {
			curvature[j] += s.of(weight*massOf(mass, int32(j)), length)
		}
	}
}

func (s stiffness) power(length float32) float32 {
	return float32(s.factor * math.Exp(s.exponent*math.Log(float64(length))))
}

func (c *component) loss() objective.Loss {
	return objective.Loss{Func: c.opt.Loss.Eval, Stress: c.stiffness.factor == 0, Dim: c.opt.Dim, Mass: c.mass}
}

// allPairs returns the loss over every pair of the component.
func (c *component) allPairs(ctx context.Context) *objective.Curved {
	if c.all != nil {
		return c.all
	}
	n := len(c.Nodes)
	dense, curvature := objective.NewDense(n, c.loss(), c.fewHops()), make([]float32, n)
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

// fewHops reports whether every path length is a whole number that fits a byte. It does not ask for a small
// component, whose table fits the cache anyway.
func (c *component) fewHops() bool {
	return len(c.Nodes) > smallComponent && c.vectors == nil && c.Graph.Distance == nil && allpaths.Bound(c.Graph) <= math.MaxUint8
}

// eachSource calls visit, side by side, with the path lengths from each node.
func (c *component) eachSource(ctx context.Context, visit func(source int32, lengths []float32)) {
	if c.vectors == nil && len(c.Nodes) > 64 {
		allpaths.Visit(ctx, c.Graph, visit)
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
	curvature := make([]float32, g.Nodes())
	c.stiffness.addList(curvature, list)
	pairs := objective.NewPairs(len(c.Nodes), c.opt.Dim, 1, list)
	return &objective.Curved{Sum: objective.Sum{Parts: []objective.Part{pairs}}, Diagonal: curvature}
}

func (c *component) list(l *objective.List, i, j int32, weight, length float32) {
	l.I, l.J = append(l.I, i), append(l.J, j)
	l.Weight, l.Target = append(l.Weight, weight*massOf(c.mass, i)*massOf(c.mass, j)), append(l.Target, length)
}
