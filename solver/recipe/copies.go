package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/tuning"
	"github.com/embedd/embedd/solver"
)

// copies preserves the neighbours of a task's originals, as if no row were repeated, and puts each
// copy close to its original.
type copies struct {
	inner *neighbors
	dim   int
	seed  uint64
	kept  []int32    // the originals
	group []int32    // by node, its original's place among them
	all   *neighbors // of every node, only to align
}

func validOriginals(task Task) bool {
	of := task.Originals
	return len(of) == task.Graph.Nodes() &&
		!slices.ContainsFunc(of, func(i int32) bool { return i < 0 || int(i) >= len(of) || of[i] != i }) &&
		!slices.ContainsFunc(task.Pinned, func(i int32) bool { return i >= 0 && int(i) < len(of) && of[i] != i })
}

func newCopies(task Task, opt Options) *copies {
	p := &copies{dim: opt.Dim, seed: opt.Seed, group: make([]int32, len(task.Originals))}
	for i, original := range task.Originals {
		if original == int32(i) {
			p.group[i], p.kept = int32(len(p.kept)), append(p.kept, original)
		}
	}
	for i, original := range task.Originals {
		p.group[i] = p.group[original]
	}
	own := Task{Graph: &graph.Frozen{Start: []int{0}}, Pins: task.Pins}
	for _, i := range p.kept {
		for k := task.Graph.Start[i]; k < task.Graph.Start[i+1]; k++ {
			if j := task.Graph.To[k]; task.Originals[j] == j {
				own.Graph.To, own.Graph.Weight = append(own.Graph.To, p.group[j]), append(own.Graph.Weight, task.Graph.WeightAt(k))
			}
		}
		own.Graph.Start = append(own.Graph.Start, len(own.Graph.To))
		if task.Vectors != nil {
			own.Vectors = append(own.Vectors, task.Vectors[i])
		}
	}
	if task.Weights != nil {
		own.Weights = points.Gather(task.Weights, 1, p.kept)
	}
	for _, i := range task.Pinned {
		own.Pinned = append(own.Pinned, p.group[i])
	}
	p.all = &neighbors{opt: opt, pins: pins{task.Pinned, task.Pins}}
	opt.Standardized = opt.Standardized && len(p.kept) > opt.Dim
	p.inner = newNeighbors(own, opt)
	return p
}

func (p *copies) unit() float64 { return p.inner.unit() }

func (p *copies) solve(ctx context.Context) ([]float32, int, error) {
	own, rounds, err := p.inner.solve(ctx)
	if err != nil {
		return nil, 0, err
	}
	x := make([]float32, len(p.group)*p.dim)
	p.spread(ctx, x, own, false)
	return x, rounds, nil
}

func (p *copies) refine(ctx context.Context, x []float32, r Refinement) (int, error) {
	own := points.Gather(x, p.dim, p.kept)
	if r.Hold != nil {
		r.Hold = points.Gather(r.Hold, 1, p.kept)
	}
	rounds, err := p.inner.refine(ctx, own, r)
	if err == nil {
		p.spread(ctx, x, own, true)
	}
	return rounds, err
}

func (p *copies) canSettle() bool { return p.inner.canSettle() }

func (p *copies) settle(ctx context.Context, x []float32, nodes []int32, hold []float32) (rounds int, err error) {
	own := points.Gather(x, p.dim, p.kept)
	var originals []int32
	var holds []float32
	for k, i := range nodes {
		if p.kept[p.group[i]] == i {
			originals, holds = append(originals, p.group[i]), append(holds, hold[k])
		}
	}
	if len(originals) > 0 {
		rounds, err = p.inner.settle(ctx, own, originals, holds)
	}
	if err == nil {
		p.spread(ctx, x, own, true)
	}
	return rounds, err
}

// spread sets x from the places of the originals. If asked, a copy that is close to its original
// keeps its offset, and every bit if that has not moved.
func (p *copies) spread(ctx context.Context, x, own []float32, keep bool) {
	reach, offset := tuning.CopyReach*p.unit(), make([]float32, p.dim)
	for i, group := range p.group {
		original := p.kept[group]
		if original == int32(i) {
			continue
		}
		at, before := points.Row(x, p.dim, i), points.Row(x, p.dim, original)
		if d := points.Distance(at, before); keep && d > 0 && d <= 2*reach {
			if slices.Equal(before, points.Row(own, p.dim, group)) {
				continue
			}
			copy(offset, at)
			points.Shift(offset, before, -1)
		} else {
			source := rng.New(p.seed, rng.Key("copy"), uint64(i))
			source.Direction(offset, reach*math.Sqrt(0.05+0.95*source.Float()))
		}
		copy(at, points.Row(own, p.dim, group))
		points.Shift(at, offset, 1)
	}
	points.Scatter(x, own, p.dim, p.kept)
	if p.all.opt.Standardized {
		solver.Standardized().Project(ctx, x, p.dim)
	}
}

func (p *copies) distortion(ctx context.Context, x []float32) float64 {
	return p.inner.distortion(ctx, points.Gather(x, p.dim, p.kept)) + p.strayed(x)
}

func (p *copies) measureOnce(ctx context.Context, x []float32) float64 {
	return p.inner.measureOnce(ctx, points.Gather(x, p.dim, p.kept)) + p.strayed(x)
}

// strayed returns a penalty like an edge's for each copy that has left its original.
func (p *copies) strayed(x []float32) float64 {
	strayed := 0.0
	for i, group := range p.group {
		if p.kept[group] == int32(i) {
			continue
		}
		d := points.Distance(points.Row(x, p.dim, i), points.Row(x, p.dim, p.kept[group])) / p.unit()
		strayed += math.Log1p(math.Pow(max(0, d-2*tuning.CopyReach), 2))
	}
	return strayed / float64(len(p.kept))
}

func (p *copies) align(ctx context.Context, x, target []float32, known []bool) bool {
	return p.all.align(ctx, x, target, known)
}

func (*copies) separate([]float32, []bool) {}
