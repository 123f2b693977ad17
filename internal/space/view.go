package space

import (
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
)

// View is a space at one moment. It never changes, so any number of goroutines may read it for
// as long as they like, while the space goes on. In its methods a nil *Version stands for the
// live map.
type View struct {
	state
	listing *Listing
	moves   moves
	memory  int64
}

// View returns one in constant time. Call it only right after Flush, Load or New.
func (s *Space) View() *View {
	v := &View{moves: s.moves, memory: s.Memory()}
	v.state = state{name: s.name, meta: s.meta, counts: s.counts, nodes: s.nodes.view(), graph: s.graph.View(), index: s.index.View(), current: s.current, standings: s.standings.view(), sources: s.sources}
	v.graph.FadeByNode(int64(s.halfLife()))
	v.live = s.live.View(v.graph)
	v.equipMap()
	v.listing = &Listing{nodes: v.nodes, standings: v.standings, live: s.live.View(nil), slots: s.graph.Slots()}
	return v
}

// Listing returns the nodes with their positions.
func (s *View) Listing() *Listing { return s.listing }

// Memory is that of Space.Memory.
func (s *View) Memory() int64 { return s.memory }

// Keeps returns an error unless a version is among the kept ones.
func (s *View) Keeps(version uint64) error {
	kept := s.meta.Kept
	if len(kept) == 0 {
		return api.Errorf(api.UnknownVersion, "the space %q has no snapshot yet", s.name)
	}
	if first, last := kept[0].Version, kept[len(kept)-1].Version; version < first || version > last {
		return api.Errorf(api.UnknownVersion, "version %d is not kept; versions %d to %d are", version, first, last)
	}
	return nil
}

// SolvedAt returns where in the log the current snapshot took effect, or 0.
func (s *View) SolvedAt() uint64 {
	if s.current == nil {
		return 0
	}
	return s.meta.Kept[len(s.meta.Kept)-1].AppliedSeq
}

// Nodes returns all nodes of a version, in the order of their slots.
func (s *View) Nodes(v *Version) []api.Node {
	return slices.AppendSeq(make([]api.Node, 0, s.graph.Nodes()), s.listing.All(v))
}

// AllEdges returns today's edges.
func (s *View) AllEdges() []api.Edge {
	return s.appendEdges(make([]api.Edge, 0, s.graph.Edges()), func(int32) bool { return true })
}

// appendEdges appends today's edges between the chosen slots.
func (s *View) appendEdges(edges []api.Edge, chosen func(slot int32) bool) []api.Edge {
	faded := s.faded()
	for a := range s.graph.All() {
		if !chosen(a) {
			continue
		}
		for b, e := range faded.Neighbors(a, a) {
			if chosen(b) {
				edges = append(edges, s.edge(a, b, e))
			}
		}
	}
	return edges
}

// Status fills in what the space itself knows of a status reply.
func (s *View) Status(reply *api.StatusReply) {
	stale := s.Staleness()
	reply.Dim, reply.Settings = s.live.Dim(), s.meta.Settings
	reply.Nodes, reply.Edges = s.graph.Nodes(), s.graph.Edges()
	reply.Vectors, reply.VectorLength = s.index.Len(), s.index.Length()
	reply.Placed, reply.Pinned = s.live.Count(incremental.Placed)+s.live.Count(incremental.Held), s.live.Count(incremental.Pinned)
	reply.Rejected, reply.Late = s.counts.rejected, s.meta.Late
	reply.Changed, reply.Drift = stale.Changed, stale.Drift
	if s.current != nil {
		reply.Frame = s.meta.Frame
		if changes := s.meta.Kept[len(s.meta.Kept)-1].Clusters; changes != nil {
			reply.Clusters = changes.Count
		}
	}
	reply.Novel = s.standings.novel
	if clock := time.UnixMicro(s.counts.clock).UTC(); clock.Year() > 0 { // JSON has no earlier years
		reply.Clock = clock
	}
	notices := []string{s.ExpiryNotice(), s.lateNotice(), s.standingNotice()}
	if s.meta.Conflict != "" {
		notices = append(notices, "the space does not have the settings of the config file, since "+s.meta.Conflict)
	}
	if err := s.unfit(); err != nil {
		notices = append(notices, "re-solves fall back to proximal, since "+err.Error())
	}
	reply.Notice = strings.Join(slices.DeleteFunc(notices, func(text string) bool { return text == "" }), "; ")
}
