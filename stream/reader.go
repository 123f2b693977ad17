package stream

import (
	"context"
	"errors"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
)

// consumerPause is how long a SpaceReader that got no consumer does without one.
const consumerPause = 2 * time.Second

// SpaceReader reads the events of one space from one log, for one goroutine.
type SpaceReader struct {
	bus        *Bus
	log, space string
	task       health.Task

	consumer *pull.Consumer // nil until it is needed
	latest   Entry          // the last that the consumer delivered
	refused  time.Time      // when a consumer was last refused
}

// ReadSpace returns a reader for a space in the log with an id. Close it after use.
func (b *Bus) ReadSpace(log, space string) *SpaceReader {
	task := health.Task{Name: readingLog.Name + " for the space " + space, Vital: true, Space: space}
	return &SpaceReader{bus: b, log: log, space: space, task: task}
}

// Read returns the space's message at a position, and is fast if positions rise from call to call.
// It waits out a server that is away. It fails with a *Gap of that one position if the log has no
// such message, and with another ErrBrokenLog if the log is gone. The reader stays usable.
func (r *SpaceReader) Read(ctx context.Context, seq uint64) (entry Entry, err error) {
	if r.advance(ctx, seq) {
		return r.latest, nil
	}
	err = r.bus.retryReading(ctx, r.task, func() error {
		return r.bus.whileConnected(ctx, func(ctx context.Context) (err error) {
			entry, err = r.fetch(ctx, seq)
			return err
		})
	})
	return entry, err
}

// Close deletes the reader's consumer.
func (r *SpaceReader) Close() {
	if r.consumer != nil {
		r.consumer.Close()
	}
	r.consumer = nil
	r.latest = Entry{}
}

// advance reads up to a position, and reports whether the consumer delivered the message there.
// If not, fetch finds the message or the reason.
func (r *SpaceReader) advance(ctx context.Context, seq uint64) bool {
	if r.consumer == nil && !r.open(ctx, seq) {
		return false
	}
	for r.latest.Seq < seq {
		entry, err := r.bus.next(ctx, r.consumer)
		if err != nil {
			r.Close()
			return false
		}
		r.latest = entry
	}
	return r.latest.Seq == seq
}

// open reports whether it got a consumer of the right log, with something to deliver.
func (r *SpaceReader) open(ctx context.Context, from uint64) bool {
	fitsAFilter := api.CheckSpace(r.space) == nil
	if !fitsAFilter || time.Since(r.refused) < consumerPause {
		return false
	}
	err := r.bus.whileConnected(ctx, func(ctx context.Context) (err error) {
		r.consumer, err = r.bus.consume(ctx, r.bus.prefix.Subject(names.Events, r.space), from)
		if err != nil {
			r.refused = time.Now()
			return err
		}
		return r.checkLog(ctx, from)
	})
	if err != nil || r.consumer.Pending == 0 {
		r.Close()
		return false
	}
	return true
}

// fetch asks for one message, without a consumer.
func (r *SpaceReader) fetch(ctx context.Context, seq uint64) (Entry, error) {
	entry, found, err := r.bus.message(ctx, messageQuery{Seq: seq})
	// An id never comes back, so a log that has it now had it when it answered.
	if err := r.checkLog(ctx, seq); err != nil {
		return Entry{}, err
	}
	if err != nil {
		return Entry{}, err
	}
	if !found || entry.Control || entry.Space != r.space {
		return Entry{}, &Gap{Stream: r.bus.prefix.Stream(names.Events), From: seq, To: seq}
	}
	return entry, nil
}

// checkLog fails unless the log is the reader's, whatever messages it has.
func (r *SpaceReader) checkLog(ctx context.Context, seq uint64) error {
	return r.bus.persist(ctx, 0, func(ctx context.Context) error {
		state, err := r.bus.CheckLog(ctx, Cursor{Log: r.log, Seq: seq})
		if errors.Is(err, ErrBrokenLog) && state.ID == r.log {
			return nil
		}
		return err
	})
}
