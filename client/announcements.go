package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/base/wait"
)

// announcements reads one subject of the snapshots stream, and replaces its consumer when that fails.
type announcements struct {
	client  *Client
	subject string
	stopped context.Context //nolint:containedctx // it ends with the watch
	cancel  context.CancelFunc

	mu       sync.Mutex // held by next, so that stop waits for it
	from     uint64     // the next position to read
	created  time.Time  // tells the stream that has that position from a later one, as after a restore
	seen     time.Time  // when the last message before that position was stored
	replaced time.Time  // what seen was when the stream was replaced; nothing up to then is delivered again
	consumer *pull.Consumer
}

// readAnnouncements starts with the oldest that the stream has, or else after its last.
func (c *Client) readAnnouncements(ctx context.Context, subject string, stream *jetstream.StreamInfo, all bool) (*announcements, error) {
	a := &announcements{client: c, subject: subject, from: 1, created: stream.Created}
	if !all { // "now" must be a position: a consumer for new messages that is rebuilt before its first would skip some
		a.from, a.seen = stream.State.LastSeq+1, stream.State.LastTime
	}
	if err := a.open(ctx); err != nil {
		return nil, err
	}
	a.stopped, a.cancel = context.WithCancel(context.WithoutCancel(ctx))
	return a, nil
}

func (a *announcements) open(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, usualWait/2)
	defer cancel()
	name := a.client.prefix.Stream(names.Snapshots)
	stream, err := a.client.js.Stream(ctx, name)
	if err != nil {
		return err
	}
	if created := stream.CachedInfo().Created; !created.Equal(a.created) { // older servers also change it for the same stream
		a.from, a.created, a.replaced = 1, created, a.seen
	}
	a.consumer, err = pull.Open(ctx, a.client.js, name, a.subject, a.from)
	return err
}

// reopen waits out a server that is away, and fails if one keeps refusing a consumer.
func (a *announcements) reopen(ctx context.Context) error {
	for refusals := 0; wait.Pause(ctx, retryPause); {
		if a.client.nc.IsClosed() {
			return nats.ErrConnectionClosed
		}
		if !a.client.nc.IsConnected() {
			continue
		}
		err := a.open(ctx)
		if err == nil {
			return nil
		}
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		if refused && refusal.Code < http.StatusInternalServerError || errors.Is(err, pull.ErrConsumerLimit) {
			refusals++
		}
		// A server that has just come back may not know its streams yet.
		if time.Duration(refusals)*retryPause > 2*usualWait {
			return fmt.Errorf("watching the snapshots: %w", err)
		}
	}
	return ctx.Err()
}

func (a *announcements) next(ctx context.Context) ([]byte, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(a.stopped, cancel)()
	for a.stopped.Err() == nil {
		if a.consumer == nil {
			if err := a.reopen(ctx); err != nil && a.stopped.Err() == nil {
				return nil, err
			}
			continue
		}
		m, meta, err := a.consumer.Next(ctx)
		switch {
		case err == nil:
			a.from = meta.Sequence.Stream + 1
			if len(m.Data) > 0 && meta.Timestamp.After(a.replaced) { // an empty message announces nothing
				a.seen = meta.Timestamp
				return m.Data, nil
			}
		case errors.Is(err, pull.ErrSilent) || a.stopped.Err() != nil:
		case errors.Is(err, ctx.Err()):
			return nil, err
		default:
			a.closeConsumer()
		}
	}
	return nil, jetstream.ErrMsgIteratorClosed
}

// stop may be called while next waits.
func (a *announcements) stop() {
	a.cancel()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closeConsumer()
}

func (a *announcements) closeConsumer() {
	if a.consumer != nil {
		a.consumer.Close()
	}
	a.consumer = nil
}
