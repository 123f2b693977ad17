package recipe

import (
	"context"
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/pairs"
)

// direct runs a method that starts from nothing, on each component. It leaves packing and
// alignment to distances.
type direct struct {
	*distances
	task Task
}

func newDirect(ctx context.Context, task Task, opt Options) *direct {
	local := methods.Of(opt.Method).Local
	linked := task
	if local || !opt.Distances {
		linked.Vectors = nil
	}
	if local && opt.Distances && complete(task.Graph) { // a matrix of distances
		linked.Graph, _ = pairs.GraphNeighbors(context.Background(), task.Graph, opt.K)
	}
	p := &direct{distances: newDistances(ctx, linked, opt), task: task}
	if !opt.Distances { // these maps have about the radius 1
		p.setUnit(1 / math.Sqrt(float64(max(1, p.nodes))))
	}
	p.layOut = p.component
	return p
}

func (p *direct) component(ctx context.Context, c *component) ([]float32, error) {
	if len(c.Nodes) == 1 {
		return make([]float32, p.opt.Dim), nil
	}
	x, err := p.opt.implementation().layOut(p, ctx, c)
	if err != nil {
		return nil, err
	}
	c.pins.fit(ctx, x, frame{make([]float32, p.opt.Dim), 1})
	return x, nil
}

func complete(g *graph.Frozen) bool { return g.Edges() == g.Nodes()*(g.Nodes()-1)/2 }

// distances returns what gives those from one node to all, for one goroutine. If given is
// set, an edge's own counts even where a path is shorter.
func (c *component) distances(given bool) func(int32) []float32 {
	paths, row := c.ruler(), make([]float32, len(c.Nodes))
	return func(i int32) []float32 {
		if !given || !complete(c.Graph) {
			_, length := paths.From(i, 0)
			copy(row, length)
		}
		if given {
			for k := c.Graph.Start[i]; k < c.Graph.Start[i+1]; k++ {
				row[i] = 0
				row[c.Graph.To[k]] = c.Graph.DistanceAt(k)
			}
		}
		return row
	}
}

func (p *direct) vectors(c *component) [][]float32 {
	vectors := make([][]float32, len(c.Nodes))
	for local, i := range c.Nodes {
		vectors[local] = p.task.Vectors[i]
		if p.opt.Cosine {
			vectors[local] = points.Direction(vectors[local])
		}
	}
	return vectors
}

func (p *direct) refine(ctx context.Context, x []float32, _ Refinement) (int, error) {
	fresh, rounds, err := p.solve(ctx)
	if err == nil {
		known := make([]bool, p.nodes)
		for i := range known {
			known[i] = true
		}
		p.align(ctx, fresh, x, known)
		copy(x, fresh)
	}
	return rounds, err
}

func (p *direct) solve(ctx context.Context) ([]float32, int, error) {
	x, _, err := p.distances.solve(ctx)
	return x, 1, err
}

// distortion is, for the methods that preserve neighbours, the weighted mean of the squared edge lengths.
func (p *direct) distortion(ctx context.Context, x []float32) float64 {
	if p.opt.Distances {
		return p.distances.distortion(ctx, x)
	}
	g, sum, total := p.task.Graph, 0.0, math.SmallestNonzeroFloat64
	for i := range int32(p.nodes) {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			w := float64(max(g.WeightAt(k), 0))
			sum += w * points.Squared(points.Row(x, p.opt.Dim, i), points.Row(x, p.opt.Dim, g.To[k]))
			total += w
		}
	}
	return sum / total
}
