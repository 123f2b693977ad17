package stream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/wait"
)

var (
	errNoLeader = errors.New("it has no leader")
	errStale    = errors.New("the server that answered is behind")
)

// Transient reports whether an error may pass by itself, as when a cluster is starting or
// electing, or another daemon is creating the same stream. A closed connection counts, although
// it takes a new one.
func Transient(err error) bool {
	const noPeers, notEnabled, notForAccount, full, inFlight = 10005, 10076, 10039, 10077, 10158
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch refusal.ErrorCode {
		case noPeers, inFlight:
			return true
		case notEnabled, notForAccount, full:
			return false
		}
		if refusal.Code == http.StatusServiceUnavailable {
			return true
		}
	}
	return slices.ContainsFunc([]error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrConnectionReconnecting, nats.ErrDisconnected,
		nats.ErrConnectionClosed, jetstream.ErrNoStreamResponse, jetstream.ErrStreamNameAlreadyInUse, jetstream.ErrBucketExists, errNoLeader, errStale,
	}, func(kind error) bool { return errors.Is(err, kind) })
}

// persist runs work that may be repeated, and gives each attempt some time. In a cluster, a call
// made during an election is never answered, so there it tries again and again, briefly at first.
func (b *Bus) persist(ctx context.Context, bytes int, work func(context.Context) error) (err error) {
	patience, extra := 10*time.Second, transferTime*time.Duration(bytes)/MaxObject
	for started := time.Now(); ; {
		if b.clustered {
			patience = max(time.Second/2, time.Since(started)-10*time.Second)
		}
		attempt, cancel := context.WithTimeout(ctx, patience+extra)
		err = work(attempt)
		cancel()
		if !b.clustered || !Transient(err) || b.nc.IsClosed() || time.Since(started) > 25*time.Second {
			return err
		}
		if !wait.Pause(ctx, 100*time.Millisecond) {
			return err
		}
	}
}

// whileConnected runs work with a context that ends when the connection is lost. The answers that
// work waits for are lost with it, and would otherwise be awaited until their deadlines.
func (b *Bus) whileConnected(ctx context.Context, work func(context.Context) error) error {
	lost := b.nc.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	defer b.nc.RemoveStatusListener(lost)
	if err := b.checkConnection(); err != nil {
		return err
	}
	connected, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-lost:
			cancel(fmt.Errorf("the connection to NATS was lost: %w", nats.ErrDisconnected))
		case <-connected.Done():
		}
	}()
	err := work(connected)
	if err != nil && connected.Err() != nil {
		return context.Cause(connected)
	}
	return err
}
