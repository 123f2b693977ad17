package space

import (
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/tuning"
	"github.com/embedd/embedd/solver/recipe"
)

// outline says where the starts lie and in what unit, so that other nodes can be placed among
// them before there is a snapshot. It is stored, since it depends on when it was measured.
type outline struct {
	Sample []float32 `json:"sample,omitempty"` // of the starts
	// Unit is the map distance that placement sees as 1.
	Unit float64 `json:"unit,omitempty"`
	// Starts and Changes are the space's counts at the measurement, and Since counts the
	// starts that were given after it.
	Starts  int    `json:"starts,omitempty"`
	Changes uint64 `json:"changes,omitempty"`
	Since   int    `json:"since,omitempty"`
}

// reference returns what stands in for a snapshot's, or nil. None of its rows is a node.
func (o *outline) reference(active *api.Settings) *incremental.Reference {
	if len(o.Sample) == 0 {
		return nil
	}
	task := recipe.Task{Graph: &graph.Frozen{Start: make([]int, len(o.Sample)/active.Dim+1)}}
	opt := recipe.Options{Dim: active.Dim, Distances: active.Preserve == api.Distances, EdgesOnly: true}
	return incremental.NewReference(context.Background(), task, opt, o.Sample, o.Unit)
}

// followStarts measures the outline again once a quarter of what it rests on is new, so the work
// for each start stays bounded.
func (s *Space) followStarts() {
	o := &s.meta.Outline
	if s.current != nil || s.nodes.started == 0 && o.Starts == 0 {
		return
	}
	appearedOrGone := o.Starts == 0 || s.nodes.started == 0
	newStarts := 4*o.Since > o.Starts
	newLengths := s.meta.Active.Preserve == api.Distances && 4*(s.counts.changes-o.Changes) > o.Changes
	if appearedOrGone || newStarts || newLengths {
		s.meta.Outline, s.pending.metaChanged = s.measureOutline(), true
		s.renewMap()
	}
}

func (s *Space) measureOutline() outline {
	const sampled = 256
	if s.nodes.started == 0 {
		return outline{}
	}
	o := outline{Starts: s.nodes.started, Changes: s.counts.changes}
	var slots []int32
	seen, stride := 0, 1+(s.nodes.started-1)/sampled
	for slot := range s.nodes.starts() {
		if seen%stride == 0 {
			slots = append(slots, slot)
			o.Sample = append(o.Sample, s.live.Coords(slot)...)
		}
		seen++
	}
	if s.meta.Active.Preserve == api.Distances {
		o.Unit = s.stretchOfStarts(slots)
	} else {
		o.Unit = tuning.UnitOf(o.Sample, s.live.Dim(), tuning.Radius(s.graph.Nodes()))
	}
	return o
}

// stretchOfStarts returns the median ratio of map distance to given distance, over the first links
// from some nodes to others with a start. Without any it returns 1.
func (s *Space) stretchOfStarts(slots []int32) float64 {
	const mostLinks = 8
	var ratios []float64
	for _, slot := range slots {
		links := similarity{&s.state}.Links(nil, slot, mostLinks)
		for to, e := range s.graph.Neighbors(slot, 0) {
			if len(links) == mostLinks {
				break
			}
			links = append(links, incremental.Link{To: to, Edge: e})
		}
		for _, l := range links {
			if s.nodes.start(l.To) == nil || float32(l.Distance) == 0 {
				continue
			}
			if apart := points.Distance(s.live.Coords(slot), s.live.Coords(l.To)); apart > 0 {
				ratios = append(ratios, apart/l.Distance)
			}
		}
	}
	if len(ratios) == 0 {
		return 1
	}
	slices.Sort(ratios)
	return ratios[len(ratios)/2]
}

// renewMap gives the live map the new outline. The placed nodes are placed anew, unless
// they are so many that intake would stop for long.
func (s *Space) renewMap() {
	old := s.live
	placeAnew := old.Count(incremental.Placed) <= placedAtOnce
	s.newMap()
	for slot := range s.graph.All() {
		switch state := old.State(slot); {
		case state == incremental.Placed && placeAnew:
			s.message.toPlace = append(s.message.toPlace, slot)
		case state != incremental.Unplaced:
			s.live.Set(slot, old.Coords(slot), state)
		}
	}
}
