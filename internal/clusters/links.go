package clusters

import (
	"context"
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
)

// links returns the graph that is divided. Edges that repel count for nothing, and neither do
// those of noise, or of copies, which follow their originals. The mean weight becomes 1, so that a sum of
// weights is like a count of edges.
func (in *Input) links(ctx context.Context, isNoise []bool) (g louvain.Graph, thinned bool) {
	thin := dense.Thin(ctx, in.Graph, in.Near.K)
	counts := func(i int32) bool { return in.original(i) == i && (isNoise == nil || !isNoise[i]) }
	if thin.Weight == nil && in.Originals == nil && isNoise == nil {
		return louvain.NewGraph(ctx, thin), false
	}
	weights := make([]float32, len(thin.To))
	var sum, count float64
	for _, part := range par.Map(ctx, thin.Nodes(), rowsAtOnce, func(lo, hi int) (part struct{ sum, count float64 }) {
		for i := int32(lo); i < int32(hi); i++ {
			for k := thin.Start[i]; k < thin.Start[i+1]; k++ {
				if weight := thin.WeightAt(k); weight > 0 && counts(i) && counts(thin.To[k]) {
					weights[k] = weight
					part.sum += float64(weight)
					part.count++
				}
			}
		}
		return part
	}) {
		sum, count = sum+part.sum, count+part.count
	}
	par.Ranges(ctx, len(weights), 16*rowsAtOnce, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			if weights[k] > 0 {
				weights[k] = float32(float64(weights[k]) * count / sum)
			}
		}
	})
	return louvain.NewGraph(ctx, &graph.Frozen{Start: thin.Start, To: thin.To, Weight: weights}), thin != in.Graph
}

// original returns the node that one is a copy of, or itself.
func (in *Input) original(i int32) int32 {
	if in.Originals == nil {
		return i
	}
	return in.Originals[i]
}

// followOriginals gives each copy the label of its original.
func (in *Input) followOriginals(label []int32) {
	for i, original := range in.Originals {
		label[i] = label[original]
	}
}

// scaleOf returns the factor by which package louvain reckons the weight that chance gives.
func scaleOf(g louvain.Graph, resolution float64) float64 {
	total := 0.0
	for _, volume := range g.Volume {
		total += volume
	}
	return resolution / max(total, math.SmallestNonzeroFloat32)
}
