package recipe

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/tuning"
)

// followers preserves the neighbours of a task's nodes without those that only follow the others. Each
// copy lies close to its original, as if no row were repeated, and lone nodes lie on a rim.
type followers struct {
	inner *neighbors
	dim   int
	seed  uint64
	kept  []int32    // the nodes that are solved for
	lone  []int32    // those of the rim
	group []int32    // by node, its original's place among the kept ones; −1 on the rim
	all   *neighbors // of every node, only to align
}

func validOriginals(task Task) bool {
	of := task.Originals
	return len(of) == task.Graph.Nodes() &&
		!slices.ContainsFunc(of, func(i int32) bool { return i < 0 || int(i) >= len(of) || of[i] != i }) &&
		!slices.ContainsFunc(task.Pinned, func(i int32) bool { return i >= 0 && int(i) < len(of) && of[i] != i })
}

// newFollowers takes what loneNodes gave.
func newFollowers(ctx context.Context, task Task, opt Options, lone []bool) *followers {
	p := &followers{dim: opt.Dim, seed: opt.Seed, group: make([]int32, task.Graph.Nodes())}
	for i := range int32(len(p.group)) {
		if lone != nil && lone[i] {
			p.group[i], p.lone = -1, append(p.lone, i)
		} else if task.Originals == nil || task.Originals[i] == i {
			p.group[i], p.kept = int32(len(p.kept)), append(p.kept, i)
		}
	}
	for i, original := range task.Originals {
		p.group[i] = p.group[original]
	}
	own := Task{Graph: task.Graph.Subgraph(ctx, p.kept, nil), Pins: task.Pins}
	if task.Vectors != nil {
		for _, i := range p.kept {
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
	p.inner = newNeighbors(ctx, own, opt)
	return p
}

func (p *followers) unit() float64 { return p.inner.unit() }

func (p *followers) solve(ctx context.Context) ([]float32, int, error) {
	own, rounds, err := p.inner.solve(ctx)
	if err != nil {
		return nil, 0, err
	}
	x := make([]float32, len(p.group)*p.dim)
	p.spread(ctx, x, own, false)
	p.toRim(x, true)
	return x, rounds, nil
}

func (p *followers) refine(ctx context.Context, x []float32, r Refinement) (int, error) {
	own := points.Gather(x, p.dim, p.kept)
	if r.Hold != nil {
		r.Hold = points.Gather(r.Hold, 1, p.kept)
	}
	rounds, err := p.inner.refine(ctx, own, r)
	if err == nil {
		p.spread(ctx, x, own, true)
		p.toRim(x, false)
	}
	return rounds, err
}

// isCopy reports whether a node follows another.
func (p *followers) isCopy(i int) bool { return p.group[i] >= 0 && p.kept[p.group[i]] != int32(i) }

// spread sets x from the places of the originals. If asked, a copy that is close to its original
// keeps its offset, and every bit if that has not moved.
func (p *followers) spread(ctx context.Context, x, own []float32, keep bool) {
	reach, offset := tuning.CopyReach*p.unit(), make([]float32, p.dim)
	for i, group := range p.group {
		if !p.isCopy(i) {
			continue
		}
		at, before := points.Row(x, p.dim, i), points.Row(x, p.dim, p.kept[group])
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

func (p *followers) distortion(ctx context.Context, x []float32) float64 {
	return p.inner.distortion(ctx, points.Gather(x, p.dim, p.kept)) + p.strayed(x)
}

// strayed returns a penalty like an edge's for each copy that has left its original.
func (p *followers) strayed(x []float32) float64 {
	strayed := 0.0
	for i, group := range p.group {
		if !p.isCopy(i) {
			continue
		}
		d := points.Distance(points.Row(x, p.dim, i), points.Row(x, p.dim, p.kept[group])) / p.unit()
		strayed += math.Log1p(math.Pow(max(0, d-2*tuning.CopyReach), 2))
	}
	return strayed / float64(len(p.kept))
}

// align goes by the nodes that are not lone, if some are known. The lone ones keep their side of the map.
func (p *followers) align(ctx context.Context, x, target []float32, known []bool) bool {
	leading := slices.Clone(known)
	for _, i := range p.lone {
		leading[i] = false
	}
	if !slices.Contains(leading, true) {
		leading = known
	}
	aligned := p.all.align(ctx, x, target, leading)
	for _, i := range p.lone {
		if known[i] {
			copy(points.Row(x, p.dim, i), points.Row(target, p.dim, i))
		}
	}
	p.toRim(x, false)
	return aligned
}

func (p *followers) separate(x []float32, _ []bool) { p.toRim(x, false) }
