package httpapi

import (
	"cmp"
	"context"
	"io"
	"math"
	"math/bits"
	"net/http"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/page"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/space"
)

// The routes here feed the page, in its own frames. They are no part of the API.

// mirror notes what a page has not seen yet. A slow page gets fewer and larger
// frames, and never costs more than a bit for each node.
type mirror struct {
	wake wait.Signal

	mu     sync.Mutex
	unseen unseen
}

type unseen struct {
	fresh bool     // the page must forget all it has
	moved bool     // every position is due
	dirty []uint64 // a bit for each slot
}

func (m *mirror) notify(commit *engine.Commit) {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.wake.Wake()
	u := &m.unseen
	u.moved = u.moved || commit.Feed.Reset
	u.fresh = u.fresh || commit.Before.Lineage().Incarnation != commit.After.Lineage().Incarnation
	for _, slot := range commit.Slots {
		if missing := int(slot/64) + 1 - len(u.dirty); missing > 0 {
			u.dirty = append(u.dirty, make([]uint64, missing)...)
		}
		u.dirty[slot/64] |= 1 << (slot % 64)
	}
}

func (u unseen) slots(yield func(int32) bool) {
	for k, word := range u.dirty {
		for ; word != 0; word &= word - 1 {
			if !yield(int32(64*k + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// next returns the frame with what the page lacks.
func (m *mirror) next(from *engine.Engine, name string) *page.Nodes {
	m.mu.Lock()
	u := m.unseen
	m.unseen = unseen{}
	m.mu.Unlock()
	at := from.Read(name) // afterwards, so that it has all those changes
	frame := positions(at.Listing(), nil, at.Version())
	frame.Fresh, frame.Whole, frame.Named = u.fresh, u.fresh || u.moved, u.slots
	if frame.Whole {
		frame.Clusters = at.AllClusters(nil)
	}
	if u.fresh {
		frame.Named = page.UpTo(frame.Slots)
	}
	return frame
}

// positions returns a frame with all positions in a version, and no names.
func positions(nodes *space.Listing, v *space.Version, number uint64) *page.Nodes {
	return &page.Nodes{
		Version: number, Dim: nodes.Dim(v), Named: page.UpTo(0), Text: nodes.Text, Whole: true, Slots: nodes.Slots(),
		At: func(slot int32) ([]float32, uint8) {
			coords, state := nodes.At(v, slot)
			return coords, uint8(state)
		},
		Standing: func(slot int32) (int, float32) {
			standing := nodes.Standing(v, slot)
			if !standing.Judged {
				standing.Novelty = math.NaN()
			}
			return cmp.Or(standing.Part, standing.Cluster), float32(standing.Novelty)
		},
	}
}

func pageStream(s *query.Service, w http.ResponseWriter, r *http.Request) error {
	name, m := r.PathValue("space"), &mirror{wake: wait.NewSignal(), unseen: unseen{fresh: true}}
	if err := open(s, r, new(api.Request)); err != nil {
		return err
	}
	stop, err := s.Watch(name, m.notify)
	if err != nil {
		return err
	}
	defer stop()
	_ = m.relay(r.Context(), s.Engine, name, startStream(w, page.MediaType)) // the page connects again
	return nil
}

func (m *mirror) relay(ctx context.Context, from *engine.Engine, name string, out patient) error {
	const frameTime = 50 * time.Millisecond
	for {
		started := time.Now()
		if err := m.next(from, name).Write(out); err != nil {
			return err
		}
		if _, err := out.await(ctx, m.wake); err != nil { // a quiet while sends an empty frame
			return err
		}
		wait.Pause(ctx, frameTime-time.Since(started))
	}
}

type versionRequest struct {
	api.Request
	Version uint64 `json:"version"`
}

// pagePart serves what the page asks for now and then: a kept version, the edges,
// or a measure of each node.
func pagePart(s *query.Service, w http.ResponseWriter, r *http.Request) error {
	var req versionRequest
	if err := open(s, r, &req); err != nil {
		return err
	}
	at, err := s.Read(r.Context(), r.PathValue("space"), req.Version)
	if err != nil {
		return err
	}
	var frame interface{ Write(io.Writer) error }
	switch part := r.PathValue("part"); part {
	case "positions":
		nodes := positions(at.Listing(), at.At, at.Reply.Version)
		nodes.Clusters = at.AllClusters(at.At)
		frame = nodes
	case "clusters":
		frame = page.Clusters{Version: at.Reply.Version, List: at.AllClusters(at.At)}
	case "edges":
		frame = page.Edges{Ends: at.EdgeSlots(page.MaxDrawnEdges)}
	case "degree":
		frame = page.Measure{Name: part, Values: at.Degrees()}
	case "distortion":
		frame = page.Measure{Name: part, Values: at.Distortions(at.At)}
	default:
		return statusError{status: http.StatusNotFound, error: api.Errorf(api.BadRequest, "the page has no part %.40q", part)}
	}
	_ = frame.Write(startStream(w, page.MediaType)) // it fails only when the page has gone
	return nil
}
