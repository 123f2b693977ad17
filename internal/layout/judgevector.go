package layout

import (
	"slices"

	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/knn"
)

// nearestSolved finds the snapshot's vectors that are nearest to a newcomer's. The index cannot
// tell them: once a new topic has some members, their neighbours are only each other. A second
// search would halve the intake, so this one starts from what those neighbours have found.
type nearestSolved struct {
	*View
	vector *knn.Point
	found  []knn.Hit // the nearest first
	seen   []int32
	opened []int32
}

// find returns up to k, valid until the next call. near has the vector's neighbours.
func (n *nearestSolved) find(s *View, vector *knn.Point, near []knn.Hit) []knn.Hit {
	const closeSteps, farSteps, farStarts = 4, 8, 48
	n.View, n.vector, n.found, n.seen, n.opened = s, vector, n.found[:0], n.seen[:0], n.opened[:0]
	for _, h := range near {
		if s.standings.at(h.Slot).origin == inSnapshot {
			n.found, n.seen = append(n.found, h), append(n.seen, h.Slot)
		}
	}
	if 5*len(n.found) >= 4*len(near) {
		return n.found
	}
	n.tryAll(near)
	n.walk(closeSteps)
	if slots := s.current.Slots; len(n.found) < len(near) { // newcomers have cut those off from the rest
		for k := range min(len(slots), farStarts) {
			n.try(slots[k*len(slots)/min(len(slots), farStarts)])
		}
		n.walk(farSteps)
	}
	return n.found
}

// walk tries the neighbours of the nearest found whose neighbours it has not tried yet, some times over.
func (n *nearestSolved) walk(steps int) {
	for range steps {
		at := slices.IndexFunc(n.found, func(h knn.Hit) bool { return !slices.Contains(n.opened, h.Slot) })
		if at < 0 {
			return
		}
		n.opened = append(n.opened, n.found[at].Slot)
		n.tryAll(n.Vectors.Near(n.found[at].Slot))
	}
}

// tryAll tries those of some vectors that the snapshot has, and the anchors of the others.
func (n *nearestSolved) tryAll(hits []knn.Hit) {
	for _, h := range hits {
		if other := n.standings.at(h.Slot); other.origin == newcomer && other.anchor >= 0 {
			n.try(other.anchor)
		} else {
			n.try(h.Slot)
		}
	}
}

func (n *nearestSolved) try(slot int32) {
	if n.standings.at(slot).origin != inSnapshot || slices.Contains(n.seen, slot) {
		return
	}
	n.seen = append(n.seen, slot)
	other := n.Vectors.Point(slot)
	if other == nil {
		return
	}
	h, at := knn.Hit{Slot: slot, Distance: n.vector.Distance(other)}, len(n.found)
	for at > 0 && h.Distance < n.found[at-1].Distance {
		at--
	}
	if k := n.meta.Active.K; at < k {
		n.found = slices.Insert(n.found[:min(len(n.found), k-1)], at, h)
	}
}

// meanDistance returns a vector's misfit. If fewer of the snapshot's were found than it has
// neighbours, the rest are at least as far as the last of either.
func meanDistance(solved, near []knn.Hit) float32 {
	missing := max(0, len(near)-len(solved))
	if missing == 0 {
		return clusters.MeanDistance(solved)
	}
	last := max(solved[len(solved)-1].Distance, near[len(near)-1].Distance)
	share := float32(missing) / float32(len(near))
	return (1-share)*clusters.MeanDistance(solved) + share*last
}
