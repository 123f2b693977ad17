package daemon

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/stream"
)

// embed starts the embedded server. One that can no longer write only lets publishers
// time out, so the daemon then stops.
func (d *daemon) embed(ctx context.Context) ([]nats.Option, error) {
	server, err := stream.StartServer(stream.ServerOptions{
		Listen: d.config.NATSListen, Dir: filepath.Join(d.config.Data, natsFolder), Log: d.log,
		TLS: d.secure.tls, Tokens: d.secure.tokens, Prefix: d.config.Prefix,
	})
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --nats-listen, or use a server that runs with --nats", err)
	}
	ctx, stop := context.WithCancel(ctx)
	var watch sync.WaitGroup
	watch.Go(func() {
		for failures := 0; pause(ctx, time.Second); {
			if err := server.Health(); err == nil {
				failures = 0
			} else if failures++; failures == 3 {
				d.failed <- fmt.Errorf("%w; if the disk is full, make room and start again", err)
				return
			}
		}
	})
	d.ready.NATS, d.stops = server.URL(), append(d.stops, func() error { stop(); watch.Wait(); server.Stop(); return nil })
	return []nats.Option{server.InProcess()}, nil
}

// connect starts the embedded server, or waits for the outside one.
func (d *daemon) connect(ctx context.Context) error {
	options := []nats.Option{
		nats.Name("embedd"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.IgnoreAuthErrorAbort(), nats.PingInterval(5 * time.Second), nats.MaxPingsOutstanding(4),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { d.log.Warn().Err(err).Msg("lost NATS; reconnecting") }),
		nats.ReconnectHandler(func(*nats.Conn) { d.log.Info().Msg("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { d.log.Warn().Err(err).Msg("NATS reports a fault") }),
	}
	c, more := d.config, []nats.Option(nil)
	var err error
	if c.NATS == "" {
		more, err = d.embed(ctx)
	} else {
		more, err = access.Credentials{Token: c.NATSToken, Creds: c.NATSCreds, NKey: c.NATSNKey, CA: c.NATSCA, Cert: c.NATSCert, Key: c.NATSKey}.Options()
	}
	if err != nil {
		return err
	}
	options = append(options, more...)
	nc, err := nats.Connect(d.config.NATS, options...)
	for tries := 0; errors.Is(err, nats.ErrNoServers); tries++ {
		if tries%40 == 0 {
			d.log.Warn().Msg("the NATS server is not up; waiting for it")
		}
		if !pause(ctx, 250*time.Millisecond) {
			return ctx.Err()
		}
		nc, err = nats.Connect(d.config.NATS, options...)
	}
	if err != nil {
		return fmt.Errorf("connecting to NATS: %s", access.Redact(err.Error()))
	}
	if d.ready.Conn = nc; d.ready.NATS == "" {
		d.ready.NATS = access.Redact(nc.ConnectedUrl())
	}
	d.stops = append(d.stops, func() error {
		_ = nc.FlushTimeout(time.Second) // the last replies; nothing durable waits here
		nc.Close()
		return nil
	})
	return nil
}
