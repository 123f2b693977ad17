package space

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
)

// unsolved has the expired nodes that no snapshot has, the later ones first. A re-solve that is under
// way may have them, which the log does not tell. So they stay until the next snapshot, or until as
// much again as the space holds has expired after them, or until an event needs their memory.
type unsolved [2]nodes.Expired

// leastUnsolved is how many bytes of those a small space keeps, since it may turn over within one re-solve.
const leastUnsolved = 2 << 20

func (u *unsolved) bytes() int { return u[0].Bytes() + u[1].Bytes() }

// rememberExpired comes before some nodes are removed for their age.
func (s *Space) rememberExpired(slots []int32) {
	if len(slots) == 0 || !s.config.thirdRules() {
		return
	}
	if s.unsolved[0].Bytes() > leastUnsolved+nodes.ExpiredCost*s.graph.Nodes()+s.nodes.Text {
		s.ageUnsolved()
		s.journal.Begin(journal.AgeUnsolved)
	}
	for _, slot := range slots {
		var last uint64
		if v := s.layout.Current(); v != nil && v.Has(slot, s.nodes.At(slot).Serial) {
			last = v.Number
		}
		s.putExpired(nodes.ExpiredNode{Node: *s.nodes.At(slot), Slot: slot, Last: last})
		s.journal.Of(journal.Expires, slot).Uint(last)
	}
}

func (s *Space) putExpired(n nodes.ExpiredNode) {
	if n.Last == 0 {
		s.unsolved[0].Put(n)
	} else {
		s.nodes.Expired.Put(n)
	}
}

func (s *Space) ageUnsolved() {
	s.erased = s.erased || s.unsolved[1].Bytes() > 0
	s.unsolved = unsolved{1: s.unsolved[0]}
}

// forgetUnsolved reports whether there were any.
func (s *Space) forgetUnsolved() bool {
	had := s.unsolved.bytes() > 0
	for s.unsolved.bytes() > 0 {
		s.ageUnsolved()
		s.journal.Begin(journal.AgeUnsolved)
	}
	return had
}

// adoptExpired keeps for a new version those of its nodes that expired during its re-solve.
func (s *Space) adoptExpired(v *layout.Version) {
	inVersion := func(n *nodes.ExpiredNode) bool { return v.Has(n.Slot, n.Serial) }
	for _, old := range slices.Concat(s.nodes.Expired.Those(inVersion), s.unsolved[0].Those(inVersion), s.unsolved[1].Those(inVersion)) {
		n := nodes.ExpiredNode{Node: old.Node, Slot: old.Slot, Last: v.Number}
		s.putExpired(n)
		writeExpired(&s.journal, &n)
	}
	s.forgetUnsolved()
}

// trimKept forgets the versions that the settings do not keep, and the nodes that only those have.
// The latter follows from the former, and so is not in the journal.
func (s *Space) trimKept() {
	s.layout.Keep(s.meta.Settings.Keep)
	first := uint64(math.MaxUint64)
	if kept := s.layout.Kept(); len(kept) > 0 {
		first = kept[0].Version
	}
	s.erased = s.nodes.Expired.Trim(first) || s.erased
}

// deleteExpired takes an id out of the kept versions, and reports whether it had expired.
func (s *Space) deleteExpired(id string) (found bool) {
	for _, table := range []*nodes.Expired{&s.nodes.Expired, &s.unsolved[0], &s.unsolved[1]} {
		if table.Delete(id) {
			found, s.erased = true, true
		}
	}
	return found
}
