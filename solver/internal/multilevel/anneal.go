package multilevel

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
)

// annealer lays out a level from random starts by stochastic gradient descent on the stress, a pair
// at a time and with falling steps (Zheng, Pawar and Goodman, 2019). The noise of the early steps
// shakes the layout out of shallow minima. Any number of goroutines may run it.
type annealer struct {
	nodes, dim int
	terms      []term  // in random order
	usual      float64 // the median length
}

// term is a pair. Each end is moved in proportion to the mass of the other.
type term struct {
	i, j         int32
	length       float32
	pullI, pullJ float32
}

func newAnnealer(l *level, source rng.Source) *annealer {
	n := len(l.nodes)
	a := &annealer{nodes: n, dim: l.Dim, terms: make([]term, n*(n-1)/2)}
	places, row := source.Perm(len(a.terms)), make([]float32, n)
	var lengths []float32
	for i := range n {
		l.Pairs.Targets(row, i)
		for j, length := range row[:i] {
			a.terms[places[len(lengths)]] = term{
				i: int32(i), j: int32(j), length: length,
				pullI: l.Mass[j] / (length * length), pullJ: l.Mass[i] / (length * length),
			}
			lengths = append(lengths, length)
		}
	}
	slices.Sort(lengths)
	a.usual = float64(lengths[len(lengths)/2])
	return a
}

// run returns one layout.
func (a *annealer) run(source rng.Source) []float32 {
	const (
		epochs  = 10
		cooling = 0.01 // the last step over the first, which puts a usual pair right at once
		batch   = 32   // terms that stay together when their order is shuffled
	)
	x := make([][MaxDim]float32, a.nodes) // the coordinates beyond dim stay 0
	for i := range x {
		source.Direction(x[i][:a.dim], a.usual*source.Float())
	}
	order := source.Perm((len(a.terms) + batch - 1) / batch)
	for epoch := range epochs {
		step := float32(a.usual * a.usual * math.Pow(cooling, float64(epoch)/(epochs-1)))
		source.Shuffle(order)
		for _, k := range order {
			relax(x, a.terms[batch*k:min(len(a.terms), batch*int(k+1))], step)
		}
	}
	flat := make([]float32, 0, a.nodes*a.dim)
	for i := range x {
		flat = append(flat, x[i][:a.dim]...)
	}
	return flat
}

// relax moves each pair toward its length, and never past it.
func relax(x [][MaxDim]float32, terms []term, step float32) {
	for _, t := range terms {
		p, q := &x[t.i], &x[t.j]
		u, v, w := p[0]-q[0], p[1]-q[1], p[2]-q[2]
		apart := float32(math.Sqrt(float64(u*u + v*v + w*w + 1e-20)))
		move := step * (apart - t.length) / (apart * max(step*(t.pullI+t.pullJ), 2))
		moveI, moveJ := move*t.pullI, move*t.pullJ
		p[0], p[1], p[2] = p[0]-moveI*u, p[1]-moveI*v, p[2]-moveI*w
		q[0], q[1], q[2] = q[0]+moveJ*u, q[1]+moveJ*v, q[2]+moveJ*w
	}
}
