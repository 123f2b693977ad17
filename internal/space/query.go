package space

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/kdtree"
	"github.com/embedd/embedd/internal/num/points"
)

// In the queries below, a nil *Version stands for the live map.

var stateNames = [...]string{incremental.Placed: api.StatePlaced, incremental.Solved: api.StateSolved, incremental.Pinned: api.StatePinned}

var noAttrs = json.RawMessage("{}")

func (s *Space) node(slot int32, coords []float32, state string) api.Node {
	attrs := noAttrs
	if text := s.nodes[slot].attrs; text != "" {
		attrs = json.RawMessage(text)
	}
	return api.Node{ID: s.graph.ID(slot), Coords: slices.Clone(coords), State: state, Attrs: attrs}
}

func (s *Space) liveNode(slot int32) api.Node {
	return s.node(slot, s.live.Coords(slot), stateNames[s.live.State(slot)])
}

// keptNode returns a row of a snapshot whose node is still alive.
func (s *Space) keptNode(v *Version, row int) api.Node {
	x, dim := v.Reference.Coords()
	slot, coords, state := v.Slots[row], points.Row(x, dim, row), api.StateSolved
	if slices.Equal(s.pins[slot], coords) {
		state = api.StatePinned
	}
	return s.node(slot, coords, state)
}

func (s *Space) find(id string, v *Version) (api.Node, bool) {
	slot, ok := s.graph.Find(id)
	if !ok {
		return api.Node{}, false
	}
	if v == nil {
		return s.liveNode(slot), true
	}
	if row, ok := v.Row(slot, s.nodes[slot].serial); ok {
		return s.keptNode(v, row), true
	}
	return api.Node{}, false
}

func unknownNode(id api.ID) error { return api.Errorf(api.UnknownNode, "there is no node %q", id) }

// Keeps returns an error unless a version is among the kept ones.
func (s *Space) Keeps(version uint64) error {
	kept := s.meta.Kept
	if len(kept) == 0 {
		return api.Errorf(api.UnknownVersion, "the space %q has no snapshot yet", s.name)
	}
	if first, last := kept[0].Version, kept[len(kept)-1].Version; version < first || version > last {
		return api.Errorf(api.UnknownVersion, "version %d is not kept; versions %d to %d are", version, first, last)
	}
	return nil
}

// Coords answers a coords query.
func (s *Space) Coords(req *api.CoordsRequest, v *Version, reply *api.CoordsReply) error {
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

// cursor is a place in a listing. Slots keep their order while others come and
// go, so no node that stays is skipped or repeated.
type cursor struct {
	kind    rune   // l for the live map, k for a kept snapshot, e for a node's edges, a for all
	lineage uint64 // the incarnation
	version uint64 // for a node's edges its serial, for all edges the source's slot
	next    int32
}

func (c cursor) String() string {
	return fmt.Sprintf("%c%d.%d.%d", c.kind, c.lineage, c.version, c.next)
}

func parseCursor(text string) (c cursor, err error) {
	if _, err := fmt.Sscanf(text, "%c%d.%d.%d", &c.kind, &c.lineage, &c.version, &c.next); err != nil || c.next < 0 || c.String() != text {
		return c, api.Errorf(api.BadRequest, `%.60q is no cursor; pass the "next" of the page before`, text)
	}
	return c, nil
}

// resume moves a cursor to where a page before left off.
func (c *cursor) resume(text string) error {
	if text == "" {
		return nil
	}
	given, err := parseCursor(text)
	switch c.next = given.next; {
	case err != nil:
		return err
	case given.kind != c.kind || c.kind == 'k' && given.version != c.version:
		return api.Errorf(api.BadRequest, "the cursor belongs to another listing")
	case c.kind == 'a' && given.lineage == c.lineage:
		*c = given
	case given != *c:
		return api.Errorf(api.StaleCursor, "what was being listed has been replaced; start again without a cursor")
	}
	return nil
}

// ListedVersion returns the kept version that a list request reads, or 0 for the live map.
func ListedVersion(req *api.ListRequest) uint64 {
	if c, err := parseCursor(req.Cursor); err == nil && c.kind == 'k' && req.Version == 0 {
		return c.version
	}
	return req.Version
}

// List answers a list query with a page of at most budget bytes of JSON.
func (s *Space) List(req *api.ListRequest, v *Version, budget int, reply *api.ListReply) error {
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	// Before the first snapshot, a change of settings replaces the live map too.
	at, end := cursor{kind: 'l', lineage: s.meta.Incarnation, version: s.Version()}, s.graph.Slots()
	if v != nil {
		at.kind, at.version, end = 'k', v.Number, len(v.Slots)
	} else if s.current == nil {
		at.lineage += s.meta.Revision << 32
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	reply.Nodes = []api.Node{}
	for ; int(at.next) < end; at.next++ {
		var n api.Node
		switch {
		case v == nil && s.graph.Has(at.next):
			n = s.liveNode(at.next)
		case v != nil && s.alive(v.Slots[at.next], v.Serials[at.next]):
			n = s.keptNode(v, int(at.next))
		default:
			continue
		}
		if budget -= NodeBytes(n); len(reply.Nodes) == limit || budget < 0 && len(reply.Nodes) > 0 {
			reply.Next = at.String()
			break
		}
		reply.Nodes = append(reply.Nodes, n)
	}
	return nil
}

// NodeBytes bounds the length of a node's JSON, when HTML is not escaped.
func NodeBytes(n api.Node) int { return 64 + 6*len(n.ID) + 24*len(n.Coords) + len(n.Attrs) }

// Edges answers an edges query with a page of at most budget bytes of JSON.
func (s *Space) Edges(req *api.EdgesRequest, budget int, reply *api.EdgesReply) error {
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
		at.kind, at.version = 'e', s.nodes[first].serial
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
		for to, e := range s.graph.Neighbors(slot, at.next) {
			edge := s.edge(slot, to, e)
			if budget -= 100 + 6*(len(edge.Source)+len(edge.Target)); len(reply.Edges) == limit || budget < 0 && len(reply.Edges) > 0 {
				at.next = to
				reply.Next = at.String()
				return nil
			}
			reply.Edges = append(reply.Edges, edge)
		}
	}
	return nil
}

func (s *Space) edge(a, b int32, e graph.Edge) api.Edge {
	return api.Edge{Source: s.graph.ID(a), Target: s.graph.ID(b), Weight: e.Weight, Distance: e.Distance}
}

// Near answers a near query.
func (s *Space) Near(req *api.NearRequest, v *Version, reply *api.NearReply) error {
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
	found, solved := kdtree.Nearest{K: k}, v
	if v == nil {
		solved = s.current
		for _, slot := range s.loose {
			if state := s.live.State(slot); slot != self && (state == incremental.Placed || state == incremental.Pinned) {
				found.Offer(slot, points.Squared(q, s.live.Coords(slot)))
			}
		}
	}
	if solved != nil {
		solved.Index().Search(q, &found, func(row int32) int32 {
			slot := solved.Slots[row]
			if slot == self || !s.alive(slot, solved.Serials[row]) || v == nil && s.live.State(slot) != incremental.Solved {
				return -1
			}
			return slot
		})
	}
	reply.Nodes = []api.Neighbor{}
	for _, hit := range found.Take() {
		n, _ := s.find(s.graph.ID(hit.Row), v)
		reply.Nodes = append(reply.Nodes, api.Neighbor{Node: n, Distance: hit.Distance})
	}
	return nil
}

// nearWhat returns the point of a near query, and the slot of its node or −1.
func (s *Space) nearWhat(req *api.NearRequest, v *Version) ([]float32, int32, error) {
	switch dim := s.Dim(v); {
	case (req.ID == "") == (req.Coords == nil):
		return nil, 0, api.Errorf(api.BadRequest, `give one of "id", "coords" and "vector"`)
	case req.ID == "" && len(req.Coords) != dim:
		return nil, 0, api.Errorf(api.BadRequest, `"coords" has %d numbers, but the map has %d dimensions`, len(req.Coords), dim)
	case req.ID == "":
		return req.Coords, -1, nil
	}
	n, ok := s.find(string(req.ID), v)
	if !ok {
		return nil, 0, unknownNode(req.ID)
	}
	slot, _ := s.graph.Find(n.ID)
	return n.Coords, slot, nil
}
