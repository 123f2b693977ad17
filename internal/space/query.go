package space

import (
	"iter"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/snapshot"
)

func (s *View) find(id string, v *Version) (api.Node, bool) {
	slot, ok := s.slotIn(v, id)
	if !ok {
		return api.Node{}, false
	}
	return s.listing.Node(v, slot)
}

// HasNode reports whether the live map or a kept version has a node with an id.
func (s *state) HasNode(id string) bool {
	_, ok := s.graph.Find(id)
	return ok || s.nodes.expired.byID.Get(id) != nil
}

func unknownNode(id api.ID) error { return api.Errorf(api.UnknownNode, "there is no node %q", id) }

// Coords answers a coords query.
func (s *View) Coords(req *api.CoordsRequest, v *Version, reply *api.CoordsReply) error {
	switch {
	case req.IDs == nil:
		return api.Errorf(api.BadRequest, `the field "ids" is missing`)
	case len(req.IDs) > api.MaxIDs:
		return api.Errorf(api.TooLarge, "%d ids were asked for; the limit is %d", len(req.IDs), api.MaxIDs)
	}
	reply.Nodes, reply.Missing = make([]api.Node, 0, len(req.IDs)), []string{}
	for _, id := range req.IDs {
		if n, ok := s.find(string(id), v); ok {
			reply.Nodes = append(reply.Nodes, n)
		} else {
			reply.Missing = append(reply.Missing, string(id))
		}
	}
	return nil
}

// count checks a requested number of results and supplies its default.
func count(name string, given, usual, most int) (int, error) {
	switch {
	case given < 0:
		return 0, api.Errorf(api.BadRequest, "%q cannot be negative", name)
	case given > most:
		return 0, api.Errorf(api.TooLarge, "%q is %d; the limit is %d", name, given, most)
	case given == 0:
		return usual, nil
	}
	return given, nil
}

// Edges answers an edges query with a page of at most budget bytes of JSON.
func (s *View) Edges(req *api.EdgesRequest, budget int, reply *api.EdgesReply) error {
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	if (req.ID != "") == req.All {
		return api.Errorf(api.BadRequest, `give the "id" of a node, or else "all"`)
	}
	at := cursor{kind: 'a', lineage: s.meta.Incarnation}
	first, ok := s.graph.Find(string(req.ID))
	if !req.All && !ok {
		return unknownNode(req.ID)
	} else if !req.All {
		at.kind, at.version = 'e', s.nodes.at(first).serial
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	last := first
	if req.All {
		first, last = int32(min(at.version, MaxNodes)), int32(s.graph.Slots()-1)
	}
	reply.Edges = []api.Edge{}
	for slot := first; slot <= last; slot, at.next = slot+1, 0 {
		if req.All {
			at.version, at.next = uint64(slot), max(at.next, slot)
		}
		for to, edge := range s.edgesFrom(slot, at.next, req.Links) {
			if budget -= 112 + 6*(len(edge.Source)+len(edge.Target)); len(reply.Edges) == limit || budget < 0 && len(reply.Edges) > 0 {
				at.next = to
				reply.Next = at.String()
				return nil
			}
			reply.Edges = append(reply.Edges, edge)
		}
	}
	return nil
}

// edgesFrom yields a node's edges to the slots from some one on, in rising order. With links it
// adds those between vectors, for the pairs that have no edge.
func (s *View) edgesFrom(slot, from int32, links bool) iter.Seq2[int32, api.Edge] {
	return func(yield func(int32, api.Edge) bool) {
		var linked []int32
		if links {
			linked = slices.DeleteFunc(s.index.Linked(slot), func(to int32) bool { return to < from })
		}
		for to, e := range s.faded().Neighbors(slot, from) {
			for ; len(linked) > 0 && linked[0] <= to; linked = linked[1:] {
				if linked[0] < to && !yield(linked[0], s.vectorLink(slot, linked[0])) {
					return
				}
			}
			if !yield(to, s.edge(slot, to, e)) {
				return
			}
		}
		for _, to := range linked {
			if !yield(to, s.vectorLink(slot, to)) {
				return
			}
		}
	}
}

// vectorLink has the weight that each end gives the other as its neighbour.
func (s *View) vectorLink(a, b int32) api.Edge {
	link := api.Edge{Source: s.graph.ID(a), Target: s.graph.ID(b), Distance: s.vectorDistance(s.index.Point(a), b), Link: true}
	for _, rank := range []int{knn.Rank(s.index.Near(a), b), knn.Rank(s.index.Near(b), a)} {
		if rank >= 0 {
			link.Weight += s.index.Weight(rank)
		}
	}
	return link
}

func (s *View) edge(a, b int32, e graph.Edge) api.Edge {
	return api.Edge{Source: s.graph.ID(a), Target: s.graph.ID(b), Weight: e.Weight, Distance: e.Distance}
}

// Snapshots answers a snapshots query.
func (s *View) Snapshots(req *api.SnapshotsRequest, reply *api.SnapshotsReply) error {
	limit, err := count("limit", min(req.Limit, len(s.meta.Kept)), len(s.meta.Kept), len(s.meta.Kept))
	reply.Snapshots = append([]api.Snapshot{}, s.meta.Kept[len(s.meta.Kept)-limit:]...)
	slices.Reverse(reply.Snapshots)
	s.withoutDeleted(reply.Snapshots)
	return err
}

// Summarize fills in what every reply to a diff query says about two kept versions.
func (s *View) Summarize(from, to *Version, d snapshot.Diff, reply *api.DiffReply) {
	frame := func(v *Version) uint64 { return s.meta.Kept[v.Number-s.meta.Kept[0].Version].Frame }
	reply.From, reply.To, reply.SameFrame = from.Number, to.Number, frame(from) == frame(to)
	reply.Added, reply.Removed, reply.Moved = d.Added, d.Removed, movement(d)
}

// Diff answers a diff query for two kept versions and their difference.
func (s *View) Diff(req *api.DiffRequest, from, to *Version, d snapshot.Diff, reply *api.DiffReply) error {
	limit, err := count("limit", req.Limit, 10, api.MaxIDs)
	if err != nil {
		return err
	}
	s.Summarize(from, to, d, reply)
	reply.Nodes = []api.Move{}
	before, dim := from.Reference.Coords()
	for _, move := range d.Moves {
		if len(reply.Nodes) == limit {
			break
		}
		if n, shown := s.listing.Node(to, to.Slots[move.To]); shown {
			reply.Nodes = append(reply.Nodes, api.Move{Node: n, From: points.Row(before, dim, move.From), Moved: move.Distance})
		}
	}
	return nil
}
