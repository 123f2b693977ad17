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
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/stream"
)

// Work solves the jobs of the deployment on config.NATS, some side by side, until ctx ends.
func Work(ctx context.Context, config configs.Config, jobs int, log zerolog.Logger) error {
	d := &daemon{config: config, log: log}
	if err := d.connect(ctx); ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	defer d.stops[0]() //nolint:errcheck // it only closes the connection
	for tries := 0; ctx.Err() == nil; tries++ {
		bus, err := stream.Open(ctx, d.ready.Conn, stream.Options{Prefix: config.Prefix, Existing: true})
		switch {
		case err == nil:
			host, _ := os.Hostname() // it may have none
			w := engine.Worker{Bus: bus, Name: cmp.Or(config.Name, fmt.Sprint(host, "-", os.Getpid())), Jobs: jobs, Log: log}
			log.Info().Str("nats", d.ready.NATS).Str("name", w.Name).Str("kernels", kernel.Name()).Msg("ready")
			w.Run(ctx)
		case ctx.Err() == nil && !errors.Is(err, stream.ErrNoDeployment) && !stream.Transient(err):
			return err
		case tries%60 == 0:
			log.Warn().Err(err).Msg("waiting for a daemon")
		}
		pause(ctx, 500*time.Millisecond)
	}
	return nil
}
