// Package httpapi is the daemon's HTTP door.
package httpapi

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
)

const (
	// maxBody bounds a request.
	maxBody = 8 << 20
	// pageBudget bounds a page of a listing, in bytes.
	pageBudget = 32 << 20
)

// Handler serves HTTP. Until Ready is called it answers only the probes.
type Handler struct {
	mux    *http.ServeMux
	engine atomic.Pointer[engine.Engine]
}

// New returns a handler that is not yet ready.
func New() *Handler {
	h := &Handler{mux: http.NewServeMux()}
	h.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { respond(w, health{"ok"}, nil) })
	h.route("GET /readyz", func(*engine.Engine, *http.Request) (any, error) { return health{"ready"}, nil })
	h.route("GET /v1/spaces", func(e *engine.Engine, r *http.Request) (any, error) { return e.Spaces(r.Context()), nil })
	h.route("/v1/spaces/{space}/{verb}", query)
	h.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		respond(w, nil, statusError{http.StatusNotFound, api.Errorf(api.BadRequest, "there is no route for %s %.100q", r.Method, r.URL.Path)})
	})
	return h
}

type health struct {
	Status string `json:"status"`
}

// Ready starts serving queries from an engine; nil stops it.
func (h *Handler) Ready(e *engine.Engine) { h.engine.Store(e) }

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	h.mux.ServeHTTP(w, r)
}

// route serves a pattern with JSON.
func (h *Handler) route(pattern string, answer func(*engine.Engine, *http.Request) (any, error)) {
	h.stream(pattern, func(e *engine.Engine, w http.ResponseWriter, r *http.Request) error {
		reply, err := answer(e, r)
		if err == nil {
			respond(w, reply, nil)
		}
		return err
	})
}

// stream serves a pattern with a function that writes the response, unless it fails.
func (h *Handler) stream(pattern string, serve func(*engine.Engine, http.ResponseWriter, *http.Request) error) {
	h.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if e := h.engine.Load(); e == nil {
			respond(w, nil, api.Errorf(api.Unavailable, "the daemon is starting or stopping"))
		} else if err := serve(e, w, r); err != nil {
			respond(w, nil, err)
		}
	})
}

// statusError is an error with a more fitting status than that of its code.
type statusError struct {
	status int
	error
}

func (e statusError) Unwrap() error { return e.error }

func respond(w http.ResponseWriter, reply any, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if err != nil {
		failure := api.AsError(err)
		special := statusError{status: failure.Code.Status()}
		if errors.As(err, &special); special.status == http.StatusMethodNotAllowed {
			w.Header().Set("Allow", http.MethodPost)
		}
		w.WriteHeader(special.status)
		reply = api.Failure{Error: failure}
	}
	_ = json.NewEncoder(w).Encode(reply) // it fails only when the caller has gone
}

func readBody(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if errors.As(err, new(*http.MaxBytesError)) {
		return nil, api.Errorf(api.TooLarge, "the body has more than %d bytes, which is the limit", maxBody)
	}
	if err != nil {
		return nil, api.Errorf(api.BadRequest, "reading the body: %v", err)
	}
	return body, nil
}

func query(e *engine.Engine, r *http.Request) (any, error) {
	verb, err := engine.FindVerb(r.PathValue("verb"))
	if err != nil {
		return nil, statusError{http.StatusNotFound, err}
	}
	if r.Method != http.MethodPost && (verb.Writes || r.Method != http.MethodGet && r.Method != http.MethodHead) {
		return nil, statusError{http.StatusMethodNotAllowed, api.Errorf(api.BadRequest, "%s cannot be asked by %s; use POST", verb.Name, r.Method)}
	}
	body, err := readBody(r)
	if err == nil && r.URL.RawQuery != "" {
		body, err = withParameters(body, r.URL.RawQuery, verb.Request)
	}
	if err != nil {
		return nil, err
	}
	return e.Query(r.Context(), r.PathValue("space"), verb.Name, body, pageBudget)
}
