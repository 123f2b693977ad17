package space

import (
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/rng"
)

// CheckVector returns an error unless a vector suits a metric, and a space whose
// vectors have a length; 0 is any.
func CheckVector(v []float32, length int, metric string) error {
	switch {
	case length != 0 && len(v) != length:
		return api.Errorf(api.BadRequest, `"vector" has the wrong length: %d values, where the space's vectors have %d`, len(v), length)
	case metric == api.Cosine && isZero(v):
		return api.Errorf(api.BadRequest, `"vector" is the zero vector, which has no direction under the cosine metric`)
	}
	return nil
}

func isZero(v []float32) bool {
	return v != nil && !slices.ContainsFunc(v, func(f float32) bool { return f != 0 })
}

func (s *state) checkVector(v []float32) error {
	return CheckVector(v, s.index.Length(), s.meta.Settings.Metric)
}

func (s *state) zeroVectors() (count int) {
	for slot := range s.graph.All() {
		if isZero(s.index.Vector(slot)) {
			count++
		}
	}
	return count
}

// setVector gives a node a vector; nil takes it away.
func (s *Space) setVector(slot int32, v []float32) {
	if slices.Equal(v, s.index.Vector(slot)) {
		return
	}
	s.index.Remove(slot)
	if v != nil {
		s.insertVector(slot, v)
	}
	s.stamps.Edit(slot).vectorSeq = s.message.seq
	s.pending.journal.vector(slot, s.message.seq, v)
	s.counts.changes += oneChange
	s.message.toPlace = append(s.message.toPlace, slot)
	s.message.vectors = append(s.message.vectors, slot)
}

func (s *Space) insertVector(slot int32, v []float32) {
	s.index.SearchOnce = !s.config.thirdRules()
	s.message.expected.Insert(s.index, slot, v, rng.Key(s.graph.ID(slot)))
}

// reindex searches all neighbours anew, under the active settings.
func (s *Space) reindex() {
	vectors := make([][]float32, s.graph.Slots())
	for slot := range s.graph.All() {
		vectors[slot] = s.index.Vector(slot)
	}
	old := s.index
	s.index, _ = knn.Build(context.Background(), vectors, s.meta.Active.K, s.meta.Active.Metric == api.Cosine, func(float64) {})
	s.noteReindexed(old)
}

// noteReindexed has all lists stored at the next Flush, since the index has replaced an old one.
func (s *Space) noteReindexed(old *knn.Index) {
	s.pending.reindexed = true
	for slot := range s.graph.All() {
		if v := s.index.Vector(slot); v != nil && s.index.Levels(slot) < old.Levels(slot) {
			s.pending.journal.vector(slot, s.stamps.At(slot).vectorSeq, v)
		}
	}
}

// equipMap tells the live map of the nodes' weights and vectors.
func (s *state) equipMap() { s.live.Weight, s.live.Vectors = s.nodes.weight, similarity{s} }

// similarity shows the space's vectors to placement.
type similarity struct{ *state }

func (s similarity) Degree(slot int32) int { return len(s.index.Near(slot)) }

func (s similarity) Links(dst []incremental.Link, slot int32, limit int) []incremental.Link {
	near := s.index.Near(slot)
	s.index.PrefetchNear(near)
	return s.links(dst, near[:min(len(near), limit)], func(h knn.Hit) int { return knn.Rank(s.index.Near(h.Slot), slot) })
}

func (s similarity) Vector(slot int32) []float32 { return s.index.Vector(slot) }

func (s similarity) Distance(a, b int32) (float64, bool) {
	return s.distanceFrom(s.index.Point(a), b)
}

func (s *state) distanceFrom(p *knn.Point, slot int32) (float64, bool) {
	if q := s.index.Point(slot); p != nil && q != nil {
		return float64(p.Estimate(q)), true
	}
	return 0, false
}

// links appends a vector's neighbours as edges. rankAt returns its own rank among
// those of one of them, or −1.
func (s *state) links(dst []incremental.Link, near []knn.Hit, rankAt func(knn.Hit) int) []incremental.Link {
	for rank, h := range near {
		weight := s.index.Weight(rank)
		if back := rankAt(h); back >= 0 {
			weight += s.index.Weight(back)
		}
		dst = append(dst, incremental.Link{To: h.Slot, Edge: graph.Edge{Weight: weight, Distance: float64(h.Distance)}})
	}
	return dst
}

// projectVector returns where a node with a vector and some edges would land, and its standing.
func (s *View) projectVector(v []float32, edges []incremental.Link) ([]float32, Standing, error) {
	if s.index.Len() == 0 && len(edges) == 0 {
		return nil, Standing{}, s.noVectors()
	}
	if err := s.checkVector(v); err != nil {
		return nil, Standing{}, err
	}
	p := s.index.Prepare(v)
	near := s.index.Search(p, s.meta.Active.K)
	links := s.links(edges, near, func(h knn.Hit) int {
		theirs := s.index.Near(h.Slot)
		if rank := slices.IndexFunc(theirs, func(other knn.Hit) bool { return other.Distance > h.Distance }); rank >= 0 || len(theirs) == s.meta.Active.K {
			return rank
		}
		return len(theirs)
	})
	coords := s.live.ProjectVector("", links, v, func(slot int32) (float64, bool) { return s.distanceFrom(p, slot) })
	return coords, s.projectStanding(edges, p, near), nil
}

func (s *View) noVectors() error {
	return api.Errorf(api.BadRequest, "the space %q has no vectors", s.name)
}
