package vectors

import (
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/knn"
)

// The methods here show the vectors' neighbours as edges. They implement incremental.Vectors.

// Degree returns how many neighbours the vector in a slot has.
func (s *Set) Degree(slot int32) int { return len(s.Near(slot)) }

// Links appends up to limit of those, the nearest first.
func (s *Set) Links(dst []incremental.Link, slot int32, limit int) []incremental.Link {
	near := s.Near(slot)
	s.PrefetchNear(near)
	return s.links(dst, near[:min(len(near), limit)], func(h knn.Hit) int { return knn.Rank(s.Near(h.Slot), slot) })
}

// AllLinks appends those of all neighbours of a node's vector, and of the vectors that have it as theirs.
func (s *Set) AllLinks(dst []incremental.Link, slot int32) []incremental.Link {
	near := s.Near(slot)
	if len(near) == 0 {
		return dst
	}
	dst = s.Links(dst, slot, len(near))
	for _, other := range s.Holders(slot) {
		if knn.Rank(near, other) < 0 {
			rank := knn.Rank(s.Near(other), slot)
			dst = append(dst, incremental.Link{To: other, Edge: graph.Edge{Weight: s.Weight(rank), Distance: float64(s.Near(other)[rank].Distance)}})
		}
	}
	return dst
}

// Imagine returns the neighbours that a new vector would have, and appends them as edges.
func (s *Set) Imagine(dst []incremental.Link, p *knn.Point) ([]incremental.Link, []knn.Hit) {
	near := s.Search(p, s.search.K)
	return s.links(dst, near, func(h knn.Hit) int {
		theirs := s.Near(h.Slot)
		if rank := slices.IndexFunc(theirs, func(other knn.Hit) bool { return other.Distance > h.Distance }); rank >= 0 || len(theirs) == s.search.K {
			return rank
		}
		return len(theirs)
	}), near
}

// links appends a vector's neighbours as edges. rankAt returns its own rank among
// those of one of them, or −1.
func (s *Set) links(dst []incremental.Link, near []knn.Hit, rankAt func(knn.Hit) int) []incremental.Link {
	for rank, h := range near {
		weight := s.Weight(rank)
		if back := rankAt(h); back >= 0 {
			weight += s.Weight(back)
		}
		dst = append(dst, incremental.Link{To: h.Slot, Edge: graph.Edge{Weight: weight, Distance: float64(h.Distance)}})
	}
	return dst
}

// LinkWeight returns what the vectors in two slots give each other as neighbours.
func (s *Set) LinkWeight(a, b int32) (weight float64) {
	for _, rank := range []int{knn.Rank(s.Near(a), b), knn.Rank(s.Near(b), a)} {
		if rank >= 0 {
			weight += s.Weight(rank)
		}
	}
	return weight
}

// Distance returns that between two nodes' vectors, if both have one.
func (s *Set) Distance(a, b int32) (float64, bool) { return s.DistanceFrom(s.Point(a), b) }

// DistanceFrom is Distance from a point, which may be nil.
func (s *Set) DistanceFrom(p *knn.Point, slot int32) (float64, bool) {
	if q := s.Point(slot); p != nil && q != nil {
		return float64(p.Distance(q)), true
	}
	return 0, false
}

// ShownDistance returns the exact distance from a point to the vector in a slot, as users see it.
func (s *Set) ShownDistance(p *knn.Point, slot int32) float64 {
	distance := float64(p.Distance(s.Point(slot)))
	if s.search.Cosine {
		return math.Min(distance*distance/2, 2)
	}
	return distance
}
