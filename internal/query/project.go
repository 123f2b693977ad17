package query

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/space/event"
)

// Project answers a project query.
func (s *Reader) Project(req *api.ProjectRequest, reply *api.ProjectReply) error {
	reply.Reply = s.Head()
	switch {
	case len(req.Edges) == 0 && req.Vector == nil && req.Text == "":
		return api.Errorf(api.BadRequest, `give a "vector" or a "text", or at least one of "edges"`)
	case len(req.Edges) > api.MaxPage:
		return api.Errorf(api.TooLarge, "%d edges were given; the limit is %d", len(req.Edges), api.MaxPage)
	}
	links := make([]incremental.Link, len(req.Edges))
	for k, given := range req.Edges {
		e := graph.Edge{Weight: *cmp.Or(given.Weight, new(1.0)), Distance: *cmp.Or(given.Distance, new(1.0))}
		slot, ok := s.Graph.Find(string(given.Target))
		switch {
		case given.Target == "":
			return api.Errorf(api.BadRequest, `edge %d has no "target"`, k)
		case !ok:
			return unknownNode(given.Target)
		case event.Overflows(e.Weight) || event.Overflows(e.Distance):
			return api.Errorf(api.BadRequest, `the "weight" or "distance" of edge %d overflows float32`, k)
		case e.Distance < 0:
			return api.Errorf(api.BadRequest, `the "distance" of edge %d is negative`, k)
		case e.Weight < 0 && s.Settings().Preserve == api.Distances:
			return api.Errorf(api.BadRequest, `the "weight" of edge %d is negative, which has no meaning under preserve: distances`, k)
		}
		links[k] = incremental.Link{To: slot, Edge: e}
	}
	slices.SortStableFunc(links, func(a, b incremental.Link) int { return cmp.Compare(a.To, b.To) })
	var vector []float32
	if req.Vector != nil || req.Text != "" {
		var err error
		if vector, err = s.givenVector(req.Vector, req.Text, len(links) == 0); err != nil {
			return err
		}
	}
	coords, standing := s.View.Project(links, vector)
	reply.Coords, reply.Cluster, reply.Novelty = coords, standing.Cluster, standing.Shown()
	return nil
}
