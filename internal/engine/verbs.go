package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/store"
)

func (e *Engine) coords(q query, req *api.CoordsRequest, reply *api.CoordsReply) error {
	v, err := e.version(q.space, req.Version)
	if err != nil {
		return err
	}
	return e.read(q.space, &reply.Reply, v, func(en *entry) error { return en.Coords(req, v, reply) })
}

func (e *Engine) list(q query, req *api.ListRequest, reply *api.ListReply) error {
	v, err := e.version(q.space, space.ListedVersion(req))
	if err != nil {
		return err
	}
	return e.read(q.space, &reply.Reply, v, func(en *entry) error { return en.List(req, v, q.budget, reply) })
}

func (e *Engine) edges(q query, req *api.EdgesRequest, reply *api.EdgesReply) error {
	return e.read(q.space, &reply.Reply, nil, func(en *entry) error { return en.Edges(req, q.budget, reply) })
}

func (e *Engine) near(q query, req *api.NearRequest, reply *api.NearReply) error {
	v, err := e.version(q.space, req.Version)
	searched := v
	if err == nil && v == nil {
		err = e.read(q.space, &reply.Reply, nil, func(en *entry) error { searched = en.Current(); return nil })
	}
	if err != nil {
		return err
	}
	if searched != nil && !req.Original && req.Vector == nil {
		searched.Index()
	}
	return e.read(q.space, &reply.Reply, v, func(en *entry) error { return en.Near(req, v, reply) })
}

func (e *Engine) project(q query, req *api.ProjectRequest, reply *api.ProjectReply) error {
	return e.read(q.space, &reply.Reply, nil, func(en *entry) error { return en.Project(req, reply) })
}

func (e *Engine) listSnapshots(q query, req *api.SnapshotsRequest, reply *api.SnapshotsReply) error {
	return e.read(q.space, &reply.Reply, nil, func(en *entry) error { return en.Snapshots(req, reply) })
}

func (e *Engine) status(q query, _ *api.StatusRequest, reply *api.StatusReply) error {
	return e.statusAt(q.space, e.logEnd(q.ctx), reply)
}

// logEnd asks NATS, since the engine does not know of what it has not yet read.
func (e *Engine) logEnd(ctx context.Context) uint64 {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if e.bus.Connected() {
		if state, err := e.bus.Log(ctx); err == nil {
			return state.Last
		}
	}
	return e.applied.load() + e.backlog.Load()
}

func (e *Engine) statusAt(name string, logEnd uint64, reply *api.StatusReply) error {
	return e.read(name, &reply.Reply, nil, func(en *entry) error {
		en.Status(reply)
		reply.Lag = max(logEnd, reply.Seq) - reply.Seq
		solving, notice := en.solves.status()
		reply.Solving, reply.Notice = solving, cmp.Or(notice, reply.Notice)
		e.describeTeam(reply, logEnd, en.SolvedAt())
		if reply.Epoch = e.epoch(); e.short.Load() {
			reply.Notice = shortOfDisk
		}
		return nil
	})
}

// Spaces returns the status of every space.
func (e *Engine) Spaces(ctx context.Context) *api.SpacesReply {
	reply, logEnd := &api.SpacesReply{Seq: e.applied.load(), Spaces: []api.StatusReply{}}, e.logEnd(ctx)
	for _, en := range e.entries() {
		var status api.StatusReply
		if e.statusAt(en.name, logEnd, &status) == nil {
			reply.Spaces = append(reply.Spaces, status)
		}
	}
	slices.SortFunc(reply.Spaces, func(a, b api.StatusReply) int { return strings.Compare(a.Space, b.Space) })
	return reply
}

func (e *Engine) diff(q query, req *api.DiffRequest, reply *api.DiffReply) error {
	err := e.read(q.space, &reply.Reply, nil, func(en *entry) error { return en.Keeps(cmp.Or(req.To, en.Version())) })
	if err != nil {
		return err
	}
	to, err := e.version(q.space, cmp.Or(req.To, reply.Version))
	if err != nil {
		return err
	}
	from, err := e.version(q.space, cmp.Or(req.From, to.Number-1))
	if err == nil && from == nil {
		err = api.Errorf(api.UnknownVersion, "no version comes before version 1")
	}
	if err != nil {
		return err
	}
	d := snapshot.Compare(from.Snapshot, to.Snapshot)
	return e.read(q.space, &reply.Reply, nil, func(en *entry) error {
		if err := cmp.Or(en.Keeps(from.Number), en.Keeps(to.Number)); err != nil {
			return err
		}
		return en.Diff(req, from, to, d, reply)
	})
}

// rejected also answers for a space that was dropped, or could not be created.
func (e *Engine) rejected(q query, req *api.RejectedRequest, reply *api.RejectedReply) error {
	if req.Limit < 0 || req.FromIndex < 0 {
		return api.Errorf(api.BadRequest, `"limit" and "from_index" cannot be negative`)
	}
	if e.read(q.space, &reply.Reply, nil, func(*entry) error { return nil }) != nil {
		reply.Reply = api.Reply{Space: q.space, Seq: e.applied.load()}
	}
	reply.Rejected = []api.Rejection{}
	from := store.Letter{Topic: names.Rejected, Seq: req.FromSeq, Index: uint64(req.FromIndex)}
	return e.store.Letters(from, min(reply.Seq, cmp.Or(req.ToSeq, reply.Seq)), func(l store.Letter) bool {
		var r api.Rejection
		if l.Subject != q.space || json.Unmarshal(l.Data, &r) != nil || r.Space != q.space {
			return true
		}
		q.budget -= len(l.Data) + 1
		if reply.More = len(reply.Rejected) == cmp.Or(req.Limit, 100) || q.budget < 0; !reply.More {
			reply.Rejected = append(reply.Rejected, r)
		}
		return !reply.More
	})
}
