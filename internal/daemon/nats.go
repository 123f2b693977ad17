package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/ingest"
	"github.com/embedd/embedd/internal/service"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

var connecting = health.Task{Name: "connecting to NATS", Vital: true}

// streamOptions describes the deployment that the config asks for.
func (d *daemon) streamOptions() stream.Options {
	opt := stream.Options{
		Prefix:      d.config.Prefix,
		RetryWindow: d.config.RetryWindow,
		Replicas:    d.config.Replicas,
		MaxBytes:    d.config.NATSMaxBytes,
		Health:      d.health,
		Log:         d.log,
	}
	if d.config.NATS != "" {
		opt.Domain = d.config.NATSDomain
	}
	return opt
}

// openBus opens the deployment for a store at a position. The embedded server takes clients from then on.
func (d *daemon) openBus(ctx context.Context, at store.Position) (*stream.Bus, error) {
	opt := d.streamOptions()
	if at.Log == "" { // new, or restored from a backup
		opt.After = at.Seq
	}
	if d.server == nil {
		return stream.Open(ctx, d.ready.Conn, opt)
	}
	own, err := d.server.Open(ctx, d.ready.Conn, opt)
	if err != nil {
		return nil, err
	}
	if err := d.startIntake(ctx, own); err != nil {
		return nil, fmt.Errorf("setting up the intake of events: %w", err)
	}
	if err := d.server.Listen(); err != nil {
		return nil, fmt.Errorf("%w; choose another address with --nats-listen, or use a server that runs with --nats", err)
	}
	d.ready.NATS = d.server.URL()
	return own.Bus, nil
}

func (d *daemon) startIntake(ctx context.Context, own stream.Embedded) error {
	room, err := own.Room(ctx)
	if err != nil {
		return err
	}
	opt := ingest.Options{
		Writer: own.Writer, Closed: room.ClosedFor != "", CountEvents: countEvents,
		Pace: max(16<<20, d.config.Limits.Memory/512),
		Stored: func(token access.Token, space string, seq uint64, data []byte) {
			service.Audit(d.log, token, space, seq, data)
		},
	}
	for _, e := range own.Entrances {
		opt.Entrances = append(opt.Entrances, e)
	}
	if d.intake, err = ingest.Start(opt); err != nil {
		return err
	}
	d.stops = append(d.stops, func() error {
		d.intake.Stop()
		return nil
	})
	return nil
}

// mayPass reports whether a failure of NATS is one after which to start anew.
func mayPass(config configs.Config, err error) bool {
	return errors.Is(err, nats.ErrConnectionClosed) || config.NATS != "" && stream.Transient(err)
}

// fail ends this run. It never blocks: if failures are queued, the run is ending already.
func (d *daemon) fail(err error) {
	select {
	case d.failed <- err:
	default:
	}
}

// embed starts the embedded server. One that can no longer write only lets publishers
// time out, so the daemon then stops.
func (d *daemon) embed(ctx context.Context) ([]nats.Option, error) {
	var sources []stream.SourceSubject
	for _, s := range d.config.Sources {
		sources = append(sources, stream.SourceSubject{Subject: s.Subject, Space: s.Space})
	}
	server, err := stream.NewServer(stream.ServerOptions{
		Listen: d.config.NATSListen, Dir: filepath.Join(d.config.Data, natsFolder), Log: d.log,
		TLS: d.secure.tls, Tokens: d.secure.tokens, Prefix: d.config.Prefix, Sources: sources,
		GuardLog: true, AcceptLoss: d.config.AcceptLoss,
	})
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	var watch sync.WaitGroup
	watch.Go(func() {
		for failures := 0; wait.Pause(ctx, time.Second); {
			if err := server.Health(); err == nil {
				failures = 0
			} else if failures++; failures == 3 {
				d.fail(fmt.Errorf("%w; if the disk is full, make room and start again", err))
				return
			}
		}
	})
	d.server = server
	d.stops = append(d.stops, func() error {
		stop()
		watch.Wait()
		server.Stop()
		return nil
	})
	return []nats.Option{server.InProcess()}, nil
}

// countEvents is that of ingest.Options.
func countEvents(space string, data []byte) int {
	if api.CheckSpace(space) != nil {
		return 0
	}
	return event.CountPlain(data)
}

// connectionOptions make a connection come back whenever it can, and report meanwhile. One that
// the client closes for good, as after an error from the server that it does not know, ends the run.
func (d *daemon) connectionOptions() []nats.Option {
	return []nats.Option{
		nats.Name("embedd"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.IgnoreAuthErrorAbort(), nats.PingInterval(5 * time.Second), nats.MaxPingsOutstanding(4),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			d.log.Warn().Err(err).Msg("lost NATS; reconnecting")
			d.health.Report(connecting, redacted(cmp.Or(err, nats.ErrDisconnected)))
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { d.health.Report(connecting, redacted(err)) }),
		nats.ReconnectHandler(func(*nats.Conn) {
			d.log.Info().Msg("NATS is back")
			d.health.Report(connecting, nil)
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { d.log.Warn().Err(err).Msg("NATS reports a fault") }),
		nats.ClosedHandler(func(nc *nats.Conn) {
			err := fmt.Errorf("%w: %w", nats.ErrConnectionClosed, redacted(cmp.Or(nc.LastError(), nats.ErrDisconnected)))
			d.health.Report(connecting, err)
			d.fail(err)
		}),
	}
}

// redacted returns an error without the credentials of any URL in it.
func redacted(err error) error { return errors.New(access.Redact(err.Error())) }

// misconfigured reports whether a failure to connect lies in the URL, the credentials or the
// certificates, so that waiting would only hide it.
func misconfigured(err error) bool {
	_, badURL := errors.AsType[*url.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	alert, isAlert := errors.AsType[*net.OpError](err)
	certificateRefused := isAlert && alert.Op == "remote error" && strings.Contains(alert.Error(), "certificate")
	return badURL || untrusted || certificateRefused || slices.ContainsFunc([]error{
		nats.ErrAuthorization, nats.ErrAuthExpired, nats.ErrAuthRevoked, nats.ErrAccountAuthExpired, nats.ErrNkeysNotSupported,
		nats.ErrNkeyAndUser, nats.ErrTokenAlreadySet, nats.ErrSecureConnWanted, nats.ErrMixingWebsocketSchemes,
	}, func(kind error) bool { return errors.Is(err, kind) })
}

// dial waits through every failure to connect that may pass.
func (d *daemon) dial(ctx context.Context, options []nats.Option) (nc *nats.Conn, err error) {
	for _, option := range options {
		if err := option(new(nats.Options)); err != nil { // it could not read its file
			return nil, err
		}
	}
	err = d.health.Retry(ctx, connecting, func() (err error) {
		nc, err = nats.Connect(d.config.NATS, options...)
		switch {
		case err == nil:
			return nil
		case d.config.NATS == "" || misconfigured(err):
			return health.Permanent(redacted(err))
		case errors.Is(err, nats.ErrNoServers):
			return errors.New("the NATS server is not up: it refuses connections")
		}
		return redacted(err)
	})
	return nc, err
}

// connect starts the embedded server, or waits for the outside one.
func (d *daemon) connect(ctx context.Context) error {
	var options []nats.Option
	var err error
	if c := d.config; c.NATS == "" {
		options, err = d.embed(ctx)
	} else {
		options, err = access.Credentials{Token: c.NATSToken, Creds: c.NATSCreds, NKey: c.NATSNKey, CA: c.NATSCA, Cert: c.NATSCert, Key: c.NATSKey}.Options()
	}
	if err != nil {
		return err
	}
	nc, err := d.dial(ctx, append(d.connectionOptions(), options...))
	if err != nil {
		return fmt.Errorf("connecting to NATS: %w", err)
	}
	d.ready.Conn = nc
	if d.server == nil {
		d.ready.NATS = access.Redact(nc.ConnectedUrl())
	}
	d.stops = append(d.stops, func() error {
		_ = nc.FlushTimeout(time.Second) // the last replies; nothing durable waits here
		nc.Close()
		return nil
	})
	return nil
}
