// Package httpapi is the daemon's HTTP door.
package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/page"
	"github.com/embedd/embedd/internal/service"
)

const (
	// maxQuery and maxEvents bound the body of a request.
	maxQuery  = 8 << 20
	maxEvents = 64 << 20
	// maxBodies bounds the bytes of all bodies that are being served, and bodyTime the wait for one.
	maxBodies = 256 << 20
	bodyTime  = 2 * time.Minute
	// pageBudget bounds a page of a listing, in bytes.
	pageBudget = 8 << 20
)

// Handler serves HTTP. Until Ready is called it answers only the probes.
type Handler struct {
	opt     Options
	bodies  *semaphore.Weighted
	mux     *http.ServeMux
	service atomic.Pointer[service.Service]
	origins *http.CrossOriginProtection
	exports exportGate
	changes changeLogs
	// serving ends the streams, which would never drain.
	serving context.Context //nolint:containedctx // it lives as long as the handler
	stop    context.CancelFunc
}

// Options are what a handler serves beside queries.
type Options struct {
	Version string
	Metrics prometheus.Gatherer
	Tokens  access.Tokens
	// Stalled says why the daemon does not start, or is nil. Backup writes one.
	Stalled func(access.Token) error
	Backup  func(context.Context, io.Writer) error
	// Contact is called only once the handler is ready.
	Contact func() Contact
	// Hosts are the names that it answers to, beside localhost and addresses; * is any
	// start. Origins are the sites whose pages may use it.
	Hosts, Origins []string
}

// New returns a handler that is not yet ready.
func New(opt Options) *Handler {
	h := &Handler{opt: opt, bodies: semaphore.NewWeighted(maxBodies), mux: http.NewServeMux(), origins: http.NewCrossOriginProtection(), exports: newExportGate()}
	h.serving, h.stop = context.WithCancel(context.Background())
	described := sync.OnceValues(func() ([]byte, error) { return openAPI(opt.Version) })
	h.mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		text, err := described()
		respond(w, json.RawMessage(text), err)
	})
	h.mux.HandleFunc("GET /metrics", h.metrics)
	h.mux.Handle("GET /{$}", page.Handler())
	h.mux.Handle("GET /page/{file}", page.Handler())
	h.stream("GET /page/spaces/{space}/changes", h.pageChanges)
	h.route("GET /page/daemon/contact", h.pageContact)
	h.stream("GET /page/spaces/{space}/{part}", pagePart)
	h.stream("GET /v1/spaces/{space}/watch", h.endless(watch))
	h.stream("GET /v1/spaces/{space}/export", h.export)
	h.stream("GET /v1/backup", h.backup)
	h.route("POST /v1/spaces/{space}/events", publish)
	h.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { respond(w, health{"ok"}, nil) })
	h.route("GET /readyz", func(s *service.Service, r *http.Request) (any, error) { return health{"ready"}, s.Ready(r.Context()) })
	h.route("GET /v1/spaces", func(s *service.Service, r *http.Request) (any, error) { return s.Spaces(r.Context()), nil })
	h.route("/v1/spaces/{space}/{verb}", ask)
	h.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		respond(w, nil, statusError{status: http.StatusNotFound, error: api.Errorf(api.BadRequest, "there is no route for %s %.100q", r.Method, r.URL.Path)})
	})
	return h
}

// health is the reply to /healthz and /readyz.
type health struct {
	Status string `json:"status"`
}

// Ready starts serving queries from a service.
func (h *Handler) Ready(s *service.Service) { h.service.Store(s) }

// Stop refuses further queries, and ends the streams.
func (h *Handler) Stop() {
	h.service.Store(nil)
	h.stop()
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	r = r.WithContext(access.With(r.Context(), h.token(r)))
	if !h.admit(w, r) {
		return
	}
	if r.ContentLength != 0 {
		body := &meteredBody{ReadCloser: r.Body, all: h.bodies, connection: http.NewResponseController(w)}
		defer func() { h.bodies.Release(body.taken) }()
		r.Body = body
		_ = body.connection.SetReadDeadline(time.Now().Add(bodyTime)) // the read reports it too
	}
	h.mux.ServeHTTP(w, r)
}

// meteredBody counts what it reads against a bound on all bodies.
type meteredBody struct {
	io.ReadCloser
	all        *semaphore.Weighted
	taken      int64
	connection *http.ResponseController
}

func (b *meteredBody) Read(into []byte) (int, error) {
	n, err := b.ReadCloser.Read(into)
	if !b.all.TryAcquire(int64(n)) {
		return 0, api.Errorf(api.Overloaded, "bodies of %d MiB are being served, which is the limit", maxBodies>>20)
	}
	if b.taken += int64(n); errors.Is(err, io.EOF) { // the deadline would end a long wait for the reply
		_ = b.connection.SetReadDeadline(time.Time{})
	}
	return n, err
}

// route serves a pattern with JSON.
func (h *Handler) route(pattern string, answer func(*service.Service, *http.Request) (any, error)) {
	h.stream(pattern, func(s *service.Service, w http.ResponseWriter, r *http.Request) error {
		reply, err := answer(s, r)
		if err == nil {
			out := paced{w, s.Pace(r.PathValue("space"))}
			defer out.pace.End()
			respond(out, reply, nil)
		}
		return err
	})
}

// serveFunc writes a response, unless it fails.
type serveFunc func(*service.Service, http.ResponseWriter, *http.Request) error

func (h *Handler) endless(serve serveFunc) serveFunc {
	return func(s *service.Service, w http.ResponseWriter, r *http.Request) error {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		defer context.AfterFunc(h.serving, cancel)()
		return serve(s, w, r.WithContext(ctx))
	}
}

func (h *Handler) stream(pattern string, serve serveFunc) {
	h.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if err := checkSpace(r); err != nil {
			respond(w, nil, err)
		} else if s := h.service.Load(); s == nil {
			respond(w, nil, h.notReady(r))
		} else if err := checkWritten(s, w, r); err != nil {
			respond(w, nil, err)
		} else if err := serve(s, w, r); err != nil {
			respond(w, nil, err)
		}
	})
}

func (h *Handler) notReady(r *http.Request) error {
	if stall := h.opt.Stalled(access.From(r.Context())); stall != nil {
		return api.Errorf(api.Unavailable, "the daemon cannot start, since %v", stall)
	}
	return api.Errorf(api.Unavailable, "the daemon is starting or stopping")
}

// statusError is an error with a more fitting status than that of its code.
type statusError struct {
	status int
	allow  string // the method to use instead
	error
}

func (e statusError) Unwrap() error { return e.error }

func respond(w http.ResponseWriter, reply any, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	if err != nil {
		failure := api.AsError(err)
		special := statusError{status: failure.Code.Status()}
		if errors.As(err, &special); special.allow != "" {
			w.Header().Set("Allow", special.allow)
		}
		w.WriteHeader(special.status)
		reply = api.Failure{Error: failure}
	}
	_ = jsonout.Stream(timedWriter{w}, reply, true) // it fails only when the caller has gone
}

func readBody(r *http.Request, limit int64) ([]byte, error) {
	tooLarge := func() error {
		return api.Errorf(api.TooLarge, "the body has more than %d bytes, which is the limit", limit)
	}
	if r.ContentLength > limit {
		return nil, tooLarge()
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, limit))
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return nil, tooLarge()
	case errors.Is(err, api.Overloaded):
		return nil, err
	case err != nil:
		return nil, api.Errorf(api.BadRequest, "reading the body: %v", err)
	}
	return body, nil
}
