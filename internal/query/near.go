package query

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/query/where"
)

// Near answers a near query. It never waits for an index: where one is missing, it looks at each node,
// and the answer is the same.
func (s *Reader) Near(req *api.NearRequest, reply *api.NearReply) error {
	v, err := s.Open(req.Version, &reply.Reply)
	if err != nil {
		return err
	}
	query, err := s.newNearQuery(req, v)
	if err != nil {
		return err
	}
	if req.Original || req.Vector != nil || req.Text != "" {
		return s.nearVectors(req, query, reply)
	}
	q, self, err := s.nearWhat(req, v)
	if err != nil {
		return err
	}
	if s.lacksIndex(v) {
		s.Beside(func() { s.buildIndex(v) })
	}
	search := nearSearch{Reader: s, nearQuery: query, q: q, self: self, found: kdtree.Nearest{K: query.k, AllTies: true}}
	if v != nil {
		search.inKeptVersion(v)
	} else {
		search.inLiveMap()
	}
	reply.Nodes = []api.Neighbor{}
	for _, hit := range search.found.Take() {
		n, _ := s.Listing().Node(v, hit.Row)
		reply.Nodes = append(reply.Nodes, api.Neighbor{Node: n, Distance: hit.Distance})
	}
	return nil
}

// nearQuery is what a search on the map and one among the vectors have in common.
type nearQuery struct {
	k         int
	filter    where.Filter
	qualifies func(slot int32) bool // nil if all do
}

func (s *Reader) newNearQuery(req *api.NearRequest, v *layout.Version) (query nearQuery, err error) {
	if query.k, err = count("k", req.K, 10, api.MaxIDs); err != nil {
		return query, err
	}
	if len(req.Where) == 0 && len(req.Exclude) == 0 && !req.Unlinked {
		return query, nil
	}
	if query.filter, err = where.Compile(req.Where); err != nil {
		return query, err
	}
	if query.qualifies, err = s.qualifierOf(query.filter, req.Exclude, v); err != nil || !req.Unlinked {
		return query, err
	}
	if req.ID == "" {
		return query, api.Errorf(api.BadRequest, `"unlinked" leaves out the nodes that have an edge to "id", so it needs an "id"`)
	}
	if !s.HasNode(string(req.ID)) {
		return query, unknownNode(req.ID)
	}
	self, alive := s.Graph.Find(string(req.ID))
	passes := query.qualifies
	query.qualifies = func(slot int32) bool {
		if other, ok := s.SlotToday(v, slot); ok && alive {
			if _, linked := s.Graph.Edge(self, other); linked {
				return false
			}
		}
		return passes(slot)
	}
	return query, nil
}

// nearWhat returns the point of a near query, and the slot of its node or −1.
func (s *Reader) nearWhat(req *api.NearRequest, v *layout.Version) ([]float32, int32, error) {
	switch dim := s.Listing().Dim(v); {
	case (req.ID == "") == (req.Coords == nil):
		return nil, 0, api.Errorf(api.BadRequest, `give one of "id", "coords", "vector" and "text"`)
	case req.ID == "" && len(req.Coords) != dim:
		return nil, 0, api.Errorf(api.BadRequest, `"coords" has %d numbers, but the map has %d dimensions`, len(req.Coords), dim)
	case req.ID == "":
		return req.Coords, -1, nil
	}
	if slot, ok := s.SlotIn(v, string(req.ID)); ok {
		if coords, _ := s.Listing().At(v, slot); coords != nil {
			return coords, slot, nil
		}
	}
	return nil, 0, unknownNode(req.ID)
}
