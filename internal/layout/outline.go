package layout

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// Outline says where the starts lie and in what unit, so that other nodes can be placed among
// them before there is a snapshot. It is stored, since it depends on when it was measured.
type Outline struct {
	// Sample has some starts. It begins with Pairs of a node and its closest neighbour, which
	// show how dense the layout is.
	Sample []float32 `json:"sample,omitempty"`
	Pairs  int       `json:"pairs,omitempty"`
	// Unit is the map distance that placement sees as 1.
	Unit float64 `json:"unit,omitempty"`
	// Starts and Changes are the space's counts at the measurement, and Since counts the
	// starts that were given after it.
	Starts  int    `json:"starts,omitempty"`
	Changes uint64 `json:"changes,omitempty"`
	Since   int    `json:"since,omitempty"`
}

// reference returns what stands in for a snapshot's, or nil. None of its rows is a node.
func (o *Outline) reference(active *api.Settings) *incremental.Reference {
	if len(o.Sample) == 0 {
		return nil
	}
	pairs := &graph.Frozen{Start: []int{0}}
	for row := range len(o.Sample) / active.Dim {
		if row < 2*o.Pairs {
			pairs.To = append(pairs.To, int32(row^1))
		}
		pairs.Start = append(pairs.Start, len(pairs.To))
	}
	opt := recipe.Options{Dim: active.Dim, Distances: active.Preserve == api.Distances, EdgesOnly: true}
	return incremental.NewReference(context.Background(), recipe.Task{Graph: pairs}, opt, o.Sample, o.Unit)
}

// followStarts measures the outline again once a quarter of what it rests on is new, so the work
// for each event stays bounded.
func (s *Layout) followStarts(changes uint64) {
	o := &s.meta.Outline
	if s.current != nil || s.Nodes.Started == 0 && o.Starts == 0 {
		return
	}
	appearedOrGone := o.Starts == 0 || s.Nodes.Started == 0
	newStarts := 4*o.Since > o.Starts
	newLinks := 4*(changes-o.Changes) > o.Changes
	if appearedOrGone || newStarts || newLinks {
		s.meta.Outline, s.metaChanged = s.measureOutline(changes), true
		s.renewMap()
	}
}

func (s *Layout) measureOutline(changes uint64) Outline {
	const sampled = 256
	if s.Nodes.Started == 0 {
		return Outline{}
	}
	o := Outline{Starts: s.Nodes.Started, Changes: changes}
	var alone []float32
	var stretches []float64
	seen, stride := 0, 1+(s.Nodes.Started-1)/sampled
	for slot := range s.Nodes.Starts() {
		seen++
		if (seen-1)%stride != 0 {
			continue
		}
		closest, stretch := s.startsBeside(slot)
		stretches = append(stretches, stretch...)
		if closest < 0 {
			alone = append(alone, s.live.Coords(slot)...)
			continue
		}
		o.Sample = append(append(o.Sample, s.live.Coords(slot)...), s.live.Coords(closest)...)
		o.Pairs++
	}
	o.Sample = append(o.Sample, alone...)
	switch {
	case s.meta.Active.Preserve != api.Distances:
		o.Unit = tuning.UnitOf(o.Sample, s.live.Dim(), tuning.Radius(s.Graph.Nodes()))
	case len(stretches) > 0:
		slices.Sort(stretches)
		o.Unit = stretches[len(stretches)/2]
	default:
		o.Unit = 1
	}
	return o
}

// startsBeside looks at a node's first links to others with a start. It returns the one of those
// that is closest on the map, or −1, and each link's ratio of map distance to given distance.
func (s *Layout) startsBeside(slot int32) (closest int32, stretches []float64) {
	const mostLinks = 16
	links := s.Vectors.Links(nil, slot, mostLinks)
	for to, e := range s.Graph.Neighbors(slot, 0) {
		if len(links) == mostLinks {
			break
		}
		links = append(links, incremental.Link{To: to, Edge: e})
	}
	closest, least := -1, math.Inf(1)
	for _, l := range links {
		if s.Nodes.Start(l.To) == nil || l.Weight <= 0 {
			continue
		}
		apart := points.Distance(s.live.Coords(slot), s.live.Coords(l.To))
		if apart < least {
			closest, least = l.To, apart
		}
		if apart > 0 && float32(l.Distance) > 0 {
			stretches = append(stretches, apart/l.Distance)
		}
	}
	return closest, stretches
}

// renewMap gives the live map the new outline. The placed nodes are placed anew, unless
// they are so many that intake would stop for long.
func (s *Layout) renewMap() {
	old := s.live
	placeAnew := old.Count(incremental.Placed) <= PlacedAtOnce
	s.newMap()
	for slot := range s.Graph.All() {
		switch state := old.State(slot); {
		case state == incremental.Placed && placeAnew:
			s.toPlace = append(s.toPlace, slot)
		case state != incremental.Unplaced:
			s.live.Set(slot, old.Coords(slot), state)
		}
	}
}

// PlacedAtOnce is the most nodes that are placed anew without an event of their own, before a snapshot.
const PlacedAtOnce = 10_000
