package query

import (
	"fmt"
	"hash/crc32"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/bitset"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/query/where"
)

// choice is the nodes of a version that pass a filter and lie in a region. It goes through them by
// row: that of a snapshot, or on the live map the slot.
type choice struct {
	view       *Reader
	version    *layout.Version
	region     where.Region
	filter     where.Filter
	passes     func(slot int32) bool
	candidates bitset.Set // the rows that may pass; nil if all may
	name       uint32     // a checksum of what was asked; 0 if that is all nodes
}

// choose reads the where, box and polygon of a request.
func (s *Reader) choose(req *api.ListRequest, v *layout.Version) (c choice, err error) {
	var filter where.Filter
	if req.Where != nil {
		if filter, err = where.Compile(*req.Where); err != nil {
			return c, err
		}
	}
	c = choice{view: s, version: v, filter: filter, passes: filter.On(filtered{s, v})}
	if c.region, err = where.NewRegion(req.Box, req.Polygon, s.Listing().Dim(v)); err != nil {
		return c, err
	}
	if len(filter) > 0 || !c.region.IsAll() {
		c.name = max(1, crc32.ChecksumIEEE(fmt.Append(nil, filter.String(), c.region)))
	}
	return c, nil
}

// sift narrows the rows by the sieves of the filter. Call finish if all rows were gone through.
func (c *choice) sift() (finish func(chosen int)) {
	if len(c.filter) == 0 {
		return func(int) {}
	}
	sifted, tests, passes := c.view.sift(c.view.byRow(c.version), c.filter), 0, c.passes
	c.candidates = sifted.rows()
	c.passes = func(slot int32) bool {
		tests++
		return passes(slot)
	}
	return func(chosen int) { sifted.finish(tests, 2*chosen) }
}

// from yields each chosen row from one on, with its slot.
func (c *choice) from(first int32) iter.Seq2[int32, int32] {
	return func(yield func(row, slot int32) bool) {
		for row, end := first, c.rows(); row < end; row++ {
			if c.candidates != nil {
				if row = int32(c.candidates.First(int(row), int(end))); row == end {
					return
				}
			}
			if slot, chosen := c.at(row); chosen && !yield(row, slot) {
				return
			}
		}
	}
}

func (c *choice) rows() int32 {
	if c.version != nil {
		return int32(len(c.version.Slots))
	}
	return int32(c.view.Graph.Slots())
}

// at returns the slot of a row, and whether its node is chosen.
func (c *choice) at(row int32) (slot int32, chosen bool) {
	s, v := c.view, c.version
	if v == nil {
		return row, s.Nodes.Has(row) && (c.region.IsAll() || c.region.Has(s.Live().Coords(row))) && c.passes(row)
	}
	slot = v.Slots[row]
	x, dim := v.Reference.Coords()
	return slot, s.Listing().NodeIn(v, row) != nil && c.region.Has(points.Row(x, dim, row)) && c.passes(slot)
}

func (c *choice) count() (total int) {
	if c.version == nil && c.name == 0 {
		return c.view.Graph.Nodes()
	}
	for range c.from(0) {
		total++
	}
	return total
}

// List answers a list query with a page of at most Budget bytes of JSON.
func (s *Reader) List(req *api.ListRequest, reply *api.ListReply) error {
	v, err := s.Open(listedVersion(req), &reply.Reply)
	if err != nil {
		return err
	}
	budget := s.Budget
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	c, err := s.choose(req, v)
	if err != nil {
		return err
	}
	// Before the first snapshot, a change of settings replaces the live map too.
	at := cursor{kind: 'l', lineage: s.Lineage().Incarnation, version: s.Version(), choice: c.name}
	if v != nil {
		at.kind, at.version = 'k', v.Number
	} else if s.Current() == nil {
		at.lineage += s.Lineage().Revision << 32
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	if finish := c.sift(); req.Cursor == "" || c.name == 0 {
		at.total = c.count()
		finish(at.total)
	}
	reply.Nodes, reply.Total = []api.Node{}, at.total
	for row, slot := range c.from(at.next) {
		n, _ := s.Listing().Node(v, slot)
		budget -= layout.NodeBytes(n)
		if len(reply.Nodes) == limit || budget < 0 && len(reply.Nodes) > 0 {
			at.next = row
			reply.Next = at.String()
			break
		}
		reply.Nodes = append(reply.Nodes, n)
	}
	return nil
}

// Chosen returns all the nodes that a request would list, and if withEdges today's edges between them.
func (s *Reader) Chosen(req *api.ListRequest, v *layout.Version, withEdges bool) (nodes []api.Node, edges []api.Edge, err error) {
	c, err := s.choose(req, v)
	if err != nil {
		return nil, nil, err
	}
	isChosen := make([]bool, s.Graph.Slots()) // by today's slots
	nodes = []api.Node{}
	if c.name == 0 {
		nodes = make([]api.Node, 0, c.count())
	}
	finish := c.sift()
	for _, slot := range c.from(0) {
		n, _ := s.Listing().Node(v, slot)
		nodes = append(nodes, n)
		if today, ok := s.SlotToday(v, slot); ok {
			isChosen[today] = true
		}
	}
	finish(len(nodes))
	if withEdges && c.name == 0 {
		edges = make([]api.Edge, 0, s.Graph.Edges())
	}
	if withEdges {
		edges = s.appendEdges(edges, func(slot int32) bool { return isChosen[slot] })
	}
	return nodes, edges, nil
}
