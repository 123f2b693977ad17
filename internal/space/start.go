package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/space/event"
)

// A start holds a node in the live map until a snapshot has seen it. It is then forgotten.

const (
	farthestStart = 1e30
	// highestStartCluster leaves room in an int32 for the ids of later clusters.
	highestStartCluster = 1_000_000_000
)

func (s *Space) checkStart(e *event.Event) error {
	switch dim := s.meta.Settings.Dim; {
	case e.Has(event.Start) && len(e.Start) != dim:
		return api.Errorf(api.BadRequest, `"start" has %d coordinates, but the space has %d dimensions`, len(e.Start), dim)
	case slices.ContainsFunc(e.Start, func(v float32) bool { return max(v, -v) > farthestStart }):
		return api.Errorf(api.BadRequest, `"start" has a coordinate beyond ±%g, which leaves the map no room in float32`, farthestStart)
	case max(e.Cluster, e.Part) > highestStartCluster:
		return api.Errorf(api.BadRequest, "the id of a cluster or a part to begin in is at most %d, not %d", highestStartCluster, max(e.Cluster, e.Part))
	}
	return nil
}

// startCluster takes the id and the user's name of a cluster that the nodes will begin in.
func (s *Space) startCluster(e *event.Event) error {
	if err := s.checkStart(e); err != nil {
		return err
	}
	return s.layout.StartCluster(e.Cluster, e.Name)
}

// start gives a node an event's start, unless it is solved or pinned. If the event removes that, the node
// is placed anew.
func (s *Space) start(slot int32, e *event.Event) {
	live, old := s.layout.Live(), s.nodes.Extras(slot).Start
	to := nodes.Start{At: e.Start, Seq: s.message.seq, Cluster: int32(e.Cluster), Part: int32(e.Part)}
	same := slices.Equal(to.At, old.At) && to.Cluster == old.Cluster && to.Part == old.Part
	if state := live.State(slot); same || state == incremental.Solved || state == incremental.Pinned {
		return
	}
	if to.At == nil {
		s.setStart(slot, nodes.Start{})
		s.layout.Fix(slot, live.Coords(slot), incremental.Placed)
	} else {
		s.setStart(slot, to)
		s.layout.Fix(slot, to.At, incremental.Held)
		s.layout.Reserve(max(e.Cluster, e.Part))
	}
	s.counts.changes += oneChange
	s.layout.Started(slot)
}

func (s *Space) setStart(slot int32, to nodes.Start) {
	s.nodes.Edit(slot, func(e *nodes.Extras) { e.Start = to })
	writeStart(&s.journal, slot, to)
}

// StartsAwaitVectors reports whether a first snapshot would use up the starts of nodes whose texts still wait.
func (s *View) StartsAwaitVectors() bool {
	for slot := range s.served.Waiting.All() {
		return s.Current() == nil && s.Nodes.Start(slot) != nil
	}
	return false
}

// dropStarts forgets the starts that were given up to seq.
func (s *Space) dropStarts(seq uint64) {
	for slot := range s.nodes.Starts() {
		if s.nodes.Extras(slot).Start.Seq <= seq {
			s.setStart(slot, nodes.Start{})
		}
	}
}
