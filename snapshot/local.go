package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

const (
	// A local re-solve moves all nodes whose edges changed if they are fewLocal of the nodes at
	// most. Otherwise it leaves out those that changed little, and moves mostLocal at most.
	fewLocal, mostLocal = 0.08, 0.25
	// notablePull is the share of an old node's pull that must lead to new nodes for it to move.
	notablePull = 0.2
)

// placementSuffices reports whether the served map can stand as a local re-solve. Where distances
// are preserved, placement has put each new node about as well as can be done with the rest fixed.
// Only a large map gains from that, since a small one has all its path lengths from being measured.
func (r *resolver) placementSuffices(served candidate) bool {
	large := r.Options.Distances && !r.Options.Standardized && len(r.Slots) > cheapScratch
	return large && served.distortion <= (1+strain)*r.Previous.baseline && !r.rewired
}

// region returns the nodes that a local re-solve would move, and whether one is enough.
func (r *resolver) region(d decision) (nodes []int32, enough bool) {
	if !d.local || !r.plan.CanSettle() {
		return nil, false
	}
	for i := range int32(len(r.Slots)) {
		if _, pinned := slices.BinarySearch(r.Task.Pinned, i); (!r.known[i] || r.touched[i]) && !pinned {
			nodes = append(nodes, i)
		}
	}
	if float64(len(nodes)) > fewLocal*float64(len(r.Slots)) {
		nodes = slices.DeleteFunc(nodes, func(i int32) bool { return r.known[i] && r.barelyTouched(i) })
	}
	return nodes, float64(len(nodes)) <= mostLocal*float64(len(r.Slots))
}

// barelyTouched reports whether a node has gained links to new nodes that are slight beside its
// others. One that has changed in another way, or has none to new nodes, may have changed wholly.
func (r *resolver) barelyTouched(i int32) bool {
	g := r.Task.Graph
	var toNew, all float64
	for k := g.Start[i]; k < g.Start[i+1]; k++ {
		weight := math.Abs(float64(g.WeightAt(k)))
		all += weight
		if r.isNew(g.To[k]) {
			toNew += weight
		}
	}
	return toNew > 0 && toNew < notablePull*all
}

// settle returns the result of a gentle re-solve in which only some nodes move. It needs no alignment.
func (r *resolver) settle(ctx context.Context, nodes []int32) (candidate, error) {
	hold := points.Gather(r.refinement(Gentle, 1).Hold, 1, nodes)
	x := slices.Clone(r.start)
	r.fetchJoined(x, nodes)
	distortion, rounds, err := r.plan.Settle(ctx, x, nodes, hold)
	r.rounds += rounds
	return candidate{x: x, effort: Gentle, local: true, distortion: distortion}, err
}

// fetchJoined starts the old nodes among some, whose component has joined a larger one, at their
// firmest neighbours there. They get no second chance to cross the map until all nodes have a turn.
func (r *resolver) fetchJoined(x []float32, nodes []int32) {
	const reach = 8 // links from the larger component
	g, dim := r.Task.Graph, r.Options.Dim
	waiting := map[int32]bool{}
	for _, i := range nodes {
		waiting[i] = !r.known[i] && r.touched[i]
	}
	for range reach {
		for _, i := range nodes {
			best := -1
			for k := g.Start[i]; k < g.Start[i+1] && waiting[i]; k++ {
				if !waiting[g.To[k]] && g.WeightAt(k) > 0 && (best < 0 || g.WeightAt(k) > g.WeightAt(best)) {
					best = k
				}
			}
			if best >= 0 {
				copy(points.Row(x, dim, i), points.Row(x, dim, g.To[best]))
				waiting[i] = false
			}
		}
	}
}
