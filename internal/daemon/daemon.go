// Package daemon wires a config to a running embedd, and takes it down in order.
package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/httpapi"
	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Ready describes a daemon that serves queries.
type Ready struct {
	HTTP string // a URL, or empty
	NATS string // a URL without credentials
	Conn *nats.Conn
}

// drainTime is how long queries under way may take once the daemon stops.
const drainTime = 2 * time.Second

// maxConnections bounds those over HTTP; further ones wait.
const maxConnections = 8192

type daemon struct {
	config  configs.Config
	log     zerolog.Logger
	ready   Ready
	behind  bool // the last run needed what was trimmed
	secure  security
	disk    disk.Guard
	handler *httpapi.Handler
	metrics *prometheus.Registry
	// stops undo the start, the last first.
	stops []func() error
	// queries ends when those under way have had their time.
	queries    context.Context //nolint:containedctx // it lives as long as the daemon
	endQueries context.CancelFunc
	failed     chan error
	health     *health.Board
}

// Run serves until ctx ends or the daemon fails. It calls ready once queries are
// served.
func Run(ctx context.Context, config configs.Config, log zerolog.Logger, ready func(Ready)) error {
	defer economize()()
	if config.NATS == "" && config.Replicas > 1 {
		return errors.New("replicas need a NATS cluster; name its servers with --nats")
	}
	for behind := false; ; {
		err := run(ctx, config, log, behind, ready)
		if behind = errors.Is(err, engine.ErrBehind); ctx.Err() != nil || !behind && !mayPass(config, err) {
			return err
		}
		if log.Warn().Err(err).Msg("starting anew"); !pause(ctx, 500*time.Millisecond) {
			return nil
		}
	}
}

// pause waits, and reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func run(ctx context.Context, config configs.Config, log zerolog.Logger, behind bool, ready func(Ready)) (err error) {
	d := &daemon{config: config, log: log, health: health.NewBoard(log), behind: behind, disk: disk.Guard{Folder: config.Data, MinFree: config.MinFree}, failed: make(chan error, 3)}
	if d.secure, err = secure(config); err != nil {
		return err
	}
	d.metrics = newRegistry(d.disk)
	d.handler = httpapi.New(httpapi.Options{Version: release.Version(), Metrics: d.metrics, Tokens: d.secure.tokens, Hosts: d.secure.hosts, Origins: config.Origins})
	d.queries, d.endQueries = context.WithCancel(context.WithoutCancel(ctx))
	defer d.endQueries()
	if err = d.start(ctx); err == nil {
		log.Info().Str("http", d.ready.HTTP).Str("nats", d.ready.NATS).Str("data", config.Data).Str("kernels", kernel.Name()).Msg("ready")
		ready(d.ready)
		select {
		case <-ctx.Done():
			log.Info().Msg("stopping")
		case err = <-d.failed:
		}
	} else if ctx.Err() != nil {
		err = nil
	}
	d.handler.Stop()
	defer time.AfterFunc(drainTime, d.endQueries).Stop()
	for _, stop := range slices.Backward(d.stops) {
		err = errors.Join(err, stop())
	}
	return err
}

func (d *daemon) start(ctx context.Context) error {
	if err := d.disk.Check(); err != nil {
		return err
	}
	// The store goes first because it locks the folder, which NATS does not.
	st, err := store.Open(filepath.Join(d.config.Data, storeFolder), d.log)
	if err != nil {
		return err
	}
	d.stops = append(d.stops, st.Close)
	stopHTTP, err := d.serveHTTP(ctx)
	if err != nil {
		return err
	}
	// HTTP answers the probes from now on, but stops before the engine does.
	defer func() { d.stops = append(d.stops, stopHTTP) }()
	if err := d.connect(ctx); err != nil {
		return err
	}
	opt := d.streamOptions()
	if at := st.Position(); at.Log == "" { // new, or restored from a backup
		opt.After = at.Seq
	}
	bus, err := stream.Open(ctx, d.ready.Conn, opt)
	if err != nil {
		return err
	}
	e, err := d.runEngine(ctx, st, bus)
	if err != nil {
		return err
	}
	d.metrics.MustRegister(e)
	if err := d.serveNATS(ctx, bus, e); err != nil {
		return err
	}
	d.handler.Ready(e)
	return nil
}

func (d *daemon) runEngine(ctx context.Context, st *store.Store, bus *stream.Bus) (*engine.Engine, error) {
	name, id := identity(d.config)
	e, err := engine.Open(ctx, st, bus, engine.Options{
		Name: name, ID: id, Behind: d.behind,
		Log: d.log, Disk: d.disk, OwnsLog: d.config.NATS == "", AcceptLoss: d.config.AcceptLoss,
		CheckpointEvery: d.config.CheckpointEvery, CheckpointBytes: d.config.CheckpointBytes,
	})
	if err != nil {
		return nil, err
	}
	limits := space.Limits(d.config.Limits)
	limits.Memory = cmp.Or(limits.Memory, usualMemory())
	if _, err := e.Configure(ctx, space.Config{Defaults: d.config.Defaults, Spaces: d.config.Spaces, Limits: limits}); err != nil {
		return nil, fmt.Errorf("putting the config in the log: %w", err)
	}
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := e.Run(running); err != nil {
			d.failed <- err
		}
	}()
	d.stops = append(d.stops, func() error { stop(); <-done; return nil })
	return e, nil
}

func (d *daemon) serveHTTP(ctx context.Context) (stop func() error, err error) {
	if d.config.HTTP == "" || d.config.HTTP == "off" {
		return func() error { return nil }, nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", d.config.HTTP)
	if err != nil {
		return nil, fmt.Errorf("starting HTTP: %w; choose another address with --http", err)
	}
	d.ready.HTTP, listener = "http://"+listener.Addr().String(), netutil.LimitListener(listener, maxConnections)
	if d.secure.tls != nil {
		config := d.secure.tls.Clone()
		config.NextProtos = []string{"h2", "http/1.1"}
		d.ready.HTTP, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, config)
	}
	server := &http.Server{
		Handler: d.handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 512 << 10,
		BaseContext: func(net.Listener) context.Context { return d.queries },
		ErrorLog:    stdlog.New(d.log.With().Str("from", "http").Logger(), "", 0),
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			d.failed <- fmt.Errorf("serving HTTP: %w", err)
		}
	}()
	return func() error {
		patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime+time.Second)
		defer cancel()
		if server.Shutdown(patience) != nil {
			return server.Close()
		}
		return nil
	}, nil
}
