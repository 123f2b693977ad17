// Package quality scores an embedding, from whatever tool it came. Embeddings
// are row-major, as in package solver.
package quality

import (
	"context"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Stress returns the sum, over the pairs of nodes in one component, of
// (map distance / path length − 1)². It takes a search from every node.
func Stress(ctx context.Context, g *graph.Frozen, x []float32, dim int) float64 {
	return par.Sum(ctx, g.Nodes(), 256, func(lo, hi int) (sum float64) {
		paths := g.Paths()
		for i := int32(lo); i < int32(hi) && ctx.Err() == nil; i++ {
			reached, length := paths.From(i, 0)
			for _, j := range reached {
				if j < i && length[j] > 0 {
					excess := points.Distance(points.Row(x, dim, i), points.Row(x, dim, j))/float64(length[j]) - 1
					sum += excess * excess
				}
			}
		}
		return sum
	})
}

// SampledStress returns the mean of the same term over the pairs of 200 evenly
// spaced nodes with all others, after the one rescaling that makes it least.
func SampledStress(ctx context.Context, g *graph.Frozen, x []float32, dim int) float64 {
	sources, paths := min(200, g.Nodes()), g.Paths()
	var count, sum, squares float64
	for s := 0; s < sources && ctx.Err() == nil; s++ {
		i := int32(s * g.Nodes() / sources)
		reached, length := paths.From(i, 0)
		for _, j := range reached {
			if length[j] > 0 {
				ratio := points.Distance(points.Row(x, dim, i), points.Row(x, dim, j)) / float64(length[j])
				count, sum, squares = count+1, sum+ratio, squares+ratio*ratio
			}
		}
	}
	if squares == 0 {
		return min(count, 1)
	}
	return 1 - sum*sum/(squares*count)
}

// LabelAccuracy returns the share of nodes whose label is the commonest among
// their 15 nearest other nodes; of equally common labels the nearest wins. Only
// the listed nodes are judged, or all if none are. Nodes with the empty label
// neither vote nor are judged.
func LabelAccuracy(ctx context.Context, x []float32, dim int, labels []string, nodes ...int32) float64 {
	const voters = 15
	if len(nodes) == 0 {
		nodes = points.Indices(len(labels))
	}
	judged := slices.DeleteFunc(slices.Clone(nodes), func(i int32) bool { return labels[i] == "" })
	tree := kdtree.New(x, dim)
	right := par.Sum(ctx, len(judged), 1024, func(lo, hi int) (right float64) {
		found := kdtree.Nearest{K: voters}
		for _, i := range judged[lo:hi] {
			tree.Search(points.Row(x, dim, i), &found, func(j int32) int32 {
				if j == i || labels[j] == "" {
					return -1
				}
				return j
			})
			if commonest(found.Take(), labels) == labels[i] {
				right++
			}
		}
		return right
	})
	return right / float64(max(1, len(judged)))
}

func commonest(hits []kdtree.Hit, labels []string) (winner string) {
	most := 0
	for k, hit := range hits {
		votes := 0
		for _, other := range hits[k:] {
			if labels[other.Row] == labels[hit.Row] {
				votes++
			}
		}
		if votes > most {
			winner, most = labels[hit.Row], votes
		}
	}
	return winner
}
