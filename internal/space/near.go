package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/points"
)

// worthIndexing is the number of nodes from which an index beats looking at each.
const worthIndexing = 1024

// Near answers a near query. It never waits for an index: where one is missing, it looks at
// each node. The answer is the same either way.
func (s *View) Near(req *api.NearRequest, v *Version, reply *api.NearReply) error {
	k, err := count("k", req.K, 10, api.MaxIDs)
	if err != nil {
		return err
	}
	if req.Original || req.Vector != nil {
		return s.nearVectors(req, k, reply)
	}
	q, self, err := s.nearWhat(req, v)
	if err != nil {
		return err
	}
	search := nearSearch{View: s, q: q, self: self, found: kdtree.Nearest{K: k, AllTies: true}}
	if v != nil {
		search.inSnapshot(v, func(slot, row int32) bool { return s.nodes.alive(slot, v.Serials[row]) })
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
	if slot, ok := s.graph.Find(string(req.ID)); ok {
		if coords, _ := s.listing.At(v, slot); coords != nil {
			return coords, slot, nil
		}
	}
	return nil, 0, unknownNode(req.ID)
}

// nearSearch collects, by slot, the nodes nearest to a point.
type nearSearch struct {
	*View
	q     []float32
	self  int32
	found kdtree.Nearest
}

func (n *nearSearch) inLiveMap() {
	if n.current != nil {
		n.inSnapshot(n.current, func(slot, _ int32) bool { return n.live.State(slot) == incremental.Solved })
	}
	index, rest := n.moves.split()
	if len(rest) > n.graph.Slots() {
		for slot := range int32(n.graph.Slots()) {
			n.offerIfLoose(slot)
		}
		return
	}
	if index != nil {
		dim := len(n.q)
		n.inRows(index.x, index.slots, index.tree, func(slot, row int32) bool {
			return n.loose(slot) && slices.Equal(n.live.Coords(slot), points.Row(index.x, dim, row))
		})
	}
	for _, slot := range rest {
		n.offerIfLoose(slot)
	}
}

func (n *nearSearch) offerIfLoose(slot int32) {
	if slot != n.self && n.loose(slot) {
		n.found.Offer(slot, points.Squared(n.q, n.live.Coords(slot)))
	}
}

func (n *nearSearch) inSnapshot(v *Version, holds func(slot, row int32) bool) {
	x, _ := v.Reference.Coords()
	n.inRows(x, v.Slots, v.tree.built.Load(), holds)
}

// inRows offers the rows that still hold their nodes' positions. tree may be nil.
func (n *nearSearch) inRows(x []float32, slots []int32, tree *kdtree.Tree, holds func(slot, row int32) bool) {
	name := func(row int32) int32 {
		if slot := slots[row]; slot != n.self && holds(slot, row) {
			return slot
		}
		return -1
	}
	if tree == nil {
		kdtree.Scan(x, n.q, &n.found, name)
		return
	}
	tree.Search(n.q, &n.found, name)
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
