package livemap

import (
	"context"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/query"
)

// pageBudget bounds a page, in bytes of JSON, so that only the request's limit does.
const pageBudget = 1 << 30

var errDropped = api.Errorf(api.UnknownSpace, "the map was dropped; the next event creates it again")

// reader answers queries about the state. It builds an index within the query that first needs it, so that
// a Map starts no goroutine that outlives a call.
func (s *state) reader() *query.Reader {
	return &query.Reader{View: s.View, Seq: s.seq, Budget: pageBudget, History: s.versions, Beside: func(build func()) { build() }}
}

// ask answers a query from the map as it is now.
func ask[Request, Reply any](ctx context.Context, m *Map, req Request, answer func(*query.Reader, *Request, *Reply) error) (*Reply, error) {
	at, reply := m.shown.Load(), new(Reply)
	if !at.Exists() {
		return nil, errDropped
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := answer(at.reader(), &req, reply); err != nil {
		return nil, err
	}
	return reply, nil
}

// Coords says where some nodes are.
func (m *Map) Coords(ctx context.Context, req api.CoordsRequest) (*api.CoordsReply, error) {
	return ask(ctx, m, req, (*query.Reader).Coords)
}

// List returns a page of all nodes, or of those that qualify.
func (m *Map) List(ctx context.Context, req api.ListRequest) (*api.ListReply, error) {
	return ask(ctx, m, req, (*query.Reader).List)
}

// Edges returns a page of a node's edges, or of all.
func (m *Map) Edges(ctx context.Context, req api.EdgesRequest) (*api.EdgesReply, error) {
	return ask(ctx, m, req, (*query.Reader).Edges)
}

// Near returns the nodes nearest to a node, a point, a vector or a phrase.
func (m *Map) Near(ctx context.Context, req api.NearRequest) (*api.NearReply, error) {
	return ask(ctx, m, req, (*query.Reader).Near)
}

// Project says where a new node would land, and stores nothing.
func (m *Map) Project(ctx context.Context, req api.ProjectRequest) (*api.ProjectReply, error) {
	return ask(ctx, m, req, (*query.Reader).Project)
}

// Suggest returns the nodes that one is likeliest to link to next, or that go with a basket.
func (m *Map) Suggest(ctx context.Context, req api.SuggestRequest) (*api.SuggestReply, error) {
	return ask(ctx, m, req, (*query.Reader).Suggest)
}

// Clusters returns a page of the clusters, or of the parts of one.
func (m *Map) Clusters(ctx context.Context, req api.ClustersRequest) (*api.ClustersReply, error) {
	return ask(ctx, m, req, (*query.Reader).Clusters)
}

// Trends returns how many nodes have arrived in each cluster over time, the most surging first.
func (m *Map) Trends(ctx context.Context, req api.TrendsRequest) (*api.TrendsReply, error) {
	return ask(ctx, m, req, (*query.Reader).Trends)
}

// Status returns the counts, the drift and the settings. What it says of a daemon stays empty.
func (m *Map) Status(ctx context.Context, req api.StatusRequest) (*api.StatusReply, error) {
	return ask(ctx, m, req, func(at *query.Reader, _ *api.StatusRequest, reply *api.StatusReply) error {
		reply.Reply, reply.Epoch = at.Head(), 1
		at.Status(reply)
		return nil
	})
}

// Snapshots returns the kept ones, the newest first.
func (m *Map) Snapshots(ctx context.Context, req api.SnapshotsRequest) (*api.SnapshotsReply, error) {
	return ask(ctx, m, req, (*query.Reader).Snapshots)
}

// Diff says what changed between two kept snapshots.
func (m *Map) Diff(ctx context.Context, req api.DiffRequest) (*api.DiffReply, error) {
	return ask(ctx, m, req, (*query.Reader).Diff)
}

// Report says how good the latest snapshot is. It can take some seconds.
func (m *Map) Report(ctx context.Context, req api.ReportRequest) (*api.ReportReply, error) {
	return ask(ctx, m, req, func(at *query.Reader, req *api.ReportRequest, reply *api.ReportReply) error {
		return at.Report(ctx, req, reply)
	})
}
