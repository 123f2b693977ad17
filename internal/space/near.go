package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/space/where"
)

// worthIndexing is the number of nodes from which an index beats looking at each.
const worthIndexing = 1024

// Near answers a near query. It never waits for an index: where one is missing, it looks at each node,
// and the answer is the same. It hands beside the building of indexes that would make such queries
// quicker. That takes a while on a large map. beside may run it at any time, or never.
func (s *View) Near(req *api.NearRequest, v *Version, reply *api.NearReply, beside func(work func())) error {
	query, err := s.newNearQuery(req, v, beside)
	if err != nil {
		return err
	}
	if req.Original || req.Vector != nil {
		return s.nearVectors(req, query, reply)
	}
	q, self, err := s.nearWhat(req, v)
	if err != nil {
		return err
	}
	if s.LacksIndex(v) {
		beside(func() { s.BuildIndex(v) })
	}
	search := nearSearch{View: s, nearQuery: query, q: q, self: self, found: kdtree.Nearest{K: query.k, AllTies: true}}
	if v != nil {
		search.inKeptVersion(v)
	} else {
		search.inLiveMap()
	}
	reply.Nodes = []api.Neighbor{}
	for _, hit := range search.found.Take() {
		n, _ := s.listing.Node(v, hit.Row)
		reply.Nodes = append(reply.Nodes, api.Neighbor{Node: n, Distance: hit.Distance})
	}
	return nil
}

// nearQuery is what a search on the map and one among the vectors have in common.
type nearQuery struct {
	k         int
	filter    where.Filter
	qualifies func(slot int32) bool // nil if all do
	beside    func(work func())
}

func (s *View) newNearQuery(req *api.NearRequest, v *Version, beside func(work func())) (query nearQuery, err error) {
	query.beside = beside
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
	self, alive := s.graph.Find(string(req.ID))
	passes := query.qualifies
	query.qualifies = func(slot int32) bool {
		if other, ok := s.slotToday(v, slot); ok && alive {
			if _, linked := s.graph.Edge(self, other); linked {
				return false
			}
		}
		return passes(slot)
	}
	return query, nil
}

// nearWhat returns the point of a near query, and the slot of its node or −1.
func (s *View) nearWhat(req *api.NearRequest, v *Version) ([]float32, int32, error) {
	switch dim := s.listing.Dim(v); {
	case (req.ID == "") == (req.Coords == nil):
		return nil, 0, api.Errorf(api.BadRequest, `give one of "id", "coords" and "vector"`)
	case req.ID == "" && len(req.Coords) != dim:
		return nil, 0, api.Errorf(api.BadRequest, `"coords" has %d numbers, but the map has %d dimensions`, len(req.Coords), dim)
	case req.ID == "":
		return req.Coords, -1, nil
	}
	if slot, ok := s.slotIn(v, string(req.ID)); ok {
		if coords, _ := s.listing.At(v, slot); coords != nil {
			return coords, slot, nil
		}
	}
	return nil, 0, unknownNode(req.ID)
}

// split returns the index of the first moves, or nil, and the moves that it does not cover.
func (m *moves) split() (*movesIndex, []int32) {
	index := m.index.built.Load()
	if index == nil || index.covers > len(m.slots) { // the latter was built from a later view
		return nil, m.slots
	}
	return index, m.slots[index.covers:]
}

// lacksIndex reports whether enough has moved since the last index to pay for a new one.
func (m *moves) lacksIndex() bool {
	index := m.index.built.Load()
	if index == nil {
		return len(m.slots) > worthIndexing
	}
	return len(m.slots)-index.covers > worthIndexing+len(index.slots)/32
}

// LacksIndex reports whether BuildIndex would make near queries on a version quicker.
func (s *View) LacksIndex(v *Version) bool {
	if v != nil {
		return v.lacksIndex()
	}
	return s.moves.lacksIndex() || s.current != nil && s.current.lacksIndex()
}

// BuildIndex builds the indexes for near queries on a version, which later views use too. It
// takes a while on a large map, so run it beside the queries.
func (s *View) BuildIndex(v *Version) {
	if v == nil && s.moves.lacksIndex() {
		s.moves.index.build(s.indexMoves)
	}
	if v == nil {
		v = s.current
	}
	if v != nil && v.lacksIndex() {
		v.tree.build(func() *kdtree.Tree { return kdtree.New(v.Reference.Coords()) })
	}
}

func (s *View) indexMoves() *movesIndex {
	index := &movesIndex{covers: len(s.moves.slots)}
	for slot := range s.graph.All() {
		if s.loose(slot) {
			index.slots = append(index.slots, slot)
			index.x = append(index.x, s.live.Coords(slot)...)
		}
	}
	index.tree = kdtree.New(index.x, s.live.Dim())
	return index
}
