// Package daemon wires a config to a running embedd, and takes it down in order.
package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	stdlog "log"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/httpapi"
	"github.com/embedd/embedd/internal/ingest"
	"github.com/embedd/embedd/internal/ingest/encoder"
	"github.com/embedd/embedd/internal/ingest/source"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/vectors/segment"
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
	config   configs.Config
	log      zerolog.Logger
	ready    Ready
	behind   bool // the last run needed what was trimmed
	secure   security
	encoders encoder.Clients
	disk     disk.Volume
	handler  *httpapi.Handler
	metrics  *prometheus.Registry
	// stops undo the start, the last first.
	stops []func() error
	// queries ends when those under way have had their time.
	queries    context.Context //nolint:containedctx // it lives as long as the daemon
	endQueries context.CancelFunc
	failed     chan error
	health     *health.Board
	demand     *demand.Meter
	server     *stream.Server // nil with an outside one
	intake     *ingest.Intake // likewise
	core       *core          // nil until it is open
}

// Run serves until ctx ends or the daemon fails. It calls ready once queries are
// served.
func Run(ctx context.Context, config configs.Config, log zerolog.Logger, ready func(Ready)) error {
	if config.NATS == "" && config.Replicas > 1 {
		return errors.New("replicas need a NATS cluster; name its servers with --nats")
	}
	if err := source.Check(config.Sources, names.Prefix(config.Prefix)); err != nil {
		return err
	}
	config.Limits.Memory = cmp.Or(config.Limits.Memory, usualMemory())
	cores, undo := tuneRuntime(config.Limits.Memory)
	defer undo()
	meter := demand.NewMeter(cores)
	for behind := false; ; {
		err := run(ctx, config, log, meter, behind, ready)
		behind = errors.Is(err, engine.ErrBehind)
		if ctx.Err() != nil || !behind && !errors.Is(err, segment.ErrDamaged) && !mayPass(config, err) {
			return err
		}
		log.Warn().Err(err).Msg("starting anew")
		if !wait.Pause(ctx, 500*time.Millisecond) {
			return nil
		}
	}
}

func run(ctx context.Context, config configs.Config, log zerolog.Logger, meter *demand.Meter, behind bool, ready func(Ready)) (err error) {
	d := &daemon{
		config: config, log: log, health: health.NewBoard(log), demand: meter, behind: behind,
		disk: disk.Volume{Folder: config.Data, MinFree: config.MinFree}, failed: make(chan error, 3),
	}
	if d.secure, err = secure(config); err != nil {
		return err
	}
	if d.encoders, err = encoder.Open(config.Encoders); err != nil {
		return err
	}
	d.metrics = newRegistry(d.disk)
	d.handler = httpapi.New(httpapi.Options{
		Version: release.Version(), Metrics: d.metrics, Tokens: d.secure.tokens, Hosts: d.secure.hosts, Origins: config.Origins,
		Stalled: d.health.StalledFor, Backup: func(ctx context.Context, w io.Writer) error { return d.core.upkeep.Backup(ctx, w) },
		Contact: func() httpapi.Contact {
			return httpapi.Contact{Server: d.ready.NATS, Prefix: config.Prefix, Domain: config.NATSDomain}
		},
	})
	d.queries, d.endQueries = context.WithCancel(context.WithoutCancel(ctx))
	defer d.endQueries()
	if err = d.start(ctx); err == nil {
		log.Info().Str("http", d.ready.HTTP).Str("nats", d.ready.NATS).Str("data", config.Data).Str("kernels", kernel.Name()).
			Str("device", string(config.Device)).Msg("ready")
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
	bus, err := d.openBus(ctx, st.Position())
	if err != nil {
		return err
	}
	if err := d.runCore(ctx, st, bus); err != nil {
		return err
	}
	d.metrics.MustRegister(d.core.metrics(d.health)...)
	if err := d.serveNATS(ctx, bus); err != nil {
		return err
	}
	d.handler.Ready(d.core.queries)
	return nil
}

func (d *daemon) runCore(ctx context.Context, st *store.Store, bus *stream.Bus) (err error) {
	name, id := identity(d.config)
	js, err := names.JetStream(d.ready.Conn, d.streamOptions().Domain)
	if err != nil {
		return err
	}
	d.core, err = openCore(ctx, coreOptions{
		Options: engine.Options{
			Outside: ports.Real(st, bus, id), Log: d.log, Health: d.health, Demand: d.demand,
			AcceptLoss: d.config.AcceptLoss, Behind: d.behind,
		},
		Name: name, Disk: d.disk, Intake: d.intake, Embedded: d.config.NATS == "",
		CheckpointEvery: d.config.CheckpointEvery, CheckpointBytes: d.config.CheckpointBytes,
		Dropped: bus.Dropped, WatchIDs: bus.WatchIDs, Sources: d.config.Sources, Encoders: d.encoders,
		Streams: source.Streams{JetStream: js, Prefix: names.Prefix(d.config.Prefix), Replicas: d.config.Replicas, MaxBytes: d.config.NATSMaxBytes},
	}, space.Config{Defaults: d.config.Defaults, Spaces: d.config.Spaces, Limits: space.Limits(d.config.Limits), Encoders: d.encoders.Models()})
	if err != nil {
		return err
	}
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	var core sync.WaitGroup
	core.Go(func() { paceCollector(running, d.core.engine.Memory) })
	core.Go(func() {
		if err := d.core.run(running); err != nil {
			d.fail(err)
		}
	})
	d.stops = append(d.stops, func() error {
		stop()
		core.Wait()
		return nil
	})
	soon, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = d.core.engine.AwaitRecovery(soon) // or else the first replies name an earlier seq
	d.core.sources.AwaitSpaces(soon)
	return nil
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
			d.fail(fmt.Errorf("serving HTTP: %w", err))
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
