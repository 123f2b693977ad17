package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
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
	if state := s.live.State(slot); state == incremental.Solved || state == incremental.Pinned {
		return
	}
	var given start
	if at == nil {
		s.live.Set(slot, s.live.Coords(slot), incremental.Placed)
	} else {
		given = start{at: at, seq: s.message.seq}
		s.live.Set(slot, at, incremental.Held)
	}
	s.nodes.setStart(slot, given)
	s.pending.journal.start(slot, given)
	s.noteMoved(slot)
	s.placeNeighbors(slot)
	if s.current == nil {
		s.meta.Outline.Since++
		s.pending.metaChanged = true
	}
}

// placeNeighbors has the placed ones among a node's first neighbours follow it.
func (s *Space) placeNeighbors(slot int32) {
	left := 64
	for to := range s.graph.Neighbors(slot, 0) {
		s.message.toPlace = append(s.message.toPlace, to)
		left--
		if left == 0 {
			break
		}
	}
}

// dropStarts forgets the starts that were given up to seq.
func (s *Space) dropStarts(seq uint64) {
	for slot := range s.nodes.starts() {
		if s.nodes.rare(slot).start.seq <= seq {
			s.nodes.setStart(slot, start{})
			s.pending.journal.start(slot, start{})
		}
	}
}

// released reports whether a node lies where a pin has left it.
func (s *state) released(slot int32) bool {
	return s.live.State(slot) == incremental.Held && s.nodes.start(slot) == nil
}

// addStarts tells a job, which has its slots, of the starts.
func (s *View) addStarts(job *Job) {
	if s.nodes.started == 0 {
		return
	}
	dim := job.Options.Dim
	job.Started = make([]bool, len(job.Slots))
	if job.Served == nil { // the live map has another objective, so only starts and pins count
		job.Served = make([]float32, len(job.Slots)*dim)
		for slot, at := range s.nodes.pins() {
			i, _ := slices.BinarySearch(job.Slots, slot)
			copy(points.Row(job.Served, dim, i), at)
		}
	}
	for slot, at := range s.nodes.starts() {
		i, _ := slices.BinarySearch(job.Slots, slot)
		job.Started[i] = true
		copy(points.Row(job.Served, dim, i), at)
	}
}

// startsAreSound reports whether what was read from the store has the right lengths.
func (s *state) startsAreSound() bool {
	for _, at := range s.nodes.starts() {
		if len(at) != s.meta.Settings.Dim {
			return false
		}
	}
	o, dim := &s.meta.Outline, s.meta.Active.Dim
	return len(o.Sample)%dim == 0 && o.Pairs >= 0 && o.Pairs <= len(o.Sample)/dim/2
}
