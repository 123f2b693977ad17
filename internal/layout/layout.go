// Package layout is the map of one space: where each node is, its cluster and its novelty, and the
// snapshots that are kept.
//
// One goroutine tells a [Layout] what has changed in the space's data, and has it place the nodes
// concerned. All reading is done on a [View].
package layout

import (
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/trends"
	"github.com/embedd/embedd/internal/vectors"
)

// Data is what a layout is a map of. Its space owns and changes it.
type Data struct {
	Graph   *graph.Graph
	Nodes   *nodes.Table
	Vectors *vectors.Set
}

// Meta is the state that changes rarely. Its space stores it as JSON.
type Meta struct {
	// Active is what the live map was made under.
	Active      api.Settings   `json:"active,omitzero"`
	LastVersion uint64         `json:"last_version"`
	Frame       uint64         `json:"frame"`
	Kept        []api.Snapshot `json:"kept,omitempty"` // the oldest first; views share it, so it is only cut and appended to
	// Outline is that of the starts until the first snapshot. Unit is the one that a snapshot
	// took from starts, and that all later ones keep, or 0.
	Outline Outline `json:"outline,omitzero"`
	Unit    float64 `json:"unit,omitempty"`
	// LastFull is the time of the last snapshot that was not local, if later ones were.
	LastFull time.Time `json:"last_full,omitzero"`
	// LastCluster is the highest id that a cluster or a part has had, also before a drop.
	LastCluster int `json:"last_cluster,omitempty"`
	// Names are the user's, by cluster. Views share the map, so it is replaced and never changed.
	Names map[int]userName `json:"names,omitempty"`
	// FormerNames are those that kept versions show in place of today's, the oldest first. It too is
	// replaced and never changed. Since format 3.
	FormerNames []formerName `json:"former_names,omitempty"`
	// Deleted is the last version that may have a node which delete_node has removed, or 0. Since format 3.
	Deleted uint64 `json:"deleted,omitempty"`
	// Deltas are the stored versions whose bodies are deltas, rising. It is only cut and appended to. Since format 3.
	Deltas []uint64 `json:"deltas,omitempty"`
	// Surges are those that were announced. Since format 3.
	Surges trends.Surges `json:"surges,omitzero"`
}

// Layout is a map that follows its data. Its own View is always up to date, and only for the goroutine that changes it.
type Layout struct {
	View
	// Rules are those of the log, as the space numbers them.
	Rules int

	// For the next Settle:
	toPlace    []int32
	toScore    [][2]int32 // edges
	newVectors []int32
	visible    bool    // whether a watcher has anything to see
	placed     []int32 // kept for its memory

	// For the next Flush:
	changed     []int32 // the nodes that a watcher should see anew
	isChanged   []bool  // the same, by slot
	remapped    bool
	metaChanged bool
}

// New returns the layout of some data without nodes.
func New(data Data, meta Meta) *Layout {
	s := &Layout{View: View{Data: data, meta: meta}}
	s.listing = &Listing{nodes: data.Nodes}
	s.newMap()
	s.moves.restart(&s.View)
	return s
}

// newMap builds the live map from the current snapshot, the pins and the starts. Other nodes
// are left without a position.
func (s *Layout) newMap() {
	ref := s.meta.Outline.reference(&s.meta.Active)
	var slots []int32
	if s.current != nil {
		ref, slots = s.current.Reference, make([]int32, len(s.current.Slots))
		for row, slot := range s.current.Slots {
			slots[row] = -1
			if s.Nodes.Alive(slot, s.current.Serials[row]) {
				slots[row] = slot
			}
		}
	}
	s.live = incremental.NewMap(s.Graph, Options(s.meta.Active), ref, slots)
	s.live.Weight, s.live.Vectors = s.Nodes.Weight, s.Vectors
	for slot, pin := range s.Nodes.Pins() {
		s.live.Set(slot, pin, incremental.Pinned)
	}
	for slot, at := range s.Nodes.Starts() {
		s.live.Set(slot, at, incremental.Held)
	}
}

// remap replaces the live map, and has every node placed and judged that it does not cover.
func (s *Layout) remap(j *journal.Writer) {
	s.newMap()
	s.standings = standings{}
	s.takeStandings()
	s.BeginDump(j)
	s.remapped, s.visible, s.metaChanged = true, true, true
	for slot := range s.Graph.All() {
		if s.live.State(slot) == incremental.Unplaced || s.standings.set != nil && s.standings.at(slot).origin == unjudged {
			s.toPlace = append(s.toPlace, slot)
		}
	}
}

// Activate starts the live map anew under other settings. There must be no snapshot yet.
func (s *Layout) Activate(j *journal.Writer, settings api.Settings) {
	s.meta.Active, s.meta.Outline = settings, Outline{}
	s.remap(j)
}

// Solution is a finished re-solve.
type Solution struct {
	Event api.Snapshot `json:"event"`
	// Unit is the one that the map has from starts, or 0.
	Unit float64 `json:"unit,omitempty"`
	// LastCluster is the highest id that a cluster or a part has had.
	LastCluster int `json:"last_cluster,omitempty"`
}

// Adopt swaps in a snapshot that was solved under some settings, and returns its event with the surges, as of the space's clock,
// and the names of the clusters. The next Settle places the nodes that it lacks.
func (s *Layout) Adopt(j *journal.Writer, v *Version, solved Solution, settings api.Settings, clock int64) api.Snapshot {
	before, event := s.current, solved.Event
	s.current, s.meta.Active = v, settings
	s.meta.LastCluster = max(s.meta.LastCluster, solved.LastCluster)
	s.followTrends(j, before, event.Clusters, clock)
	event.Clusters = s.adoptClusters(before, s.withSurges(event.Clusters, clock))
	s.meta.Outline, s.meta.Unit = Outline{}, solved.Unit
	s.meta.LastVersion, s.meta.Frame = event.Version, event.Frame
	if !event.Local {
		s.meta.LastFull = time.Time{}
	} else if s.meta.LastFull.IsZero() {
		s.meta.LastFull = s.Latest().Time
	}
	s.meta.Kept = append(s.meta.Kept, event)
	if v.delta != nil {
		s.meta.Deltas = append(s.meta.Deltas, v.Number)
	}
	if v.local {
		s.advance(j)
	} else {
		s.remap(j)
	}
	return event
}

// Keep forgets all but some last versions.
func (s *Layout) Keep(count int) {
	s.meta.Kept = s.meta.Kept[max(0, len(s.meta.Kept)-count):]
	if len(s.meta.Kept) > 0 {
		unneeded, _ := slices.BinarySearch(s.meta.Deltas, s.baseOf(s.meta.Kept[0].Version))
		s.meta.Deltas = s.meta.Deltas[unneeded:]
	}
}
