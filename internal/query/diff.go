package query

import (
	"fmt"
	"sync"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

func (s *Service) diff(q query, req *api.DiffRequest, reply *api.DiffReply) error {
	r, err := s.read(q, 0, &reply.Reply)
	if err != nil {
		return err
	}
	earlier, later, err := r.Diffed(req)
	if err != nil {
		return err
	}
	to, err := s.version(q.ctx, r.View, later)
	if err != nil {
		return err
	}
	from, err := s.version(q.ctx, r.View, earlier)
	if err != nil {
		return err
	}
	if !req.All {
		return r.Diff(req, from, to, snapshot.Compare(from.Snapshot, to.Snapshot), reply)
	}
	summary, ids := s.deltas.of(q.space, from, to, func() ([]string, error) { return s.idsOf(q, r.View, from) })
	r.Summarize(from, to, summary(), reply)
	return r.Delta(req, from, to, ids, q.budget, reply)
}

// idsOf reads a version's ids from its Parquet files, since a space forgets those of deleted nodes.
func (s *Service) idsOf(q query, view *space.View, v *space.Version) (ids []string, err error) {
	for _, name := range view.ObjectsOf(v) {
		file, err := s.Snapshots.Get(q.ctx, name)
		if err == nil {
			ids, err = format.AppendSnapshotIDs(ids, file)
		}
		if err != nil {
			return nil, api.Errorf(api.Unavailable, "the ids of the nodes that were removed since version %d cannot be read: %v", v.Number, err)
		}
	}
	if len(ids) != len(v.Slots) {
		return nil, fmt.Errorf("the files of version %d have %d ids for %d nodes", v.Number, len(ids), len(v.Slots))
	}
	return ids, nil
}

// lastDelta keeps what all pages of the last diff share, since each costs a pass over a whole version.
type lastDelta struct {
	mu      sync.Mutex
	key     string
	summary func() snapshot.Diff
	ids     []string
}

// of returns the functions that give the difference of two versions, and the ids of the earlier one.
func (d *lastDelta) of(name string, from, to *space.Version, readIDs func() ([]string, error)) (func() snapshot.Diff, func() ([]string, error)) {
	key := fmt.Sprint(name, "/", from.Number, "/", to.Number)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.key != key {
		d.key, d.ids = key, nil
		d.summary = sync.OnceValue(func() snapshot.Diff { return snapshot.Compare(from.Snapshot, to.Snapshot) })
	}
	known := d.ids
	return d.summary, func() ([]string, error) {
		if known != nil {
			return known, nil
		}
		ids, err := readIDs()
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.key == key {
			d.ids = ids
		}
		return ids, err
	}
}
