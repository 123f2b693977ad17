package query

import (
	"iter"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/space"
)

// Edges answers an edges query with a page of at most Budget bytes of JSON.
func (s *Reader) Edges(req *api.EdgesRequest, reply *api.EdgesReply) error {
	reply.Reply = s.Head()
	budget := s.Budget
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	if (req.ID != "") == req.All {
		return api.Errorf(api.BadRequest, `give the "id" of a node, or else "all"`)
	}
	at := cursor{kind: 'a', lineage: s.Lineage().Incarnation}
	first, ok := s.Graph.Find(string(req.ID))
	if !req.All && !ok {
		return unknownNode(req.ID)
	} else if !req.All {
		at.kind, at.version = 'e', s.Nodes.At(first).Serial
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	last := first
	if req.All {
		first, last = int32(min(at.version, space.MaxNodes)), int32(s.Graph.Slots()-1)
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
func (s *Reader) edgesFrom(slot, from int32, links bool) iter.Seq2[int32, api.Edge] {
	return func(yield func(int32, api.Edge) bool) {
		var linked []int32
		if links {
			linked = slices.DeleteFunc(s.Vectors.Linked(slot), func(to int32) bool { return to < from })
		}
		for to, e := range s.Faded().Neighbors(slot, from) {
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
func (s *Reader) vectorLink(a, b int32) api.Edge {
	return api.Edge{
		Source: s.Graph.ID(a), Target: s.Graph.ID(b), Link: true,
		Weight: s.Vectors.LinkWeight(a, b), Distance: s.Vectors.ShownDistance(s.Vectors.Point(a), b),
	}
}

func (s *Reader) edge(a, b int32, e graph.Edge) api.Edge {
	return api.Edge{Source: s.Graph.ID(a), Target: s.Graph.ID(b), Weight: e.Weight, Distance: e.Distance}
}

// appendEdges appends today's edges between the chosen slots.
func (s *Reader) appendEdges(edges []api.Edge, chosen func(slot int32) bool) []api.Edge {
	faded := s.Faded()
	for a := range s.Graph.All() {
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

// AllEdges returns today's edges.
func (s *Reader) AllEdges() []api.Edge {
	return s.appendEdges(make([]api.Edge, 0, s.Graph.Edges()), func(int32) bool { return true })
}
