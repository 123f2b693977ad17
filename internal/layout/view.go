package layout

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/trends"
)

// View is a layout at one moment, with its data. One that Layout.Freeze returns never changes, so any
// number of goroutines may read it. In its methods a nil *Version stands for the live map.
type View struct {
	Data
	meta      Meta
	current   *Version // nil before the first snapshot
	live      *incremental.Map
	standings standings
	archive   trends.Archive
	moves     Moves
	dirty     dirty
	listing   *Listing // in a Layout it has only the nodes
}

// Freeze returns a view in constant time. data has views from the same moment. Call it only right after Flush, Restored or New.
func (s *Layout) Freeze(data Data) *View {
	v := &View{Data: data, meta: s.meta, current: s.current, live: s.live.View(data.Graph), standings: s.standings.view(), archive: s.archive, moves: s.moves, dirty: s.dirty}
	v.live.Weight, v.live.Vectors = data.Nodes.Weight, data.Vectors
	v.listing = &Listing{nodes: data.Nodes, standings: v.standings, live: s.live.View(nil), slots: s.Graph.Slots()}
	return v
}

// Listing returns the nodes with their positions.
func (s *View) Listing() *Listing { return s.listing }

// Meta returns the layout's, which must not be changed.
func (s *View) Meta() *Meta { return &s.meta }

// Live returns the live map, which must not be changed.
func (s *View) Live() *incremental.Map { return s.live }

// Moves returns the changes since the live map was last replaced.
func (s *View) Moves() *Moves { return &s.moves }

// Current returns the current snapshot, or nil.
func (s *View) Current() *Version { return s.current }

// Version returns the version of the current snapshot, or 0.
func (s *View) Version() uint64 { return s.Latest().Version }

// Kept returns the events of the kept snapshots, the oldest first. They must not be changed.
func (s *View) Kept() []api.Snapshot { return s.meta.Kept }

// Latest returns the last of those, or the zero value.
func (s *View) Latest() *api.Snapshot {
	if len(s.meta.Kept) == 0 {
		return new(api.Snapshot)
	}
	return &s.meta.Kept[len(s.meta.Kept)-1]
}

// EventOf returns that of a kept version.
func (s *View) EventOf(v *Version) *api.Snapshot {
	return &s.meta.Kept[v.Number-s.meta.Kept[0].Version]
}

// Objects lists the Parquet files of the kept snapshots.
func (s *View) Objects() (objects []string) {
	for _, kept := range s.meta.Kept {
		objects = append(objects, kept.Objects...)
	}
	return objects
}

// HasNode reports whether the live map or a kept version has a node with an id.
func (s *View) HasNode(id string) bool {
	_, ok := s.Graph.Find(id)
	return ok || s.Nodes.Expired.ByID(id) != nil
}

// SlotIn returns the slot that an id has in a version.
func (s *View) SlotIn(v *Version, id string) (slot int32, ok bool) {
	if slot, ok = s.Graph.Find(id); v == nil {
		return slot, ok
	}
	if ok && v.Has(slot, s.Nodes.At(slot).Serial) {
		return slot, true
	}
	for _, n := range s.Nodes.Expired.ByID(id) {
		if v.Has(n.Slot, n.Serial) {
			return n.Slot, true
		}
	}
	return 0, false
}

// SlotToday returns where the graph has the id that a version has in a slot.
func (s *View) SlotToday(v *Version, slot int32) (int32, bool) {
	switch n, _ := s.listing.nodeAt(v, slot); {
	case n == nil:
		return 0, false
	case s.Nodes.Alive(slot, n.Serial):
		return slot, true
	default:
		return s.Graph.Find(n.ID)
	}
}

// Served returns the position that a re-solve begins at. A node that has lost its pin begins
// where its edges would place it, since they may be too long to pull it there.
func (s *View) Served(slot int32) []float32 {
	if s.released(slot) {
		return s.live.ProjectNode(slot)
	}
	return s.live.Coords(slot)
}

// released reports whether a node lies where a pin has left it.
func (s *View) released(slot int32) bool {
	return s.live.State(slot) == incremental.Held && s.Nodes.Start(slot) == nil
}

// Project returns where a node with some edges would land, and its standing. vector may be nil.
func (s *View) Project(edges []incremental.Link, vector []float32) ([]float32, Standing) {
	if vector == nil {
		return s.live.Project("", edges), s.projectStanding(edges, nil, nil)
	}
	p := s.Vectors.Prepare(vector)
	links, near := s.Vectors.Imagine(edges, p)
	coords := s.live.ProjectVector("", links, vector, func(slot int32) (float64, bool) { return s.Vectors.DistanceFrom(p, slot) })
	return coords, s.projectStanding(edges, p, near)
}

// Newcomers counts the nodes that the snapshot lacks and that could be judged, and the novel among them.
func (s *View) Newcomers() (all, novel int) { return s.standings.newcomers, s.standings.novel }
