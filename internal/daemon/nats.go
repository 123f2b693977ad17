package daemon

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/stream"
)

// connect starts the embedded server, or waits for the outside one.
func (d *daemon) connect(ctx context.Context) error {
	options := []nats.Option{
		nats.Name("embedd"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { d.log.Warn().Err(err).Msg("lost NATS; reconnecting") }),
		nats.ReconnectHandler(func(*nats.Conn) { d.log.Info().Msg("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { d.log.Warn().Err(err).Msg("NATS reports a fault") }),
	}
	if d.config.NATS == "" {
		server, err := stream.StartServer(stream.ServerOptions{Listen: d.config.NATSListen, Dir: filepath.Join(d.config.Data, "nats"), Log: d.log})
		if err != nil {
			return fmt.Errorf("%w; choose another address with --nats-listen, or use a server that runs with --nats", err)
		}
		d.stops = append(d.stops, func() error { server.Stop(); return nil })
		d.ready.NATS, options = server.URL(), append(options, server.InProcess())
	}
	nc, err := nats.Connect(d.config.NATS, options...)
	for tries := 0; errors.Is(err, nats.ErrNoServers); tries++ {
		if tries%40 == 0 {
			d.log.Warn().Msg("the NATS server is not up; waiting for it")
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
		nc, err = nats.Connect(d.config.NATS, options...)
	}
	if err != nil {
		return fmt.Errorf("connecting to NATS: %w", err)
	}
	if d.ready.Conn = nc; d.ready.NATS == "" {
		d.ready.NATS = nc.ConnectedUrlRedacted()
	}
	d.stops = append(d.stops, func() error {
		_ = nc.FlushTimeout(time.Second) // the last replies; nothing durable waits here
		nc.Close()
		return nil
	})
	return nil
}
