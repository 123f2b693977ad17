package recipe

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/tuning"
)

// distances fits map distances to path lengths. No path joins two components,
// so each is solved by itself and they are then packed.
type distances struct {
	opt        Options
	nodes      int
	lengths    tuning.Lengths
	length     float64      // on the map, of one unit of the lengths
	components []*component // the largest first
	layOut     func(context.Context, *component) ([]float32, error)
}

// keptBytes bounds the tables of path lengths that a plan keeps between calls.
const keptBytes = 2 * denseLimit * denseLimit

func newDistances(ctx context.Context, task Task, opt Options) *distances {
	stiffness := stiffnessOf(opt.Loss)
	opt.Loss = or(opt.Loss, tuning.Loss())
	p := &distances{opt: opt, nodes: task.Graph.Nodes(), lengths: tuning.LengthsOf(task.Graph.Distance)}
	mass, pinAt := masses(task.Weights), map[int32]int{}
	for k, i := range task.Pinned {
		pinAt[i] = k
	}
	for _, part := range p.lengths.Graph(task.Graph).Components(ctx) {
		c := &component{Component: part, opt: &p.opt, stiffness: stiffness}
		if mass != nil {
			c.mass = points.Gather(mass, 1, part.Nodes)
		}
		c.vectors = newVectorPaths(part, task.Vectors, opt.Cosine, p.lengths)
		for local, i := range part.Nodes {
			if k, ok := pinAt[i]; ok {
				c.pins.nodes = append(c.pins.nodes, int32(local))
				c.pins.coords = append(c.pins.coords, points.Row(task.Pins, opt.Dim, k)...)
			}
		}
		p.components = append(p.components, c)
	}
	slices.SortStableFunc(p.components, func(a, b *component) int { return len(b.Nodes) - len(a.Nodes) })
	kept := 0
	for k, c := range p.components {
		c.largest = k == 0
		if n := len(c.Nodes); n > smallComponent && n <= denseLimit {
			kept += 2 * n * n
			c.keep = kept <= keptBytes
		}
	}
	p.layOut = func(ctx context.Context, c *component) ([]float32, error) { return c.solve(ctx) }
	p.setUnit(p.lengths.Unit)
	if opt.Standardized {
		p.setUnit(solver.NaturalLength(p.nodes, opt.Dim) / p.components[0].usualLength())
		p.components[0].standardized = len(p.components) == 1
	}
	return p
}

func (p *distances) unit() float64 { return p.length }

func (p *distances) setUnit(length float64) {
	p.length = length
	for _, c := range p.components {
		c.unit = length
	}
}

// smallComponent is the size up to which components are solved side by side,
// on one thread each.
const smallComponent = 512

// each runs task on every component and reports progress by their nodes.
func (p *distances) each(ctx context.Context, progress func(float64), task func(ctx context.Context, k int, c *component) error) error {
	large, done := 0, 0
	for ; large < len(p.components) && len(p.components[large].Nodes) > smallComponent; large++ {
		c := p.components[large]
		c.progress = func(share float64) {
			progress((float64(done) + share*float64(len(c.Nodes))) / float64(p.nodes))
		}
		if err := task(ctx, large, c); err != nil {
			return err
		}
		done += len(c.Nodes)
	}
	failures, serial := make([]error, len(p.components)-large), par.Serial(ctx)
	par.For(ctx, len(failures), func(k int) {
		if ctx.Err() == nil {
			failures[k] = task(serial, large+k, p.components[large+k])
		}
	})
	progress(1)
	if err := ctx.Err(); err != nil {
		return err
	}
	return errors.Join(failures...)
}

func (p *distances) solve(ctx context.Context) ([]float32, int, error) {
	x := make([]float32, p.nodes*p.opt.Dim)
	err := p.each(ctx, p.opt.Progress, func(ctx context.Context, _ int, c *component) error {
		part, err := p.layOut(ctx, c)
		if err == nil {
			points.Scatter(x, part, p.opt.Dim, c.Nodes)
		}
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	p.arrange(x)
	if p.opt.Standardized {
		solver.Standardized().Project(ctx, x, p.opt.Dim)
	} else if !slices.ContainsFunc(p.components, (*component).pinned) {
		points.Center(x, p.opt.Dim)
	}
	return x, p.components[0].rounds(1), nil
}

func (p *distances) refine(ctx context.Context, x []float32, r Refinement) (int, error) {
	err := p.each(ctx, p.opt.Progress, func(ctx context.Context, _ int, c *component) error {
		part, own := points.Gather(x, p.opt.Dim, c.Nodes), Refinement{Freedom: r.Freedom}
		if r.Hold != nil {
			own.Hold = points.Gather(r.Hold, 1, c.Nodes)
		}
		before := slices.Clone(part)
		if err := c.refine(ctx, part, own); err != nil {
			return err
		}
		// A tangle in a minor component hardly shows in the whole map's distortion,
		// so nobody else would replace it.
		if len(c.Nodes) <= p.nodes/4 && (own.Hold == nil || slices.Contains(own.Hold, 0)) {
			if err := c.challenge(ctx, part, before); err != nil {
				return err
			}
		}
		points.Scatter(x, part, p.opt.Dim, c.Nodes)
		return nil
	})
	if p.opt.Standardized {
		p.separate(x, nil)
		solver.Standardized().Project(ctx, x, p.opt.Dim)
	}
	return p.components[0].rounds(r.Freedom), err
}

func (p *distances) distortion(ctx context.Context, x []float32) float64 {
	sums := make([]float64, len(p.components))
	err := p.each(ctx, func(float64) {}, func(ctx context.Context, k int, c *component) error {
		sums[k] = c.distortion(ctx, points.Gather(x, p.opt.Dim, c.Nodes))
		return nil
	})
	if err != nil {
		return math.NaN()
	}
	var sum, pairs float64
	for k, c := range p.components {
		sum, pairs = sum+sums[k], pairs+c.pairs()
	}
	return sum / max(pairs, 1)
}

// align judges the orientation by the component with the most known nodes.
func (p *distances) align(ctx context.Context, x, target []float32, known []bool) (aligned bool) {
	if p.opt.Standardized {
		return rigid.Align(ctx, x, target, p.opt.Dim, marked(known), make([]float32, p.opt.Dim))
	}
	most, total := 0, 0
	for _, c := range p.components {
		var rows []int32
		for local, i := range c.Nodes {
			if known[i] {
				rows = append(rows, int32(local))
			}
		}
		part := points.Gather(x, p.opt.Dim, c.Nodes)
		fixed := c.align(ctx, part, points.Gather(target, p.opt.Dim, c.Nodes), rows)
		points.Scatter(x, part, p.opt.Dim, c.Nodes)
		total += len(rows)
		if len(rows) > most {
			aligned, most = fixed, len(rows)
		}
	}
	p.separate(x, known)
	// Many small components fix a frame together, though none does alone.
	return aligned || total > most && total > p.opt.Dim
}
