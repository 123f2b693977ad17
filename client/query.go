package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	fastjson "github.com/segmentio/encoding/json" // reading pages is most of an export

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

// usualWait is how long a query waits for its MinSeq unless it says otherwise.
const usualWait = 10 * time.Second

// ask sends a query. The daemon waits as long as ctx lasts, or else for wait.
func ask[Reply any](ctx context.Context, s Space, verb string, wait time.Duration, request interface{ Common() *api.Request }) (*Reply, error) {
	subject, err := s.subject(names.Query)
	if err != nil {
		return nil, err
	}
	common := request.Common()
	if deadline, ok := ctx.Deadline(); common.TimeoutMS == 0 {
		if ok {
			wait = time.Until(deadline) * 9 / 10
		}
		common.TimeoutMS = max(1, wait.Milliseconds())
	}
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Duration(common.TimeoutMS)*time.Millisecond+usualWait)
	defer cancel()
	send := func(ctx context.Context) (*nats.Msg, error) {
		return s.c.request(ctx, subject+"."+verb, body, common.TimeoutMS > usualWait.Milliseconds())
	}
	if verb != "solve" && verb != "report" { // those take long, and would be done twice
		send = hedged(send)
	}
	message, err := send(ctx)
	if err != nil {
		return nil, err
	}
	if text := message.Header.Get(micro.ErrorHeader); text != "" {
		var failure api.Failure
		if json.Unmarshal(message.Data, &failure) != nil || failure.Error == nil {
			return nil, api.Errorf(api.Internal, "%s", text)
		}
		return nil, failure.Error
	}
	reply := new(Reply)
	if err := fastjson.Unmarshal(message.Data, reply); err != nil {
		return nil, fmt.Errorf("reading the reply to %s: %w", verb, err)
	}
	return reply, nil
}

// hedged sends a request again while no reply comes, ever less often, and takes the first. It
// may have gone to a daemon that has just died, and another can answer.
func hedged(send func(context.Context) (*nats.Msg, error)) func(context.Context) (*nats.Msg, error) {
	return func(ctx context.Context) (*nats.Msg, error) {
		first, won := context.WithCancel(ctx)
		defer won()
		var winner atomic.Pointer[nats.Msg]
		var again func(after time.Duration) *time.Timer
		again = func(after time.Duration) *time.Timer {
			return time.AfterFunc(after, func() {
				defer again(after * 3 / 2).Stop()
				if reply, err := send(first); err == nil {
					winner.Store(reply)
					won()
				}
			})
		}
		defer again(time.Second).Stop()
		reply, err := send(first)
		if later := winner.Load(); err != nil && later != nil {
			return later, nil
		}
		return reply, err
	}
}

// request waits for a reply. A long wait ends when the connection is lost, since
// the reply is then lost too.
func (c *Client) request(ctx context.Context, subject string, body []byte, long bool) (*nats.Msg, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if long {
		lost := c.nc.StatusChanged(nats.RECONNECTING, nats.CLOSED)
		defer c.nc.RemoveStatusListener(lost)
		go func() {
			select {
			case <-lost:
				cancel(api.Errorf(api.Unavailable, "the connection was lost before the reply came"))
			case <-ctx.Done():
			}
		}()
	}
	message, err := c.nc.RequestWithContext(ctx, subject, body)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, c.noDaemon()
	case errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("%w: the daemon did not reply: %w", api.Timeout, err)
	case errors.Is(err, context.Canceled):
		return nil, context.Cause(ctx)
	}
	return message, err
}

// Coords returns where some nodes are.
func (s Space) Coords(ctx context.Context, req api.CoordsRequest) (*api.CoordsReply, error) {
	return ask[api.CoordsReply](ctx, s, "coords", usualWait, &req)
}

// List returns a page of all nodes, or of those that qualify.
func (s Space) List(ctx context.Context, req api.ListRequest) (*api.ListReply, error) {
	return ask[api.ListReply](ctx, s, "list", usualWait, &req)
}

// AllNodes yields the nodes of all pages of List. On the live map it fails with
// api.StaleCursor if a snapshot overtakes it; ask for a Version to avoid that.
func (s Space) AllNodes(ctx context.Context, req api.ListRequest) iter.Seq2[api.Node, error] {
	return paged(req.Cursor, func(cursor string) ([]api.Node, string, error) {
		req.Cursor = cursor
		page, err := s.List(ctx, req)
		if err != nil {
			return nil, "", err
		}
		req.MinSeq = page.Seq // another daemon may give the next page
		return page.Nodes, page.Next, nil
	})
}

// AllEdges yields the edges of all pages of Edges.
func (s Space) AllEdges(ctx context.Context, req api.EdgesRequest) iter.Seq2[api.Edge, error] {
	return paged(req.Cursor, func(cursor string) ([]api.Edge, string, error) {
		req.Cursor = cursor
		page, err := s.Edges(ctx, req)
		if err != nil {
			return nil, "", err
		}
		req.MinSeq = page.Seq
		return page.Edges, page.Next, nil
	})
}

func paged[T any](start string, fetch func(cursor string) ([]T, string, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for cursor := start; ; {
			items, next, err := fetch(cursor)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if cursor = next; next == "" {
				return
			}
		}
	}
}

// Edges returns a page of one node's edges, or of all.
func (s Space) Edges(ctx context.Context, req api.EdgesRequest) (*api.EdgesReply, error) {
	return ask[api.EdgesReply](ctx, s, "edges", usualWait, &req)
}

// Near returns the nodes nearest to a node, a point or a vector, among those that qualify.
func (s Space) Near(ctx context.Context, req api.NearRequest) (*api.NearReply, error) {
	return ask[api.NearReply](ctx, s, "near", usualWait, &req)
}

// Project returns where a new node would land. Nothing is stored.
func (s Space) Project(ctx context.Context, req api.ProjectRequest) (*api.ProjectReply, error) {
	return ask[api.ProjectReply](ctx, s, "project", usualWait, &req)
}

// Status returns the space's counts, lag, drift and settings.
func (s Space) Status(ctx context.Context, req api.StatusRequest) (*api.StatusReply, error) {
	return ask[api.StatusReply](ctx, s, "status", usualWait, &req)
}

// Solve asks for a new snapshot.
func (s Space) Solve(ctx context.Context, req api.SolveRequest) (*api.SolveReply, error) {
	return ask[api.SolveReply](ctx, s, "solve", time.Hour, &req)
}

// Snapshots returns the kept snapshots, the newest first.
func (s Space) Snapshots(ctx context.Context, req api.SnapshotsRequest) (*api.SnapshotsReply, error) {
	return ask[api.SnapshotsReply](ctx, s, "snapshots", usualWait, &req)
}

// Diff returns what changed between two kept snapshots.
func (s Space) Diff(ctx context.Context, req api.DiffRequest) (*api.DiffReply, error) {
	return ask[api.DiffReply](ctx, s, "diff", usualWait, &req)
}

// Report returns how good the latest snapshot is.
func (s Space) Report(ctx context.Context, req api.ReportRequest) (*api.ReportReply, error) {
	return ask[api.ReportReply](ctx, s, "report", time.Hour, &req)
}

// Rejected returns recently refused events.
func (s Space) Rejected(ctx context.Context, req api.RejectedRequest) (*api.RejectedReply, error) {
	return ask[api.RejectedReply](ctx, s, "rejected", usualWait, &req)
}
