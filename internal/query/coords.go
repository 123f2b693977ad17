package query

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
)

func (s *Reader) find(id string, v *layout.Version) (api.Node, bool) {
	slot, ok := s.SlotIn(v, id)
	if !ok {
		return api.Node{}, false
	}
	return s.Listing().Node(v, slot)
}

func unknownNode(id api.ID) error { return api.Errorf(api.UnknownNode, "there is no node %q", id) }

// Coords answers a coords query.
func (s *Reader) Coords(req *api.CoordsRequest, reply *api.CoordsReply) error {
	v, err := s.Open(req.Version, &reply.Reply)
	if err != nil {
		return err
	}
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
