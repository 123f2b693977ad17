package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/object"
)

// Watcher delivers the messages of one subject, to one goroutine.
type Watcher[T any] struct {
	next func(context.Context) ([]byte, error)
	stop func()
}

// Next waits for the next message.
func (w *Watcher[T]) Next(ctx context.Context) (message T, err error) {
	data, err := w.next(ctx)
	if err != nil {
		return message, err
	}
	return message, json.Unmarshal(data, &message)
}

// Stop ends the watch.
func (w *Watcher[T]) Stop() { w.stop() }

// WatchOptions say where a watch starts. The zero value starts now.
type WatchOptions struct {
	// All starts with the oldest announcement that NATS still has.
	All bool
}

// WatchSnapshots delivers each snapshot once and in order, also across a lost connection or a restore.
func (s Space) WatchSnapshots(ctx context.Context, opt WatchOptions) (*Watcher[api.Snapshot], error) {
	subject, err := s.subject(names.Snapshots)
	if err != nil {
		return nil, err
	}
	stream, err := s.c.js.Stream(ctx, s.c.prefix.Stream(names.Snapshots))
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, nats.ErrNoResponders) {
		return nil, s.c.noDaemon()
	}
	if err != nil {
		return nil, err
	}
	reader, err := s.c.readAnnouncements(ctx, subject, stream.CachedInfo(), opt.All)
	if err != nil {
		return nil, err
	}
	return &Watcher[api.Snapshot]{next: reader.next, stop: reader.stop}, nil
}

// WatchPlaced delivers placements from now on. Some may be lost; PrevSeq shows when.
func (s Space) WatchPlaced(ctx context.Context) (*Watcher[api.Placed], error) {
	subject, err := s.subject(names.Placed)
	if err != nil {
		return nil, err
	}
	subscription, err := s.c.nc.SubscribeSync(subject)
	if err != nil {
		return nil, err
	}
	w := &Watcher[api.Placed]{stop: func() { _ = subscription.Unsubscribe() }, next: func(ctx context.Context) ([]byte, error) {
		m, err := subscription.NextMsgWithContext(ctx)
		for errors.Is(err, nats.ErrSlowConsumer) {
			m, err = subscription.NextMsgWithContext(ctx)
		}
		if err != nil {
			return nil, err
		}
		return m.Data, nil
	}}
	ctx, cancel := context.WithTimeout(ctx, usualWait)
	defer cancel()
	if err := s.c.nc.FlushWithContext(ctx); err != nil {
		w.Stop()
		return nil, err
	}
	return w, nil
}

// Object returns one of a snapshot's Objects: a Parquet file with the columns id
// and coords.
func (c *Client) Object(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	bucket, err := c.js.ObjectStore(ctx, c.prefix.Bucket())
	if err != nil {
		return nil, fmt.Errorf("opening the bucket: %w", err)
	}
	data, err := object.Get(ctx, bucket, name)
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, api.Errorf(api.UnknownVersion, "the object %q is not kept", name)
	}
	return data, err
}
