package httpapi

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/export"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/service"
)

// exportRequest asks for a map, or a part of it, as a file.
type exportRequest struct {
	api.Request
	Format  string   `json:"format,omitempty" doc:"By default csv."`
	Version uint64   `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
	Color   string   `json:"color,omitempty" doc:"For a picture: an attribute, cluster, novelty, state, degree, distortion or none."`
	Label   string   `json:"label,omitempty" doc:"For a picture: an attribute, id or none."`
	With    []string `json:"with,omitempty" doc:"Columns to add, such as cluster and novelty."`

	Where   *api.Where   `json:"where,omitempty"`
	Box     *api.Corners `json:"box,omitempty" doc:"Only the nodes between two opposite corners."`
	Polygon *api.Corners `json:"polygon,omitempty" doc:"Only the nodes within these corners, by their first two coordinates."`
}

// exportGate bounds the copies of maps that are being written; further exports wait. A copy takes
// less than what limits.memory reckons for a re-solve of its space, so large ones go one at a time.
// Small ones do not wait for those.
type exportGate struct{ small, large chan struct{} }

func newExportGate() exportGate {
	return exportGate{small: make(chan struct{}, 4), large: make(chan struct{}, 1)}
}

func (g exportGate) enter(ctx context.Context, spaceBytes int64) (leave func(), err error) {
	const largeSpace = 32 << 20
	tokens := g.small
	if spaceBytes > largeSpace {
		tokens = g.large
	}
	select {
	case tokens <- struct{}{}:
		return func() { <-tokens }, nil
	case <-ctx.Done():
		return nil, service.Overdue(ctx.Err(), "other exports did not end in time")
	}
}

func (h *Handler) export(s *service.Service, w http.ResponseWriter, r *http.Request) error {
	var req exportRequest
	started := time.Now()
	if err := open(s, r, &req); err != nil {
		return err
	}
	output, err := export.Find(cmp.Or(req.Format, "csv"))
	if err != nil {
		return api.Errorf(api.BadRequest, "%v", err)
	}
	if err := cmp.Or(format.CheckWith(req.With), output.Check(format.Map{With: req.With})); err != nil {
		return api.Errorf(api.BadRequest, "%v", err)
	}
	name := r.PathValue("space")
	ctx, cancel := context.WithDeadline(r.Context(), started.Add(service.Patience(req.Request)))
	defer cancel()
	leave, err := h.exports.enter(ctx, s.Engine.Read(name).Memory())
	if err != nil {
		return err
	}
	defer leave()
	at, err := s.Read(ctx, name, req.Version)
	if err != nil {
		return err
	}
	m := format.Map{
		Name: name, Version: at.Reply.Version, Dim: at.Listing().Dim(at.At), Settings: at.Settings(),
		Look: format.Look{Color: req.Color, Label: req.Label}, With: req.With, Clusters: at.AllClusters(at.At),
	}
	chosen := api.ListRequest{Where: req.Where, Box: req.Box, Polygon: req.Polygon}
	if m.Nodes, m.Edges, err = at.Chosen(&chosen, at.At, output.HasEdges); err != nil {
		return err
	}
	if err := export.Check(m); err != nil {
		return api.Errorf(api.BadRequest, "%v", err)
	}
	if err := output.Check(m); err != nil {
		return api.Errorf(api.TooLarge, "%v", err)
	}
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-%d.%s"`, m.Name, at.Reply.Version, output.Name))
	w.Header().Set("Embedd-Version", fmt.Sprint(at.Reply.Version))
	w.Header().Set("Embedd-Seq", fmt.Sprint(at.Reply.Seq))
	out := paced{w, s.Pace(name)}
	defer out.pace.End()
	if output.Write(startStream(out, output.MediaType), m) != nil {
		panic(http.ErrAbortHandler) // so that the client does not take half a file for a whole
	}
	return nil
}
