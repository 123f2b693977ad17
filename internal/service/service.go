// Package service answers what users ask of a daemon, behind every door. It reads views, which never change, so
// no query waits for a space that is being written, and none makes a space wait.
package service

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/ingest/encoder"
	"github.com/embedd/embedd/internal/ingest/source"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/resolve"
	"github.com/embedd/embedd/internal/team"
	"github.com/embedd/embedd/stream"
)

// Options are what a service reads from.
type Options struct {
	ports.Outside
	Engine    *engine.Engine
	Scheduler *resolve.Scheduler
	Team      *team.Team
	Capacity  *capacity.Monitor
	Sources   *source.Sources
	Encoders  *encoder.Loop
	Log       zerolog.Logger
	Health    *health.Board
	Demand    *demand.Meter
	// Dropped tells of the plain publishes that were lost. It may be nil.
	Dropped func() stream.Dropped
}

// Service answers queries, takes events, and feeds watchers. Any goroutine may use it.
type Service struct {
	Options
	gate     *gate
	versions versionCache
	lastDiff lastDiff
	watchers watchers

	seconds  *prometheus.HistogramVec
	failures *prometheus.CounterVec
}

// New returns a service.
func New(opt Options) *Service {
	if opt.Dropped == nil {
		opt.Dropped = func() stream.Dropped { return stream.Dropped{} }
	}
	return &Service{
		Options: opt, gate: newGate(opt.Demand.Cores()),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "embedd_query_seconds", Help: "Time to answer a query, with any wait for min_seq.", Buckets: prometheus.ExponentialBuckets(1e-5, 2.5, 15),
		}, []string{"verb"}),
		failures: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "embedd_query_failures_total", Help: "Queries that failed."}, []string{"code"}),
	}
}

// Metrics returns the service's.
func (s *Service) Metrics() []prometheus.Collector {
	watchers := prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "embedd_watchers", Help: "Connected watchers, and spaces that pages show."}, func() float64 {
		return float64(s.watchers.count())
	})
	dropped := prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "embedd_dropped_messages_total", Help: "Messages that were not stored, and whose publishers had asked for no acknowledgement.",
	}, func() float64 { return float64(s.Dropped().Messages) })
	return []prometheus.Collector{s.seconds, s.failures, watchers, dropped}
}

// Query answers a request in JSON. It is a stream.Handler.
func (s *Service) Query(ctx context.Context, name, verb string, body []byte, budget int) (reply any, err error) {
	defer func() {
		if err != nil {
			s.failures.WithLabelValues(string(api.AsError(err).Code)).Inc()
		}
	}()
	leave, err := s.gate.enter(body)
	if err != nil {
		return nil, err
	}
	defer leave()
	defer s.survive(&err)
	v, err := FindVerb(verb)
	if err = cmp.Or(api.CheckSpace(name), err); err != nil {
		return nil, err
	}
	if !v.awaits {
		s.Demand.Asked()
	}
	defer prometheus.NewTimer(s.seconds.WithLabelValues(v.Name)).ObserveDuration()
	return v.answer(s, call{ctx: ctx, space: name, budget: budget}, body)
}

// survive turns a panic into an error. Defer it.
func (s *Service) survive(err *error) {
	if cause := recover(); cause != nil {
		s.Log.Error().Bytes("stack", debug.Stack()).Msg("a query panicked")
		*err = fmt.Errorf("a bug in embedd: %v", cause)
	}
}

// Reading is a space at one moment, with the version being read.
type Reading struct {
	*query.Reader
	At    *layout.Version // nil for the live map
	Reply api.Reply
}

// Read returns a kept version of a space, or for 0 its live map.
func (s *Service) Read(ctx context.Context, name string, version uint64) (Reading, error) {
	if err := api.CheckSpace(name); err != nil {
		return Reading{}, err
	}
	at := s.Engine.Read(name)
	if !at.Exists() {
		return Reading{}, s.explain(ctx, s.Sources.Explain(name, engine.UnknownSpace(name)))
	}
	r := Reading{Reader: &query.Reader{View: at.View, Seq: at.Seq, Beside: s.buildIndex, History: history{s, ctx, at.View}}}
	var err error
	r.At, err = r.Open(version, &r.Reply)
	return r, err
}

// explain adds to an error why the log is not being applied, if that is so.
func (s *Service) explain(ctx context.Context, err error) error {
	if stall := s.Health.StalledFor(access.From(ctx)); stall != nil {
		return fmt.Errorf("%w; no events are being applied, since %w", err, stall)
	}
	return err
}

// Ready returns an error unless the daemon should be given work.
func (s *Service) Ready(ctx context.Context) error {
	if stall := s.Health.StalledFor(access.From(ctx)); stall != nil {
		return api.Errorf(api.Unavailable, "no events are being applied, since %v", stall)
	}
	if !s.Team.Serving() {
		return api.Errorf(api.Unavailable, "the daemon is catching up with the others")
	}
	return nil
}
