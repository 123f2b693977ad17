package clusters

import (
	"context"
	"math"
	"sort"

	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
)

// A node's misfit says how badly it fits its surroundings. For a vector that is its mean distance
// to the snapshot's k nearest. For any other node it is the share of its links' weight that does
// not lead into its cluster. Its novelty is the share of the snapshot's nodes with a lower misfit.

// Novelty is a share in steps of 1/noveltySteps, plus 1. The zero value is no novelty at all.
type Novelty uint16

const noveltySteps = 10_000

// Share returns the novelty from 0 to 1, if there is one.
func (n Novelty) Share() (share float64, ok bool) {
	if n == 0 {
		return 0, false
	}
	return float64(n-1) / noveltySteps, true
}

// OrdinaryShare is the share of ordinary nodes whose novelty is High.
const OrdinaryShare = 0.05

// High reports whether a node counts as novel.
func (n Novelty) High() bool { return n > noveltySteps*(1-OrdinaryShare) }

// Scale has evenly spaced quantiles of the misfits of a snapshot's nodes, rising.
type Scale []float32

func newScale(ctx context.Context, misfits []float32) Scale {
	const quantiles, sampled = 2048, 100_000
	sorted := make([]uint64, min(len(misfits), sampled))
	for k := range sorted { // what is not negative has the order of its bits
		sorted[k] = uint64(math.Float32bits(max(misfits[k*len(misfits)/len(sorted)], 0)))
	}
	par.Sort(ctx, sorted, 0)
	scale := make(Scale, min(len(sorted), quantiles))
	for k := range scale {
		scale[k] = math.Float32frombits(uint32(sorted[k*(len(sorted)-1)/max(1, len(scale)-1)]))
	}
	return scale
}

// Of returns the novelty of a node with a misfit. An empty scale gives none.
func (s Scale) Of(misfit float32) Novelty {
	if len(s) == 0 {
		return 0
	}
	below := sort.Search(len(s), func(k int) bool { return s[k] >= misfit })
	rank := float64(below)
	if below > 0 && below < len(s) {
		rank -= float64(s[below]-misfit) / float64(s[below]-s[below-1])
	}
	return 1 + Novelty(math.Round(noveltySteps*rank/float64(len(s))))
}

// MeanDistance returns the misfit of a vector with some nearest ones, of which there must be one.
func MeanDistance(nearest []knn.Hit) float32 {
	sum := 0.0
	for _, h := range nearest {
		sum += float64(h.Distance)
	}
	return float32(sum / float64(len(nearest)))
}

// judge gives the set its scales, and each row its novelty. fit has, for each row, the share of
// its links that lead into its cluster, or is nil if there are no clusters.
func (s *Set) judge(ctx context.Context, near [][]knn.Hit, fit []float32) {
	hasVector := func(row int) bool { return near != nil && len(near[row]) > 0 }
	misfits := make([]float32, len(s.Finest))
	par.Ranges(ctx, len(misfits), rowsAtOnce, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			if hasVector(row) {
				misfits[row] = MeanDistance(near[row])
			} else if fit != nil {
				misfits[row] = 1 - fit[row]
			}
		}
	})
	byKind, start := par.Deal(ctx, len(misfits), 2, func(lo, hi int, to par.Dealer[float32]) {
		for row := lo; row < hi; row++ {
			if hasVector(row) {
				to.Put(0, misfits[row])
			} else if fit != nil {
				to.Put(1, misfits[row])
			}
		}
	})
	s.ByVector, s.ByLinks = newScale(ctx, byKind[:start[1]]), newScale(ctx, byKind[start[1]:])
	s.Novelty = make([]Novelty, len(misfits))
	par.Ranges(ctx, len(misfits), rowsAtOnce, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			if hasVector(row) {
				s.Novelty[row] = s.ByVector.Of(misfits[row])
			} else {
				s.Novelty[row] = s.ByLinks.Of(misfits[row])
			}
		}
	})
}

// rowsAtOnce is the size of one thread's task.
const rowsAtOnce = 2048

// inside returns, for each node, the weight of its links into its own cluster, and into its own part of that.
func inside(ctx context.Context, g louvain.Graph, cluster, part []int32) (inCluster, inPart []float64) {
	both := make([]uint64, len(cluster)) // so that an edge costs one fetch from memory
	for i := range both {
		both[i] = uint64(uint32(cluster[i]))<<32 | uint64(uint32(part[i]))
	}
	// It has no branch, which the processor would often guess wrong.
	isZero := func(v uint64) float64 { return float64(int64(1 - (v|-v)>>63)) }
	inCluster, inPart = make([]float64, len(both)), make([]float64, len(both))
	par.Ranges(ctx, len(both), rowsAtOnce, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var sameCluster, samePart float64
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				difference, weight := both[g.To[k]]^both[i], float64(g.WeightAt(k))
				sameCluster += weight * isZero(difference>>32)
				samePart += weight * isZero(difference)
			}
			inCluster[i], inPart[i] = sameCluster, samePart
		}
	})
	return inCluster, inPart
}
