package query

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
)

// Diff answers a diff query.
func (s *Reader) Diff(req *api.DiffRequest, reply *api.DiffReply) error {
	from, to, err := s.diffed(req)
	if err != nil {
		return err
	}
	d := s.History.Compare(from, to)
	reply.Reply, reply.From, reply.To = s.Head(), from.Number, to.Number
	reply.SameFrame = s.EventOf(from).Frame == s.EventOf(to).Frame
	reply.Added, reply.Removed, reply.Moved, reply.Nodes = d.Added, d.Removed, layout.Movement(d), []api.Move{}
	if req.All {
		return s.allChanges(req, from, to, reply)
	}
	limit, err := count("limit", req.Limit, 10, api.MaxIDs)
	before, dim := from.Reference.Coords()
	for _, move := range d.Moves {
		if len(reply.Nodes) == limit {
			break
		}
		if n, shown := s.Listing().Node(to, to.Slots[move.To]); shown {
			reply.Nodes = append(reply.Nodes, api.Move{Node: n, From: points.Row(before, dim, move.From), Moved: move.Distance})
		}
	}
	return err
}

// allChanges fills a page of at most Budget bytes of JSON. The removed ids come first, and then the
// nodes, each in the order of their slots.
func (s *Reader) allChanges(req *api.DiffRequest, from, to *layout.Version, reply *api.DiffReply) error {
	budget := s.Budget
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	at := cursor{kind: 'd', lineage: from.Number, version: to.Number}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	reply.RemovedIDs = []string{}
	full := func(bytes int) bool {
		listed := len(reply.Nodes) + len(reply.RemovedIDs)
		if budget -= bytes; listed == limit || budget < 0 && listed > 0 {
			reply.Next = at.String()
		}
		return reply.Next != ""
	}
	var ids []string
	for ; int(at.next) < len(from.Slots); at.next++ {
		if _, kept := to.Row(from.Slots[at.next], from.Serials[at.next]); kept {
			continue
		}
		if ids == nil {
			if ids, err = s.History.IDs(from); err != nil {
				return err
			}
		}
		if _, back := s.find(ids[at.next], to); back { // it was created again, and is among the nodes
			continue
		}
		if full(3 + 6*len(ids[at.next])) {
			return nil
		}
		reply.RemovedIDs = append(reply.RemovedIDs, ids[at.next])
	}
	before, dim := from.Reference.Coords()
	after, newDim := to.Reference.Coords()
	radius := points.Radius(before, dim)
	for ; int(at.next)-len(from.Slots) < len(to.Slots); at.next++ {
		row := at.next - int32(len(from.Slots))
		var move api.Move
		if old, known := from.Row(to.Slots[row], to.Serials[row]); known {
			move.From = points.Row(before, dim, old)
		}
		if slices.Equal(move.From, points.Row(after, newDim, row)) {
			continue
		}
		var shown bool
		if move.Node, shown = s.Listing().Node(to, to.Slots[row]); !shown {
			continue
		}
		if full(layout.NodeBytes(move.Node) + 40 + 24*dim) {
			return nil
		}
		if len(move.From) == newDim && radius > 0 {
			move.Moved = points.Distance(move.From, move.Coords) / radius
		}
		reply.Nodes = append(reply.Nodes, move)
	}
	return nil
}

// diffed returns the kept versions that a diff request is about: those that it names, those of its
// cursor, or else the last two.
func (s *Reader) diffed(req *api.DiffRequest) (from, to *layout.Version, err error) {
	if req.Cursor != "" && !req.All {
		return nil, nil, api.Errorf(api.BadRequest, `a "cursor" goes with "all"`)
	}
	earlier, later := req.From, req.To
	if c, err := parseCursor(req.Cursor); err == nil && c.kind == 'd' {
		earlier, later = cmp.Or(earlier, c.lineage), cmp.Or(later, c.version)
	}
	if to, err = s.kept(cmp.Or(later, s.Version())); err != nil {
		return nil, nil, err
	}
	if earlier = cmp.Or(earlier, to.Number-1); earlier == 0 {
		return nil, nil, api.Errorf(api.UnknownVersion, "no version comes before version 1")
	}
	from, err = s.kept(earlier)
	return from, to, err
}
