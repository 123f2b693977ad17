package httpapi

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/page"
	"github.com/embedd/embedd/internal/service"
	"github.com/embedd/embedd/internal/space"
)

// The routes here feed the page, in its own frames. They are no part of the API. None of them
// stays open, because all tabs of a browser share six connections.

// origin names the data that a space holds. Slots, versions and positions in the log mean nothing
// under another.
func origin(s *service.Service, view *space.View) string {
	from := s.Engine.Origin()
	return fmt.Sprint(from.Log, "/", from.Epoch, "/", view.Lineage().Incarnation)
}

// positions returns a frame with all positions in a version, and the names of its expired nodes,
// which the page does not have from the live map.
func positions(nodes *layout.Listing, v *layout.Version, number uint64) *page.Nodes {
	return &page.Nodes{
		Version: number, Dim: nodes.Dim(v), Named: nodes.Expired(v), Whole: true, Slots: nodes.Slots(v),
		Text: func(slot int32) (id, attrs string) { return nodes.Text(v, slot) },
		Time: func(slot int32) time.Time { return nodes.Time(v, slot) },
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

// departed returns the slots of a version's nodes that have expired, and of those that were deleted. Of the
// latter, a frame says only that the slot is empty.
func departed(nodes *layout.Listing, v *layout.Version) []int32 {
	if v == nil {
		return nil
	}
	slots := slices.Collect(nodes.Expired(v))
	for row, slot := range v.Slots {
		if nodes.NodeIn(v, int32(row)) == nil {
			slots = append(slots, slot)
		}
	}
	return slots
}

// changesRequest has the origin and the seq of the last frame that the page got, if any.
type changesRequest struct {
	api.Request
	Origin string `json:"origin"`
	After  uint64 `json:"after"`
}

// pageChanges serves a frame with what the page lacks of the live map. A slow page gets fewer and
// larger frames, and costs nothing meanwhile.
func (h *Handler) pageChanges(s *service.Service, w http.ResponseWriter, r *http.Request) error {
	var req changesRequest
	if err := open(s, r, &req); err != nil {
		return err
	}
	name := r.PathValue("space")
	log, err := h.changes.of(s, name)
	if err != nil {
		return err
	}
	missed := log.since(req.After)
	at, err := s.Read(r.Context(), name, 0) // afterwards, so that it has all those changes
	if err != nil {
		return err
	}
	frame := positions(at.Listing(), nil, at.Version())
	frame.Origin, frame.TextKeys = origin(s, at.View), at.Settings().Text
	frame.Fresh = !missed.known || frame.Origin != req.Origin
	frame.Whole = frame.Fresh || missed.moved
	if frame.Fresh {
		frame.Seq, frame.Named = missed.through, page.UpTo(frame.Slots)
	} else { // the page may come from a daemon that is ahead of this one
		frame.Seq, frame.Named = max(missed.through, req.After), slices.Values(missed.slots)
	}
	if frame.Whole {
		frame.Clusters = at.AllClusters(nil)
	}
	_ = frame.Write(startStream(w, page.MediaType)) // it fails only when the page has gone
	return nil
}

// Contact says how the command line reaches a daemon.
type Contact struct {
	// Server is a URL without credentials.
	Server string `json:"server"`
	Prefix string `json:"prefix"`
	Domain string `json:"domain"`
}

// pageContact serves what the page needs to show commands that work, and whether the token may be why it sees no nodes.
func (h *Handler) pageContact(_ *service.Service, r *http.Request) (any, error) {
	return struct {
		Contact
		Token   bool `json:"token"`
		Limited bool `json:"limited"`
	}{h.opt.Contact(), len(h.opt.Tokens) > 0, access.From(r.Context()).Limited()}, nil
}

type versionRequest struct {
	api.Request
	Version uint64 `json:"version"`
}

// pagePart serves what the page asks for now and then: a kept version or its departed nodes, the clusters, the edges,
// or a measure of each node.
func pagePart(s *service.Service, w http.ResponseWriter, r *http.Request) error {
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
		nodes.Origin, nodes.Clusters = origin(s, at.View), at.AllClusters(at.At)
		frame = nodes
	case "departed":
		nodes := positions(at.Listing(), at.At, at.Reply.Version)
		nodes.Origin, nodes.Whole = origin(s, at.View), false
		nodes.Named = slices.Values(departed(at.Listing(), at.At))
		frame = nodes
	case "clusters":
		frame = page.Clusters{Version: at.Reply.Version, List: at.AllClusters(at.At)}
	case "edges":
		frame = page.Edges{Ends: at.EdgeSlots(page.MaxDrawnEdges)}
	case "degree":
		frame = page.Measure{Name: part, Values: at.Degrees(at.At)}
	case "distortion":
		frame = page.Measure{Name: part, Values: at.Distortions(at.At)}
	default:
		return statusError{status: http.StatusNotFound, error: api.Errorf(api.BadRequest, "the page has no part %.40q", part)}
	}
	_ = frame.Write(startStream(w, page.MediaType)) // it fails only when the page has gone
	return nil
}
