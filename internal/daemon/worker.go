package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/resolve"
	"github.com/embedd/embedd/stream"
)

// Work solves the jobs of the deployment on config.NATS, some side by side, until ctx ends.
func Work(ctx context.Context, config configs.Config, jobs int, log zerolog.Logger) error {
	board := health.NewBoard(log)
	for {
		d := &daemon{config: config, log: log, health: board, failed: make(chan error, 1)}
		err := d.work(ctx, jobs)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // being stopped is no failure
		}
		if !mayPass(config, err) {
			return err
		}
		log.Warn().Err(err).Msg("starting anew")
		wait.Pause(ctx, 500*time.Millisecond)
	}
}

// work solves jobs for as long as one connection lasts.
func (d *daemon) work(ctx context.Context, jobs int) error {
	if err := d.connect(ctx); err != nil {
		return err
	}
	defer d.stops[0]() //nolint:errcheck // it only closes the connection
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	go func() {
		select {
		case err := <-d.failed:
			end(err)
		case <-ctx.Done():
		}
	}()
	bus, err := d.awaitDeployment(ctx)
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	host, _ := os.Hostname() // it may have none
	w := resolve.Worker{Bus: bus, Name: cmp.Or(d.config.Name, fmt.Sprint(host, "-", os.Getpid())), Jobs: jobs, Log: d.log, Health: d.health}
	d.log.Info().Str("nats", d.ready.NATS).Str("name", w.Name).Str("kernels", kernel.Name()).Str("device", string(d.config.Device)).Msg("ready")
	w.Run(ctx)
	return context.Cause(ctx)
}

// awaitDeployment waits until a daemon has set up the streams and buckets.
func (d *daemon) awaitDeployment(ctx context.Context) (bus *stream.Bus, err error) {
	opt := stream.Options{Prefix: d.config.Prefix, Domain: d.config.NATSDomain, Existing: true}
	err = d.health.Retry(ctx, health.Task{Name: "finding a daemon", Vital: true}, func() (err error) {
		bus, err = stream.Open(ctx, d.ready.Conn, opt)
		if err != nil && !errors.Is(err, stream.ErrNoDeployment) && !stream.Transient(err) {
			return health.Permanent(err)
		}
		return err
	})
	return bus, err
}
