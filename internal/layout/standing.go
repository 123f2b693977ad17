package layout

import (
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/clusters"
)

// Standing is a node's cluster, its part of that, and its novelty.
type Standing struct {
	Cluster, Part int // ids, or 0 for none
	Novelty       float64
	Judged        bool // whether it has a novelty
}

// standing is what the live map holds of a node's Standing.
type standing struct {
	origin  origin
	novelty clusters.Novelty
	group   int32 // its finest, as a place in the snapshot's set
	// These two pass on what was learnt about a newcomer to those that arrive beside it.
	fit    float32 // the share of its links that lead into its cluster
	anchor int32   // the slot of the snapshot's nearest vector, or −1
}

// origin says where a standing comes from. The numbers are part of the store's format.
type origin uint8

const (
	unjudged origin = iota // it has none
	inSnapshot
	newcomer
	loneNewcomer // without an edge or a vector, so that its novelty says little yet
)

// standings has one for each slot. They are all unjudged without a set.
type standings struct {
	set              *clusters.Set
	bySlot           cow.Array[standing]
	newcomers, novel int // the latter of the former
}

func (t *standings) view() standings {
	return standings{set: t.set, bySlot: t.bySlot.View(), newcomers: t.newcomers, novel: t.novel}
}

func (t *standings) at(slot int32) standing {
	if int(slot) >= t.bySlot.Len() {
		return standing{}
	}
	return *t.bySlot.At(slot)
}

// put reports whether it has changed anything.
func (t *standings) put(slot int32, next standing) bool {
	old := t.at(slot)
	if old == next {
		return false
	}
	t.tally(old, -1)
	t.tally(next, +1)
	t.bySlot.Grow(int(slot) + 1)
	*t.bySlot.Edit(slot) = next
	return true
}

func (t *standings) tally(s standing, step int) {
	if s.origin != newcomer {
		return
	}
	t.newcomers += step
	if s.novelty.High() {
		t.novel += step
	}
}

func standingIn(set *clusters.Set, row int) standing {
	return standing{origin: inSnapshot, novelty: set.Novelty[row], group: set.Finest[row]}
}

// takeStandings gives the nodes of the current snapshot theirs.
func (s *Layout) takeStandings() {
	if s.current == nil || s.current.Clusters == nil {
		return
	}
	set := s.current.Clusters
	s.standings.set = set
	s.standings.bySlot.Grow(s.Graph.Slots())
	for row, slot := range s.current.Slots {
		if s.Nodes.Alive(slot, s.current.Serials[row]) {
			s.standings.put(slot, standingIn(set, row))
		}
	}
}

// standingsAreSound reports whether what was read from the store names only groups that exist.
func (s *View) standingsAreSound() bool {
	for slot := range int32(s.standings.bySlot.Len()) {
		at := s.standings.at(slot)
		if at.origin != unjudged && (s.standings.set == nil || at.group < clusters.None || int(at.group) >= len(s.standings.set.Groups)) {
			return false
		}
	}
	return true
}

// lookUp returns a node's standing in a version, with the set that it refers to.
func (l *Listing) lookUp(v *Version, slot int32) (standing, *clusters.Set) {
	if v == nil {
		return l.standings.at(slot), l.standings.set
	}
	n, row := l.nodeAt(v, slot)
	if v.Clusters == nil || n == nil {
		return standing{}, nil
	}
	return standing{origin: inSnapshot, novelty: v.Clusters.Novelty[row], group: v.Clusters.Finest[row]}, v.Clusters
}

// Standing returns that of the node in a slot, in constant time on the live map.
func (l *Listing) Standing(v *Version, slot int32) Standing {
	at, set := l.lookUp(v, slot)
	return at.in(set)
}

func (s standing) in(set *clusters.Set) (public Standing) {
	if s.origin != unjudged {
		public.Cluster, public.Part = set.IDs(s.group)
		public.Novelty, public.Judged = s.novelty.Share()
	}
	return public
}

// Shown returns the novelty as a reply has it.
func (s Standing) Shown() *float64 {
	if !s.Judged {
		return nil
	}
	return &s.Novelty
}
