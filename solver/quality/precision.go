package quality

import (
	"context"
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// NeighborhoodPrecision returns the share of a node's k nearest on the map that are, in the
// graph, no farther than its k-th nearest there (Gansner, Hu and Krishnan, 2013). It is the
// mean over up to 5,000 evenly spaced nodes; in a small component k is less.
func NeighborhoodPrecision(ctx context.Context, g *graph.Frozen, x []float32, dim, k int) float64 {
	n, tree := g.Nodes(), kdtree.New(x, dim)
	count := min(n, 5000)
	shares := make([]float64, count)
	par.Ranges(ctx, count, 640, func(lo, hi int) {
		paths := g.Paths()
		for s := lo; s < hi && ctx.Err() == nil; s++ {
			i, limit := int32(s*n/count), 4*k
			reached, length := paths.From(i, limit)
			found := kdtree.Nearest{K: min(k, len(reached)-1)}
			if shares[s] = math.NaN(); found.K < 1 {
				continue
			}
			for ; len(reached) == limit && length[reached[limit-1]] <= length[reached[found.K]]; reached, length = paths.From(i, limit) {
				limit *= 8 // to find all that tie with the k-th
			}
			tree.Search(points.Row(x, dim, i), &found, func(j int32) int32 {
				if j == i {
					return -1
				}
				return j
			})
			shares[s] = 0
			for _, hit := range found.Take() {
				if d := length[hit.Row]; d >= 0 && d <= length[reached[found.K]] {
					shares[s] += 1 / float64(found.K)
				}
			}
		}
	})
	var sum, judged float64
	for _, share := range shares {
		if !math.IsNaN(share) {
			sum, judged = sum+share, judged+1
		}
	}
	return sum / max(judged, 1)
}
