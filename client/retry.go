package client

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
)

const (
	// retryFor is the longest that one message is tried.
	retryFor = time.Minute
	// usualRetryWindow is taken for the deployment's where the client may not ask for it.
	usualRetryWindow = 2 * time.Minute
	retryPause       = 100 * time.Millisecond
)

// passing lists the refusals of a cluster that is electing, and of a retry whose first attempt
// is still being stored.
var passing = []jetstream.ErrorCode{10008, 10009, 10118, 10158}

// publish stores one message, and sends it again only while the log would count that once.
func (c *Client) publish(ctx context.Context, subject string, message []byte) (uint64, error) {
	id, started := rand.Text(), time.Now()
	var doubted time.Time // when the first attempt began that may have been stored
	for {
		sent := time.Now()
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		ack, err := c.js.Publish(attempt, subject, message, jetstream.WithMsgID(id))
		cancel()
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		overloaded := refused && refusal.Code == api.Overloaded.Status()
		unheard := errors.Is(err, jetstream.ErrNoStreamResponse)
		switch {
		case err == nil:
			return ack.Sequence, nil
		case ctx.Err() != nil:
			return 0, ctx.Err()
		case unheard && c.nc.Stats().Reconnects == 0 && c.absent(ctx) && time.Since(started) > 2*time.Second:
			return 0, c.noDaemon()
		case refused && refusal.Code == http.StatusForbidden:
			return 0, api.Errorf(api.Unauthorized, "%s", refusal.Description)
		case refused && !overloaded && !slices.Contains(passing, refusal.ErrorCode):
			return 0, api.Errorf(api.Unavailable, "the log refused the events: %s", refusal.Description)
		case time.Since(started) > retryFor || c.nc.IsClosed():
			return 0, api.Errorf(api.Unavailable, "the log did not acknowledge the events: %v", err)
		}
		if doubted.IsZero() && !unheard && !overloaded {
			doubted = sent
		}
		if !wait.Pause(ctx, retryPause) {
			return 0, ctx.Err()
		}
		if !doubted.IsZero() {
			if err := c.awaitSafeRetry(ctx, doubted); err != nil {
				return 0, err
			}
		}
	}
}

// awaitSafeRetry returns nil once a message that may have been stored at some time can be sent
// again. That takes a connection, since a message that waits in the buffer may leave at any time,
// and half of the retry window, which leaves the other half for the way.
func (c *Client) awaitSafeRetry(ctx context.Context, stored time.Time) error {
	const doubt = "the log did not acknowledge the events, which may or may not be stored"
	for time.Since(stored) < retryFor && !c.nc.IsClosed() {
		window, known := c.retryWindow(ctx)
		if known && time.Since(stored) > window/2 {
			return api.Errorf(api.Unavailable, "%s; under the retry_window of %v, another attempt could count twice", doubt, window)
		}
		if known && c.nc.IsConnected() {
			return nil
		}
		if !wait.Pause(ctx, retryPause) {
			return ctx.Err()
		}
	}
	return api.Errorf(api.Unavailable, "%s; NATS did not answer in time", doubt)
}

// retryWindow returns how long the log counts a retry once, and reports false if NATS cannot tell now.
// It asks a daemon first, since a producer need not have the right to ask JetStream.
func (c *Client) retryWindow(ctx context.Context) (time.Duration, bool) {
	if window := c.window.Load(); window > 0 {
		return time.Duration(window), true
	}
	if !c.nc.IsConnected() {
		return 0, false
	}
	window, err := c.askDaemonForWindow(ctx)
	if err != nil {
		window, err = c.askJetStreamForWindow(ctx)
	}
	if err == nil {
		c.window.Store(int64(window))
		return window, true
	}
	forbidden := errors.Is(err, nats.ErrNoResponders) || errors.Is(c.nc.LastError(), nats.ErrPermissionViolation)
	return usualRetryWindow, forbidden
}

func (c *Client) askDaemonForWindow(ctx context.Context) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	m, err := c.nc.RequestWithContext(ctx, c.prefix.Subject(names.Query, names.RetryWindow), nil)
	if err != nil {
		return 0, err
	}
	var milliseconds int64
	err = json.Unmarshal(m.Data, &milliseconds) // a failure is no number
	return time.Duration(milliseconds) * time.Millisecond, err
}

func (c *Client) askJetStreamForWindow(ctx context.Context) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	s, err := c.js.Stream(ctx, c.prefix.Stream(names.Events))
	if err != nil {
		return 0, err
	}
	return s.CachedInfo().Config.Duplicates, nil
}
