package clusters

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
)

// Every vector has nearest neighbours, and so links into some cluster, even if it resembles nothing.
// Its likeness to them is 1 − (their distance / the usual one between two vectors)², which for
// directions that spread evenly is their cosine.

// leastLikeness returns the likeness below which a vector is noise, given a sorted sample of all, and the
// most that chance gives. Of n random directions in d dimensions, the nearest has a cosine of about √(2 ln n / d).
func leastLikeness(sample []float64, chance float64) float64 {
	median := sample[len(sample)/2]
	deviation := (sample[len(sample)*5/6] - sample[len(sample)/6]) / 2
	// The tail of a cloud is no noise: it takes seven standard deviations.
	least := median - 7*deviation
	// Real texts vary too much for that, but are far above chance. Several random neighbours have a mean of 0.7 times that.
	if median > chance {
		least = max(least, 0.8*chance)
	}
	// Neither is a loose topic among tight ones.
	return min(least, 0.7*median, 1.1*chance)
}

// plain reports whether a node is linked by its vector alone, and is no copy.
func (in *Input) plain(i int32) bool {
	return in.Vectors != nil && len(in.Distinct.Near[i]) > 0 && in.original(i) == i && !in.HasEdge(i)
}

// noise returns which nodes are, or nil if none is, and the mean distance to its neighbours from which one is, or 0.
func (in *Input) noise(ctx context.Context) (isNoise []bool, from float32) {
	nodes := make([]int32, 0, len(in.Vectors))
	for i := range int32(len(in.Vectors)) {
		if in.plain(i) {
			nodes = append(nodes, i)
		}
	}
	if len(nodes) <= 2*in.Near.K { // the neighbours are then most of the others
		return nil, 0
	}
	usual := knn.UsualDistance(in.Vectors, in.Cosine)
	likeness := func(i int32) float64 { return 1 - math.Pow(float64(MeanDistance(in.Distinct.Near[i]))/usual, 2) }
	var sample []float64
	for _, i := range evenly(nodes, 1000) {
		sample = append(sample, likeness(i))
	}
	slices.Sort(sample)
	chance := math.Sqrt(2 * math.Log(float64(len(nodes))) / float64(len(in.Vectors[nodes[0]])))
	least := leastLikeness(sample, chance)
	isNoise = make([]bool, len(in.Vectors))
	par.Ranges(ctx, len(nodes), rowsAtOnce, func(lo, hi int) {
		for _, i := range nodes[lo:hi] {
			isNoise[i] = likeness(i) < least
		}
	})
	if !slices.Contains(isNoise, true) {
		isNoise = nil
	}
	return isNoise, float32(usual * math.Sqrt(1-least))
}

// evenly returns up to a number of some nodes, at even steps.
func evenly(nodes []int32, most int) (some []int32) {
	count := min(len(nodes), most)
	for k := range count {
		some = append(some, nodes[k*len(nodes)/count])
	}
	return some
}
