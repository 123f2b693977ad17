package space

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/snapshot"
)

// Status fills in what the space itself knows of a status reply.
func (s *Space) Status(reply *api.StatusReply) {
	stale := s.Staleness()
	reply.Dim, reply.Nodes, reply.Edges = s.live.Dim(), s.graph.Nodes(), s.graph.Edges()
	reply.Vectors, reply.VectorLength = s.index.Len(), s.index.Length()
	reply.Placed, reply.Pinned = s.live.Count(incremental.Placed), s.live.Count(incremental.Pinned)
	reply.Rejected, reply.Changed, reply.Drift, reply.Settings = s.counts.rejected, stale.Changed, stale.Drift, s.meta.Settings
	if s.current != nil {
		reply.Frame = s.meta.Frame
	}
	if err := s.unfit(); err != nil {
		reply.Notice = "re-solves fall back to proximal, since " + err.Error()
	}
}

// Snapshots answers a snapshots query.
func (s *Space) Snapshots(req *api.SnapshotsRequest, reply *api.SnapshotsReply) error {
	limit, err := count("limit", min(req.Limit, len(s.meta.Kept)), len(s.meta.Kept), len(s.meta.Kept))
	reply.Snapshots = append([]api.Snapshot{}, s.meta.Kept[len(s.meta.Kept)-limit:]...)
	slices.Reverse(reply.Snapshots)
	return err
}

// Diff answers a diff query for two kept versions and their difference.
func (s *Space) Diff(req *api.DiffRequest, from, to *Version, d snapshot.Diff, reply *api.DiffReply) error {
	limit, err := count("limit", req.Limit, 10, api.MaxIDs)
	if err != nil {
		return err
	}
	frame := func(v *Version) uint64 { return s.meta.Kept[v.Number-s.meta.Kept[0].Version].Frame }
	reply.From, reply.To, reply.SameFrame = from.Number, to.Number, frame(from) == frame(to)
	reply.Added, reply.Removed, reply.Moved, reply.Nodes = d.Added, d.Removed, movement(d), []api.Move{}
	before, dim := from.Reference.Coords()
	for _, move := range d.Moves {
		if len(reply.Nodes) == limit {
			break
		}
		if s.alive(to.Slots[move.To], to.Serials[move.To]) {
			reply.Nodes = append(reply.Nodes, api.Move{Node: s.keptNode(to, int(move.To)), From: points.Row(before, dim, move.From), Moved: move.Distance})
		}
	}
	return nil
}

// Project answers a project query.
func (s *Space) Project(req *api.ProjectRequest, reply *api.ProjectReply) (err error) {
	switch {
	case len(req.Edges) == 0 && req.Vector == nil:
		return api.Errorf(api.BadRequest, `give a "vector", or at least one of "edges"`)
	case len(req.Edges) > api.MaxPage:
		return api.Errorf(api.TooLarge, "%d edges were given; the limit is %d", len(req.Edges), api.MaxPage)
	}
	links := make([]incremental.Link, len(req.Edges))
	for k, given := range req.Edges {
		e := graph.Edge{Weight: *cmp.Or(given.Weight, new(1.0)), Distance: *cmp.Or(given.Distance, new(1.0))}
		slot, ok := s.graph.Find(string(given.Target))
		switch {
		case given.Target == "":
			return api.Errorf(api.BadRequest, `edge %d has no "target"`, k)
		case !ok:
			return unknownNode(given.Target)
		case event.Overflows(e.Weight) || event.Overflows(e.Distance):
			return api.Errorf(api.BadRequest, `the "weight" or "distance" of edge %d overflows float32`, k)
		case e.Distance < 0:
			return api.Errorf(api.BadRequest, `the "distance" of edge %d is negative`, k)
		case e.Weight < 0 && s.meta.Settings.Preserve == api.Distances:
			return api.Errorf(api.BadRequest, `the "weight" of edge %d is negative, which has no meaning under preserve: distances`, k)
		}
		links[k] = incremental.Link{To: slot, Edge: e}
	}
	slices.SortStableFunc(links, func(a, b incremental.Link) int { return cmp.Compare(a.To, b.To) })
	if req.Vector == nil {
		reply.Coords = s.live.Project("", links)
	} else {
		reply.Coords, err = s.projectVector(req.Vector, links)
	}
	return err
}

// Nodes returns all nodes of a version, in the order of their slots.
func (s *Space) Nodes(v *Version) []api.Node {
	nodes := make([]api.Node, 0, s.graph.Nodes())
	if v == nil {
		for slot := range s.graph.All() {
			nodes = append(nodes, s.liveNode(slot))
		}
		return nodes
	}
	for row, slot := range v.Slots {
		if s.alive(slot, v.Serials[row]) {
			nodes = append(nodes, s.keptNode(v, row))
		}
	}
	return nodes
}

// AllEdges returns today's edges between the nodes of a version.
func (s *Space) AllEdges(v *Version) []api.Edge {
	in := func(slot int32) bool {
		if v == nil {
			return true
		}
		_, ok := v.Row(slot, s.nodes[slot].serial)
		return ok
	}
	edges := make([]api.Edge, 0, s.graph.Edges())
	for a := range s.graph.All() {
		for b, e := range s.graph.Neighbors(a, a) {
			if in(a) && in(b) {
				edges = append(edges, s.edge(a, b, e))
			}
		}
	}
	return edges
}
