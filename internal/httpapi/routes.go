package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/files/export"
	"github.com/embedd/embedd/internal/files/format"
)

func query(e *engine.Engine, r *http.Request) (any, error) {
	verb, err := engine.FindVerb(r.PathValue("verb"))
	if allowed, ok := map[string]string{"events": http.MethodPost, "watch": http.MethodGet, "export": http.MethodGet}[r.PathValue("verb")]; ok {
		return nil, wrongMethod(r, allowed)
	} else if err != nil {
		return nil, statusError{status: http.StatusNotFound, error: err}
	}
	if r.Method != http.MethodPost && (verb.Writes || r.Method != http.MethodGet && r.Method != http.MethodHead) {
		return nil, wrongMethod(r, http.MethodPost)
	}
	body, err := readBody(r, maxQuery)
	if err == nil && r.URL.RawQuery != "" {
		body, err = withParameters(body, r.URL.RawQuery, verb.Request)
	}
	if err != nil {
		return nil, err
	}
	return e.Query(r.Context(), r.PathValue("space"), verb.Name, body, pageBudget)
}

func wrongMethod(r *http.Request, allowed string) error {
	return statusError{http.StatusMethodNotAllowed, allowed, api.Errorf(api.BadRequest, "%s does not take %s; use %s", r.PathValue("verb"), r.Method, allowed)}
}

// parameters reads those of the URL into a request.
func parameters(r *http.Request, request any) error {
	body, err := withParameters(nil, r.URL.RawQuery, reflect.TypeOf(request).Elem())
	if err != nil {
		return err
	}
	return engine.Decode(body, request)
}

// open reads a request from the URL, waits for its min_seq, and checks that the space exists.
func open(e *engine.Engine, r *http.Request, request interface{ Common() *api.Request }) error {
	if err := parameters(r, request); err != nil {
		return err
	}
	if err := e.Reach(r.Context(), *request.Common()); err != nil {
		return err
	}
	return e.Read(r.PathValue("space"), 0, func(engine.View) {})
}

func publish(e *engine.Engine, r *http.Request) (any, error) {
	var req api.PublishRequest
	if err := parameters(r, &req); err != nil {
		return nil, err
	}
	body, err := readBody(r, maxEvents)
	if err != nil {
		return nil, err
	}
	if len(body) == 0 {
		return nil, api.Errorf(api.BadRequest, "the body is empty; send one event, an array of them, or JSON Lines")
	}
	return e.Publish(r.Context(), r.PathValue("space"), r.Header.Get("Idempotency-Key"), body, req)
}

func (h *Handler) backup(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Disposition", `attachment; filename="embedd.backup"`)
	if e.Backup(r.Context(), startStream(w, "application/octet-stream")) != nil {
		panic(http.ErrAbortHandler)
	}
	return nil
}

// exportRequest asks for a whole map as a file.
type exportRequest struct {
	api.Request
	Format  string `json:"format,omitempty" doc:"By default csv."`
	Version uint64 `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
	Color   string `json:"color,omitempty" doc:"For a picture: an attribute, state, degree, distortion or none."`
	Label   string `json:"label,omitempty" doc:"For a picture: an attribute, id or none."`
}

func (h *Handler) export(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
	var req exportRequest
	if err := open(e, r, &req); err != nil {
		return err
	}
	output, err := export.Find(cmp.Or(req.Format, "csv"))
	if err != nil {
		return api.Errorf(api.BadRequest, "%v", err)
	}
	select {
	case h.exports <- struct{}{}:
		defer func() { <-h.exports }()
	case <-r.Context().Done():
		return r.Context().Err()
	}
	m, at := format.Map{Name: r.PathValue("space"), Look: format.Look{Color: req.Color, Label: req.Label}}, api.Reply{}
	err = e.Read(m.Name, req.Version, func(v engine.View) {
		at, m.Dim, m.Settings, m.Nodes = v.Reply, v.Dim(v.Kept), v.Settings(), v.Nodes(v.Kept)
		if output.HasEdges {
			m.Edges = v.AllEdges(v.Kept)
		}
	})
	if err != nil {
		return err
	}
	if err := export.Check(m); err != nil {
		return api.Errorf(api.BadRequest, "%v", err)
	}
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-%d.%s"`, m.Name, at.Version, output.Name))
	w.Header().Set("Embedd-Version", fmt.Sprint(at.Version))
	w.Header().Set("Embedd-Seq", fmt.Sprint(at.Seq))
	if output.Write(startStream(w, output.MediaType), m) != nil {
		panic(http.ErrAbortHandler) // so that the client does not take half a file for a whole
	}
	return nil
}
