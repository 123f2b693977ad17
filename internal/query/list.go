package query

import (
	"fmt"
	"hash/crc32"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/query/where"
)

// choice is the nodes of a version that pass a filter and lie in a region. It goes through them by
// row: that of a snapshot, or on the live map the slot.
type choice struct {
	view    *Reader
	version *layout.Version
	region  where.Region
	passes  func(slot int32) bool
	name    uint32 // a checksum of what was asked; 0 if that is all nodes
}

// choose reads the where, box and polygon of a request.
func (s *Reader) choose(req *api.ListRequest, v *layout.Version) (c choice, err error) {
	var filter where.Filter
	if req.Where != nil {
		if filter, err = where.Compile(*req.Where); err != nil {
			return c, err
		}
	}
	c = choice{view: s, version: v, passes: filter.On(filtered{s, v})}
	if c.region, err = where.NewRegion(req.Box, req.Polygon, s.Listing().Dim(v)); err != nil {
		return c, err
	}
	if len(filter) > 0 || !c.region.IsAll() {
		c.name = max(1, crc32.ChecksumIEEE(fmt.Append(nil, filter.String(), c.region)))
	}
	return c, nil
}

func (c choice) rows() int32 {
	if c.version != nil {
		return int32(len(c.version.Slots))
	}
	return int32(c.view.Graph.Slots())
}

// at returns the slot of a row, and whether its node is chosen.
func (c choice) at(row int32) (slot int32, chosen bool) {
	s, v := c.view, c.version
	if v == nil {
		return row, s.Nodes.Has(row) && (c.region.IsAll() || c.region.Has(s.Live().Coords(row))) && c.passes(row)
	}
	slot = v.Slots[row]
	x, dim := v.Reference.Coords()
	return slot, s.Listing().NodeIn(v, row) != nil && c.region.Has(points.Row(x, dim, row)) && c.passes(slot)
}

func (c choice) count() (total int) {
	if c.version == nil && c.name == 0 {
		return c.view.Graph.Nodes()
	}
	for row := range c.rows() {
		if _, chosen := c.at(row); chosen {
			total++
		}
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
	if req.Cursor == "" || c.name == 0 {
		at.total = c.count()
	}
	reply.Nodes, reply.Total = []api.Node{}, at.total
	for ; at.next < c.rows(); at.next++ {
		slot, chosen := c.at(at.next)
		if !chosen {
			continue
		}
		n, _ := s.Listing().Node(v, slot)
		budget -= layout.NodeBytes(n)
		if len(reply.Nodes) == limit || budget < 0 && len(reply.Nodes) > 0 {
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
	for row := range c.rows() {
		slot, chosen := c.at(row)
		if !chosen {
			continue
		}
		n, _ := s.Listing().Node(v, slot)
		nodes = append(nodes, n)
		if today, ok := s.SlotToday(v, slot); ok {
			isChosen[today] = true
		}
	}
	if withEdges && c.name == 0 {
		edges = make([]api.Edge, 0, s.Graph.Edges())
	}
	if withEdges {
		edges = s.appendEdges(edges, func(slot int32) bool { return isChosen[slot] })
	}
	return nodes, edges, nil
}
