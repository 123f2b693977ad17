package space

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

// Delta answers a diff query for all changes, with a page of at most budget bytes of JSON. The
// removed ids come first, and then the nodes, each in the order of their slots. idsBefore returns
// the ids of the earlier version by row, and is called only if a node was removed.
func (s *View) Delta(req *api.DiffRequest, from, to *Version, idsBefore func() ([]string, error), budget int, reply *api.DiffReply) error {
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	at := cursor{kind: 'd', lineage: from.Number, version: to.Number}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	reply.Nodes, reply.RemovedIDs = []api.Move{}, []string{}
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
			if ids, err = idsBefore(); err != nil {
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
		if move.Node, shown = s.listing.Node(to, to.Slots[row]); !shown {
			continue
		}
		if full(NodeBytes(move.Node) + 40 + 24*dim) {
			return nil
		}
		if len(move.From) == newDim && radius > 0 {
			move.Moved = points.Distance(move.From, move.Coords) / radius
		}
		reply.Nodes = append(reply.Nodes, move)
	}
	return nil
}

// Diffed returns the kept versions that a diff request is about: those that it names, those of its
// cursor, or else the last two.
func (s *View) Diffed(req *api.DiffRequest) (from, to uint64, err error) {
	if req.Cursor != "" && !req.All {
		return 0, 0, api.Errorf(api.BadRequest, `a "cursor" goes with "all"`)
	}
	from, to = req.From, req.To
	if c, err := parseCursor(req.Cursor); err == nil && c.kind == 'd' {
		from, to = cmp.Or(from, c.lineage), cmp.Or(to, c.version)
	}
	to = cmp.Or(to, s.Version())
	if err := s.Keeps(to); err != nil {
		return 0, 0, err
	}
	if from = cmp.Or(from, to-1); from == 0 {
		return 0, 0, api.Errorf(api.UnknownVersion, "no version comes before version 1")
	}
	return from, to, s.Keeps(from)
}

// ObjectsOf returns the Parquet files of a kept version.
func (s *View) ObjectsOf(v *Version) []string {
	return s.meta.Kept[v.Number-s.meta.Kept[0].Version].Objects
}
