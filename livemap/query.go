package livemap

import (
	"cmp"
	"context"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/query/report"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// pageBudget bounds a page, in bytes of JSON, so that only the request's limit does.
const pageBudget = 1 << 30

var errDropped = api.Errorf(api.UnknownSpace, "the map was dropped; the next event creates it again")

// reply starts one about a kept version, or for 0 about the live map.
func (s *state) reply(version uint64) api.Reply {
	return api.Reply{Space: s.Name(), Version: cmp.Or(version, s.Version()), Seq: s.seq}
}

// kept returns a version, or for 0 the nil that stands for the live map.
func (s *state) kept(number uint64) (v version, err error) {
	if number == 0 {
		return v, nil
	}
	return s.versions[number], s.Keeps(number)
}

// ask answers a query from the map as it is now.
func ask[Reply any](ctx context.Context, m *Map, version uint64, answer func(*state, *space.Version, api.Reply, *Reply) error) (*Reply, error) {
	at, reply := m.shown.Load(), new(Reply)
	if !at.Exists() {
		return nil, errDropped
	}
	v, err := at.kept(version)
	if err = cmp.Or(err, ctx.Err()); err == nil {
		err = answer(at, v.Version, at.reply(version), reply)
	}
	if err != nil {
		return nil, err
	}
	return reply, nil
}

// atOnce builds an index within the query that first needs it, so that a Map starts no goroutine that outlives a call.
func atOnce(build func()) { build() }

// Coords says where some nodes are.
func (m *Map) Coords(ctx context.Context, req api.CoordsRequest) (*api.CoordsReply, error) {
	return ask(ctx, m, req.Version, func(at *state, v *space.Version, head api.Reply, reply *api.CoordsReply) error {
		reply.Reply = head
		return at.Coords(&req, v, reply)
	})
}

// List returns a page of all nodes, or of those that qualify.
func (m *Map) List(ctx context.Context, req api.ListRequest) (*api.ListReply, error) {
	return ask(ctx, m, space.ListedVersion(&req), func(at *state, v *space.Version, head api.Reply, reply *api.ListReply) error {
		reply.Reply = head
		return at.List(&req, v, pageBudget, reply)
	})
}

// Edges returns a page of a node's edges, or of all.
func (m *Map) Edges(ctx context.Context, req api.EdgesRequest) (*api.EdgesReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.EdgesReply) error {
		reply.Reply = head
		return at.Edges(&req, pageBudget, reply)
	})
}

// Near returns the nodes nearest to a node, a point or a vector.
func (m *Map) Near(ctx context.Context, req api.NearRequest) (*api.NearReply, error) {
	return ask(ctx, m, req.Version, func(at *state, v *space.Version, head api.Reply, reply *api.NearReply) error {
		reply.Reply = head
		return at.Near(&req, v, reply, atOnce)
	})
}

// Project says where a new node would land, and stores nothing.
func (m *Map) Project(ctx context.Context, req api.ProjectRequest) (*api.ProjectReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.ProjectReply) error {
		reply.Reply = head
		return at.Project(&req, reply)
	})
}

// Suggest returns the nodes that one is likeliest to link to next.
func (m *Map) Suggest(ctx context.Context, req api.SuggestRequest) (*api.SuggestReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.SuggestReply) error {
		reply.Reply = head
		return at.Suggest(&req, reply, atOnce)
	})
}

// Clusters returns a page of the clusters, or of the parts of one.
func (m *Map) Clusters(ctx context.Context, req api.ClustersRequest) (*api.ClustersReply, error) {
	return ask(ctx, m, req.Version, func(at *state, v *space.Version, head api.Reply, reply *api.ClustersReply) error {
		reply.Reply = head
		return at.Clusters(&req, v, pageBudget, reply)
	})
}

// Status returns the counts, the drift and the settings. What it says of a daemon stays empty.
func (m *Map) Status(ctx context.Context, _ api.StatusRequest) (*api.StatusReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.StatusReply) error {
		reply.Reply, reply.Epoch = head, 1
		at.Status(reply)
		return nil
	})
}

// Snapshots returns the kept ones, the newest first.
func (m *Map) Snapshots(ctx context.Context, req api.SnapshotsRequest) (*api.SnapshotsReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.SnapshotsReply) error {
		reply.Reply = head
		return at.Snapshots(&req, reply)
	})
}

// Diff says what changed between two kept snapshots.
func (m *Map) Diff(ctx context.Context, req api.DiffRequest) (*api.DiffReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.DiffReply) error {
		reply.Reply = head
		earlier, later, err := at.Diffed(&req)
		if err != nil {
			return err
		}
		from, to := at.versions[earlier], at.versions[later]
		difference := snapshot.Compare(from.Snapshot, to.Snapshot)
		if !req.All {
			return at.Diff(&req, from.Version, to.Version, difference, reply)
		}
		at.Summarize(from.Version, to.Version, difference, reply)
		return at.Delta(&req, from.Version, to.Version, func() ([]string, error) { return from.ids, nil }, pageBudget, reply)
	})
}

// Report says how good the latest snapshot is. It can take some seconds.
func (m *Map) Report(ctx context.Context, req api.ReportRequest) (*api.ReportReply, error) {
	return ask(ctx, m, 0, func(at *state, _ *space.Version, head api.Reply, reply *api.ReportReply) error {
		reply.Reply = head
		subject, err := at.Subject(req.GroupBy)
		if err = cmp.Or(report.Check(req), err); err == nil {
			reply.Report, err = report.Make(ctx, subject, report.Options{ReportRequest: req})
		}
		return err
	})
}
