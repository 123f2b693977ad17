package snapshot

import (
	"context"
	"math"
	"slices"
)

const (
	// localFrom is the number of nodes from which a local re-solve saves anything worth having.
	localFrom = 5000
	// fullAfter is the accumulated change after which all nodes may move again, since each local
	// re-solve leaves the rest a little behind.
	fullAfter = 0.05
	// mostLocal is the greatest share of the nodes that a local re-solve moves.
	mostLocal = 0.25
	// notablePull is the share of an old node's pull that must lead to new nodes for it to move.
	notablePull = 0.2
)

// region returns the nodes that a local re-solve would move, and whether one is enough.
func (r *resolver) region() (nodes []int32, enough bool) {
	addedUp := math.Floor(r.next.sinceThorough/fullAfter) > math.Floor(r.Previous.sinceThorough/fullAfter)
	if !r.Local || len(r.Slots) < localFrom || r.Changed >= smallChange || addedUp || r.Stability == 0 || len(r.topics) > 0 || !r.plan.CanSettle() {
		return nil, false
	}
	for i := range int32(len(r.Slots)) {
		if r.known[i] && (!r.touched[i] || r.barelyTouched(i)) {
			continue
		}
		if _, pinned := slices.BinarySearch(r.Task.Pinned, i); !pinned {
			nodes = append(nodes, i)
		}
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
	holds, hold := r.refinement(Gentle).Hold, make([]float32, len(nodes))
	for k, i := range nodes {
		hold[k] = holds[i]
	}
	x := slices.Clone(r.start)
	distortion, rounds, err := r.plan.Settle(ctx, x, nodes, hold)
	r.rounds += rounds
	return candidate{x: x, effort: Gentle, local: true, distortion: distortion}, err
}
