package space

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/knn"
)

// nearVectors answers a near query in the original space.
func (s *View) nearVectors(req *api.NearRequest, k int, reply *api.NearReply) error {
	self, known := s.graph.Find(string(req.ID))
	var p *knn.Point
	var hits []knn.Hit
	switch {
	case req.Version != 0:
		return api.Errorf(api.BadRequest, `snapshots keep no vectors, so a search among vectors takes no "version"`)
	case req.Coords != nil || (req.ID == "") == (req.Vector == nil):
		return api.Errorf(api.BadRequest, `a search among vectors takes either "id" or "vector"`)
	case req.ID != "" && !known:
		return unknownNode(req.ID)
	case req.ID != "":
		if p = s.index.Point(self); p == nil {
			return api.Errorf(api.BadRequest, "the node %q has no vector", req.ID)
		}
		if hits = s.index.Near(self); k > len(hits) {
			hits = slices.DeleteFunc(s.index.Search(p, k+1), func(h knn.Hit) bool { return h.Slot == self })
		}
	case s.index.Len() == 0:
		return s.noVectors()
	default:
		if err := s.checkVector(req.Vector); err != nil {
			return err
		}
		p = s.index.Prepare(req.Vector)
		hits = s.index.Search(p, k)
	}
	reply.Nodes = make([]api.Neighbor, min(k, len(hits)))
	for rank := range reply.Nodes {
		distance := float64(p.Distance(s.index.Point(hits[rank].Slot)))
		if s.meta.Active.Metric == api.Cosine {
			distance = math.Min(distance*distance/2, 2)
		}
		n, _ := s.listing.Node(nil, hits[rank].Slot)
		reply.Nodes[rank] = api.Neighbor{Node: n, Distance: distance}
	}
	slices.SortStableFunc(reply.Nodes, func(a, b api.Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	return nil
}
