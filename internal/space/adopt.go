package space

import (
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/knn"
)

// Accepts reports whether a marker would take effect.
func (s *Space) Accepts(m Marker) bool { return s.meta.Exists && m.Lineage == s.Lineage() }

// Adopt swaps in the snapshot of an accepted marker that stands at seq in the
// log. Nodes created since the freeze are placed again, against the new
// positions, and starts that were given since remain. It returns the event to announce.
func (s *Space) Adopt(seq uint64, m Marker, v *Version, body []byte) api.Snapshot {
	s.message.seq, m.Event.AppliedSeq = seq, seq
	searched := !sameSearch(s.meta.Active, s.meta.Settings)
	before := s.current
	s.current, s.meta.Active, s.meta.Basis = v, s.meta.Settings, m.Basis
	s.adoptExpired(v)
	s.meta.LastCluster = max(s.meta.LastCluster, m.LastCluster)
	m.Event.Clusters = s.adoptClusters(before, m.Event.Clusters)
	if searched {
		s.adoptLists(v, m.Event.Seq)
	}
	v.lists = nil
	s.meta.Outline, s.meta.Unit = outline{}, m.Unit
	s.dropStarts(m.Event.Seq)
	s.meta.LastVersion, s.meta.Frame = m.Event.Version, m.Event.Frame
	if !m.Event.Local {
		s.meta.LastFull = time.Time{}
	} else if s.meta.LastFull.IsZero() {
		s.meta.LastFull = s.meta.Kept[len(s.meta.Kept)-1].Time
	}
	s.meta.Kept = append(s.meta.Kept, m.Event)
	s.trimKept()
	if s.pending.bodies == nil {
		s.pending.bodies = map[uint64][]byte{}
	}
	_, s.pending.bodies[v.Number] = splitBody(body)
	s.pending.metaChanged = true
	s.remap()
	s.settle()
	return m.Event
}

// adoptLists replaces the index by the one that a version carries, which is of the
// log up to seq. Vectors that were set since are inserted again.
func (s *Space) adoptLists(v *Version, seq uint64) {
	old, in := s.index, wire.NewReader(v.lists)
	s.index = knn.New(s.meta.Active.K, false)
	for row, slot := range v.Slots {
		if in.Byte() == 0 {
			continue
		}
		if s.nodes.alive(slot, v.Serials[row]) && s.stamps.At(slot).vectorSeq <= seq && old.Point(slot) != nil {
			s.index.Restore(slot, old.Vector(slot))
		}
		s.index.Read(in, slot, v.Slots)
	}
	s.index.Reconnect(s.meta.Active.K, s.meta.Active.Metric == api.Cosine)
	for slot := range s.graph.All() {
		if old.Point(slot) != nil && s.index.Point(slot) == nil {
			s.insertVector(slot, old.Vector(slot))
		}
	}
	s.noteReindexed(old)
}
