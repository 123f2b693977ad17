package httpapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/space"
)

const (
	// maxBacklog is how many bytes of changes may wait for a watcher.
	maxBacklog = 32 << 20
	// writeTime is how long a client may take to accept one write.
	writeTime = 30 * time.Second
	// longestIdle is that for what is then left in the buffers.
	longestIdle = 2 * time.Minute
	// heartbeat keeps proxies from closing a quiet stream.
	heartbeat = 15 * time.Second
)

// patient is a response whose client is cut off once it stops reading.
type patient struct{ http.ResponseWriter }

func (p patient) Write(data []byte) (total int, err error) {
	defer http.NewResponseController(p.ResponseWriter).SetWriteDeadline(time.Now().Add(longestIdle)) //nolint:errcheck // as below
	for part := range slices.Chunk(data, 256<<10) {
		_ = http.NewResponseController(p.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTime)) // the write reports it too
		n, err := p.ResponseWriter.Write(part)
		if total += n; err != nil {
			return total, err
		}
	}
	return total, nil
}

// await flushes, and waits to be woken. It reports false after a quiet while.
func (p patient) await(ctx context.Context, wake <-chan struct{}) (bool, error) {
	if err := http.NewResponseController(p.ResponseWriter).Flush(); err != nil {
		return false, err
	}
	select {
	case <-wake:
		return true, nil
	case <-time.After(heartbeat):
		return false, nil
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

func startStream(w http.ResponseWriter, mediaType string) patient {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	return patient{w}
}

func wake(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// watcher holds what has happened since its client was last written to.
type watcher struct {
	wake chan struct{}

	mu        sync.Mutex
	reset     bool // the whole map is due, and feeds until then are of no use
	feeds     []*api.Placed
	snapshots []api.Snapshot
	backlog   int
}

func (c *watcher) notify(change engine.Change) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer wake(c.wake)
	if c.backlog > maxBacklog {
		c.feeds, c.snapshots = nil, nil
		return
	}
	c.snapshots, c.backlog = append(c.snapshots, change.Snapshots...), c.backlog+1024*len(change.Snapshots)
	if c.reset = c.reset || change.Feed.Reset; c.reset {
		c.feeds = nil
		return
	}
	c.feeds, c.backlog = append(c.feeds, change.Feed), c.backlog+256+64*len(change.Feed.Deleted)
	for _, n := range change.Feed.Nodes {
		c.backlog += space.NodeBytes(n)
	}
}

var errBehind = api.Errorf(api.Overloaded, "the watcher fell too far behind; connect again to start over")

// take returns what to send next: the whole map if that is due, or else the changes.
func (c *watcher) take(e *engine.Engine, name string) (whole *api.Placed, feeds []*api.Placed, snapshots []api.Snapshot, err error) {
	c.mu.Lock()
	reset, behind := c.reset, c.backlog > maxBacklog
	if !reset && !behind {
		feeds, snapshots, c.feeds, c.snapshots, c.backlog = c.feeds, c.snapshots, nil, nil, 0
	}
	c.mu.Unlock()
	if behind {
		return nil, nil, nil, errBehind
	} else if !reset {
		return nil, feeds, snapshots, nil
	}
	whole = &api.Placed{Space: name, Reset: true}
	err = e.Peek(name, func(v engine.View) {
		whole.Version, whole.Seq, whole.Nodes = v.Reply.Version, v.Reply.Seq, v.Nodes(nil)
		c.mu.Lock()
		defer c.mu.Unlock()
		snapshots, c.snapshots, c.reset, c.backlog = c.snapshots, nil, false, 0
	})
	return whole, nil, snapshots, err
}

func writeEvent(w io.Writer, name string, v any) error {
	data, err := jsonout.Marshal(v)
	if err == nil {
		_, err = fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
	}
	return err
}

// writeMap sends a whole map in pages, the first of which resets the mirror.
func writeMap(w io.Writer, whole api.Placed) error {
	const pageSize = 1000
	for page, rest := whole, whole.Nodes; page.Reset || len(rest) > 0; page.Reset, page.PrevSeq = false, page.Seq {
		size := min(len(rest), pageSize)
		page.Nodes, page.Deleted, page.More, rest = rest[:size], []string{}, len(rest) > size, rest[size:]
		if err := writeEvent(w, "map", page); err != nil {
			return err
		}
	}
	return nil
}

// watch sends the live map and then every change, as server-sent events.
func watch(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
	name, c := r.PathValue("space"), &watcher{wake: make(chan struct{}, 1), reset: true}
	if err := open(e, r, new(api.Request)); err != nil {
		return err
	}
	stop, err := e.Observe(name, c.notify)
	if err != nil {
		return err
	}
	defer stop()
	out := startStream(w, "text/event-stream")
	if err := c.relay(r.Context(), e, name, out); errors.Is(err, errBehind) {
		_ = writeEvent(out, "error", api.Failure{Error: api.AsError(err)}) // it may not be listening
	}
	return nil
}

func (c *watcher) relay(ctx context.Context, e *engine.Engine, name string, out patient) error {
	for seq := uint64(0); ; {
		whole, feeds, snapshots, err := c.take(e, name)
		if err == nil && whole != nil {
			whole.PrevSeq, seq = seq, whole.Seq
			err = writeMap(out, *whole)
		}
		for k := 0; k < len(feeds) && err == nil; k++ {
			feed := *feeds[k]
			feed.PrevSeq, seq = seq, feed.Seq
			err = writeEvent(out, "placed", feed)
		}
		for k := 0; k < len(snapshots) && err == nil; k++ {
			err = writeEvent(out, "snapshot", snapshots[k])
		}
		for woken := false; err == nil && !woken; {
			if woken, err = out.await(ctx, c.wake); err == nil && !woken {
				_, err = io.WriteString(out, ": still here\n\n")
			}
		}
		if err != nil {
			return err
		}
	}
}
