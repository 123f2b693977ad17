package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/vectors"
)

// Marker is what the log says about a finished re-solve, beside its body.
type Marker struct {
	Lineage
	layout.Solution
	Basis Basis `json:"basis"`
	// Swaps says that the snapshot is of the staged vectors.
	Swaps bool `json:"swaps,omitempty"`
}

// Accepts reports whether a marker would take effect.
func (s *Space) Accepts(m Marker) bool {
	return s.meta.Exists && m.Lineage == s.lineage(s.layout.Meta())
}

// Current returns the current snapshot, or nil.
func (s *Space) Current() *layout.Version { return s.layout.Current() }

// Adopt swaps in the snapshot of an accepted marker that stands at seq in the
// log. Nodes created since the freeze are placed again, against the new
// positions, and starts that were given since remain. It returns the event to announce.
func (s *Space) Adopt(seq uint64, m Marker, v *layout.Version, body []byte) api.Snapshot {
	s.message.seq, m.Event.AppliedSeq = seq, seq
	s.meta.Basis = m.Basis
	s.adoptExpired(v)
	if m.Swaps {
		s.swap(m.Event.Seq)
	}
	if s.searchIsStale() {
		s.vectors.AdoptLists(v.Lists, v.Slots, m.Event.Seq, vectors.SearchOf(&s.meta.Settings))
		s.layout.TouchAll(s.counts.changes)
	}
	v.Lists = nil
	s.dropStarts(m.Event.Seq)
	s.meta.Solved = s.meta.Served
	event := s.layout.Adopt(&s.journal, v, m.Solution, s.meta.Settings, s.counts.clock)
	s.trimKept()
	if s.pending.bodies == nil {
		s.pending.bodies = map[uint64][]byte{}
	}
	_, s.pending.bodies[v.Number] = layout.SplitBody(body)
	s.settle()
	return event
}
