package httpapi

import (
	"context"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/page"
)

// The routes here feed the page, in its own frames. They are no part of the API.

// mirror notes what a page has not seen yet. A slow page gets fewer and larger
// frames, and never costs more than a mark per node.
type mirror struct {
	wake chan struct{}

	mu    sync.Mutex
	fresh bool // the page must forget all it has
	moved bool // every position is due
	dirty map[int32]struct{}
}

func (m *mirror) notify(change engine.Change) {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer wake(m.wake)
	m.moved, m.fresh = m.moved || change.Feed.Reset, m.fresh || change.Emptied || len(m.dirty) > 1<<20
	if m.fresh {
		m.dirty = map[int32]struct{}{}
		return
	}
	for _, slot := range change.Slots {
		m.dirty[slot] = struct{}{}
	}
}

// due copies what the page lacks.
func (m *mirror) due(v engine.View) *page.Nodes {
	m.mu.Lock()
	defer m.mu.Unlock()
	nodes := &page.Nodes{Version: v.Reply.Version, Dim: v.Dim(nil), Fresh: m.fresh, Named: slices.Collect(maps.Keys(m.dirty))}
	if m.fresh {
		nodes.Named = sequence(v.Slots())
	}
	placed := nodes.Named
	if nodes.Whole = m.fresh || m.moved; nodes.Whole {
		placed = sequence(v.Slots())
	}
	nodes.Describe(v.Text)
	locate(nodes, v, placed)
	m.fresh, m.moved, m.dirty = false, false, map[int32]struct{}{}
	return nodes
}

func sequence(n int) []int32 {
	slots := make([]int32, n)
	for i := range slots {
		slots[i] = int32(i)
	}
	return slots
}

func locate(nodes *page.Nodes, v engine.View, slots []int32) {
	nodes.Locate(slots, func(slot int32) ([]float32, uint8) {
		coords, state := v.At(v.Kept, slot)
		return coords, uint8(state)
	})
}

func pageStream(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
	name, m := r.PathValue("space"), &mirror{wake: make(chan struct{}, 1), fresh: true}
	if err := open(e, r, new(api.Request)); err != nil {
		return err
	}
	stop, err := e.Observe(name, m.notify)
	if err != nil {
		return err
	}
	defer stop()
	_ = m.relay(r.Context(), e, name, startStream(w, page.MediaType)) // the page connects again
	return nil
}

func (m *mirror) relay(ctx context.Context, e *engine.Engine, name string, out patient) error {
	const frameTime = 50 * time.Millisecond
	for {
		var nodes *page.Nodes
		started := time.Now()
		err := e.Peek(name, func(v engine.View) { nodes = m.due(v) })
		// Events wait while the map is copied, so rest twenty times as long as that took.
		rest := time.After(max(frameTime, 20*time.Since(started)))
		if err == nil {
			err = nodes.Write(out)
		}
		if err == nil {
			_, err = out.await(ctx, m.wake) // a quiet while sends an empty frame
		}
		if err != nil {
			return err
		}
		select {
		case <-rest:
		case <-ctx.Done():
		}
	}
}

type versionRequest struct {
	api.Request
	Version uint64 `json:"version"`
}

// pagePart serves what the page asks for now and then: a kept version, the edges,
// or a measure of each node.
func pagePart(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
	var req versionRequest
	if err := open(e, r, &req); err != nil {
		return err
	}
	var frame interface{ Write(io.Writer) error }
	var err error
	switch name, part := r.PathValue("space"), r.PathValue("part"); part {
	case "positions":
		err = e.Read(name, req.Version, func(v engine.View) {
			nodes := &page.Nodes{Version: v.Reply.Version, Dim: v.Dim(v.Kept), Whole: true}
			locate(nodes, v, sequence(v.Slots()))
			frame = nodes
		})
	case "edges":
		err = e.Read(name, 0, func(v engine.View) { frame = page.Edges{Ends: v.EdgeSlots(page.MaxDrawnEdges)} })
	case "degree", "distortion":
		frame, err = measure(e, name, req.Version, part)
	default:
		err = statusError{status: http.StatusNotFound, error: api.Errorf(api.BadRequest, "the page has no part %.40q", part)}
	}
	if err == nil {
		_ = frame.Write(startStream(w, page.MediaType)) // it fails only when the page has gone
	}
	return err
}

// measure lets events in between runs of nodes: colours need no one consistent state.
func measure(e *engine.Engine, name string, version uint64, what string) (m page.Measure, err error) {
	const run = 4096
	m.Name = what
	for more := true; more && err == nil; {
		err = e.Read(name, version, func(v engine.View) {
			first := len(m.Values)
			m.Values = append(m.Values, make([]float32, max(0, min(run, v.Slots()-first)))...)
			if more = len(m.Values) < v.Slots(); what == "distortion" {
				v.Distortions(m.Values[first:], v.Kept, int32(first))
				return
			}
			for slot := first; slot < len(m.Values); slot++ {
				m.Values[slot] = float32(v.Degree(int32(slot)))
			}
		})
	}
	return m, err
}
