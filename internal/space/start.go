package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/space/event"
)

// A start holds a node in the live map until a snapshot has seen it. It is then forgotten.

const farthestStart = 1e30

func (s *Space) checkStart(e *event.Event) error {
	switch dim := s.meta.Settings.Dim; {
	case e.Has(event.Start) && len(e.Start) != dim:
		return api.Errorf(api.BadRequest, `"start" has %d coordinates, but the space has %d dimensions`, len(e.Start), dim)
	case slices.ContainsFunc(e.Start, func(v float32) bool { return max(v, -v) > farthestStart }):
		return api.Errorf(api.BadRequest, `"start" has a coordinate beyond ±%g, which leaves the map no room in float32`, farthestStart)
	}
	return nil
}

// start puts a node at some coordinates, unless it is solved or pinned. With nil the node
// is placed anew.
func (s *Space) start(slot int32, at []float32) {
	live := s.layout.Live()
	if state := live.State(slot); state == incremental.Solved || state == incremental.Pinned {
		return
	}
	if at == nil {
		s.setStart(slot, nodes.Start{})
		s.layout.Fix(slot, live.Coords(slot), incremental.Placed)
	} else {
		s.setStart(slot, nodes.Start{At: at, Seq: s.message.seq})
		s.layout.Fix(slot, at, incremental.Held)
	}
	s.counts.changes += oneChange
	s.layout.Started(slot)
}

func (s *Space) setStart(slot int32, to nodes.Start) {
	s.nodes.Edit(slot, func(e *nodes.Extras) { e.Start = to })
	writeStart(&s.journal, slot, to)
}

// dropStarts forgets the starts that were given up to seq.
func (s *Space) dropStarts(seq uint64) {
	for slot := range s.nodes.Starts() {
		if s.nodes.Extras(slot).Start.Seq <= seq {
			s.setStart(slot, nodes.Start{})
		}
	}
}
