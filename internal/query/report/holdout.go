package report

import (
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

// holdOut solves the objective without a share of the edges, and scores both kinds. It
// returns nil if none can be spared without cutting the graph.
func (ev *evaluation) holdOut(ctx context.Context, share float64) (*api.HeldOut, error) {
	opt := layout.Options(ev.Settings)
	opt.Standardized = opt.Standardized && !opt.Distances
	if m := methods.Of(opt.Method); m.Direct && !opt.Distances {
		opt.Method = m.ForGraphs()
	} else {
		opt.Method = methods.Default
	}
	g := ev.trial(ctx, &opt)
	_, sizes := g.Labels(ctx)
	tree, chance := spanningForest(g), min(0.5, share*float64(g.Edges())/float64(max(1, g.Edges()-g.Nodes()+len(sizes))))
	held := func(a int32, k int) bool {
		b := g.To[k]
		source := rng.New(opt.Seed, uint64(min(a, b)), uint64(max(a, b)))
		return tree[a] != b && tree[b] != a && source.Float() < chance
	}
	x, err := recipe.Embed(ctx, g.Subgraph(ctx, points.Indices(g.Nodes()), func(a int32, k int) bool { return !held(a, k) }), opt)
	if err != nil {
		return nil, err
	}
	var training, testing average
	score := ev.scorer(1)
	for a := range int32(g.Nodes()) {
		for k := g.Start[a]; k < g.Start[a+1]; k++ {
			if value := score(points.Distance(points.Row(x, opt.Dim, a), points.Row(x, opt.Dim, g.To[k])), 1, g.DistanceAt(k)); held(a, k) {
				testing.add(value)
			} else {
				training.add(value)
			}
		}
	}
	if testing.count == 0 {
		return nil, nil //nolint:nilnil // there is no such figure
	}
	return &api.HeldOut{Sampled: g.Nodes() < len(ev.IDs), Nodes: g.Nodes(), Pairs: testing.count / 2, Distortion: testing.mean(), Training: training.mean()}, nil
}

// trialNodes bounds a trial in the plane.
const trialNodes = 3000

// trial returns the graph to try: all of a small one, or the middle of the largest component.
// The distances between vectors become the edges of random pairs.
func (ev *evaluation) trial(ctx context.Context, opt *recipe.Options) *graph.Frozen {
	n, size := len(ev.IDs), max(300, trialNodes*8/max(8, opt.Dim))
	if opt.Distances && ev.straight != nil {
		const partners = 20
		size = min(size, n)
		opt.EdgesOnly = true
		lists, source := knn.Lists{K: partners, Near: make([][]knn.Hit, size)}, rng.New(opt.Seed)
		for a := range size {
			for range partners {
				if b := source.IntN(size); a != b {
					lists.Near[a] = append(lists.Near[a], knn.Hit{Slot: int32(b), Distance: ev.straight[a*n/size].Distance(&ev.straight[b*n/size].Point)})
				}
			}
		}
		return lists.Count(ctx, size)
	}
	if n <= size {
		return ev.positive
	}
	component, sizes := ev.positive.Labels(ctx)
	ball, _ := ev.positive.Paths().From(int32(slices.Index(component, int32(slices.Index(sizes, slices.Max(sizes))))), size)
	return ev.positive.Subgraph(ctx, ball, nil)
}

// spanningForest returns each node's parent in one, or itself.
func spanningForest(g *graph.Frozen) []int32 {
	parent := slices.Repeat([]int32{-1}, g.Nodes())
	for root := range int32(g.Nodes()) {
		if parent[root] >= 0 {
			continue
		}
		parent[root] = root
		for queue := []int32{root}; len(queue) > 0; queue = queue[1:] {
			for _, next := range g.To[g.Start[queue[0]]:g.Start[queue[0]+1]] {
				if parent[next] < 0 {
					parent[next], queue = queue[0], append(queue, next)
				}
			}
		}
	}
	return parent
}
