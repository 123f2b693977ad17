package httpapi

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/service"
)

// maxBacklog is how many bytes of changes may wait for a watcher.
const maxBacklog = 32 << 20

// watcher holds what has happened since its client was last written to.
type watcher struct {
	wake wait.Signal

	mu  sync.Mutex
	due backlog
}

// backlog is what a watcher has to send.
type backlog struct {
	reset     bool // the whole map is due, and feeds until then are of no use
	feeds     []*api.Placed
	snapshots []api.Snapshot
	bytes     int
}

func (c *watcher) notify(commit *engine.Commit) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.wake.Wake()
	due := &c.due
	if due.bytes > maxBacklog {
		due.feeds, due.snapshots = nil, nil
		return
	}
	due.snapshots = append(due.snapshots, commit.Snapshots...)
	due.bytes += 1024 * len(commit.Snapshots)
	if due.reset || commit.Feed.Reset {
		due.reset, due.feeds = true, nil
		return
	}
	due.feeds = append(due.feeds, commit.Feed)
	due.bytes += 256 + 64*len(commit.Feed.Deleted)
	for _, n := range commit.Feed.Nodes {
		due.bytes += layout.NodeBytes(n)
	}
}

func (c *watcher) take() backlog {
	c.mu.Lock()
	defer c.mu.Unlock()
	due := c.due
	c.due = backlog{}
	return due
}

var errBehind = api.Errorf(api.Overloaded, "the watcher fell too far behind; connect again to start over")

// watch sends the live map and then every change, as server-sent events.
func watch(s *service.Service, w http.ResponseWriter, r *http.Request) error {
	name, c := r.PathValue("space"), &watcher{wake: wait.NewSignal(), due: backlog{reset: true}}
	if err := open(s, r, new(api.Request)); err != nil {
		return err
	}
	stop, err := s.Watch(name, c.notify)
	if err != nil {
		return err
	}
	defer stop()
	out := &eventStream{timedWriter: startStream(w, "text/event-stream")}
	for err == nil {
		if err = out.send(s.Engine, name, c.take()); err == nil {
			err = out.idle(r.Context(), c.wake)
		}
	}
	if errors.Is(err, errBehind) {
		_ = out.event("error", api.Failure{Error: api.AsError(err)}) // it may not be listening
	}
	return nil
}

// eventStream writes a watch.
type eventStream struct {
	timedWriter
	seq uint64 // that the client's mirror is at
}

func (e *eventStream) event(name string, v any) error {
	if _, err := io.WriteString(e, "event: "+name+"\ndata: "); err != nil {
		return err
	}
	if err := jsonout.Stream(e, v, false); err != nil {
		return err
	}
	_, err := io.WriteString(e, "\n")
	return err
}

func (e *eventStream) send(from *engine.Engine, name string, due backlog) error {
	if due.bytes > maxBacklog {
		return errBehind
	}
	if due.reset {
		at := from.Read(name)
		if err := e.sendMap(api.Placed{Space: name, Version: at.Version(), Seq: at.Seq}, at.Listing()); err != nil {
			return err
		}
	}
	for _, shared := range due.feeds {
		if shared.Seq <= e.seq { // the map had it already
			continue
		}
		feed := *shared
		feed.PrevSeq, e.seq = e.seq, feed.Seq
		if err := e.event("placed", feed); err != nil {
			return err
		}
	}
	for _, snapshot := range due.snapshots {
		if err := e.event("snapshot", snapshot); err != nil {
			return err
		}
	}
	return nil
}

// sendMap sends a whole map in pages, the first of which resets the mirror. It holds one page at a time.
func (e *eventStream) sendMap(page api.Placed, nodes *layout.Listing) error {
	const pageSize = 1000
	page.Nodes, page.Deleted = []api.Node{}, []string{}
	page.Reset, page.PrevSeq, e.seq = true, e.seq, page.Seq
	for n := range nodes.All(nil) {
		if len(page.Nodes) == pageSize {
			page.More = true
			if err := e.event("map", page); err != nil {
				return err
			}
			page.Nodes, page.Reset, page.PrevSeq = page.Nodes[:0], false, page.Seq
		}
		page.Nodes = append(page.Nodes, n)
	}
	page.More = false
	return e.event("map", page)
}

// idle returns once there is something to send, and keeps the connection alive meanwhile.
func (e *eventStream) idle(ctx context.Context, wake wait.Signal) error {
	for {
		if err := http.NewResponseController(e.ResponseWriter).Flush(); err != nil {
			return err
		}
		select {
		case <-wake:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(heartbeat):
		}
		if _, err := io.WriteString(e, ": still here\n\n"); err != nil {
			return err
		}
	}
}
