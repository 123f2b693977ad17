package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

// resolve carries out the run that begin registered, and answers the requests
// that it covers.
func (e *Engine) resolve(ctx context.Context, en *entry) {
	s := &en.solves
	var requests []*request
	started, lane := time.Now(), e.scheduler.lane(en)
	err := within(ctx, lane, func() error {
		s.update(func(*run) { requests, s.requests = s.requests, nil })
		started = time.Now()
		return nil
	})
	if fresh := slices.ContainsFunc(requests, func(r *request) bool { return r.fresh }); err == nil {
		if err = e.delegate(ctx, en, lane, fresh); errors.Is(err, errNoWorker) {
			err = within(ctx, lane, func() error { return e.attempt(ctx, en, fresh) })
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer signal(e.scheduler.wake)
	event, overtaken := s.run.event, ctx.Err() != nil || err == nil
	s.run.cancel()
	s.run, s.lastEnd, s.lastTook = nil, time.Now(), time.Since(started)
	switch {
	case event != nil:
		s.failures, s.notice = 0, ""
		e.metrics.solves.WithLabelValues(en.name).Observe(float64(event.DurationMS) / 1000)
	case overtaken: // by a drop or a change of settings, or the daemon is stopping
		s.requests = append(requests, s.requests...)
		return
	case api.AsError(err).Code != api.UnknownSpace:
		s.failures, s.notice = s.failures+1, "the last re-solve failed: "+err.Error()
		e.log.Error().Err(err).Str("space", en.name).Msg("a re-solve failed")
	}
	for _, r := range requests {
		if r.err = err; event != nil {
			r.event, r.err = *event, nil
		}
		close(r.done)
	}
}

// attempt freezes the space, solves it, and returns once the log has been applied
// up to the result's marker.
func (e *Engine) attempt(ctx context.Context, en *entry, fresh bool) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			e.log.Error().Str("space", en.name).Bytes("stack", debug.Stack()).Msg("a re-solve panicked")
			err = fmt.Errorf("a bug in embedd: %v", cause)
		}
	}()
	job, id, err := e.freeze(ctx, en, fresh)
	if err != nil {
		return err
	}
	job.Options.Progress = func(share float64) { en.solves.update(func(r *run) { r.done = max(r.done, share) }) }
	solved, err := solveJob(e.demand.yielding(ctx), job, id)
	if err != nil {
		return err
	}
	if e.OwnsLog && (e.short.Load() || !e.hasRoom(4*int64(len(solved.body)))) {
		return errShort
	}
	if err := solved.upload(ctx, e.snapshots, e.objectSize); err != nil {
		e.discard(slices.Concat(solved.Body, solved.Event.Objects))
		return err
	}
	en.solves.update(func(r *run) { r.solved = solved })
	// Without an acknowledgement the marker may still be in the log, so its objects stay.
	seq, err := appendRecord(ctx, e.bus, en.name, record{Snapshot: &solved.marker})
	if err == nil {
		err = e.applied.await(ctx, seq)
	}
	return err
}

// within does some work while it holds a place in a lane.
func within(ctx context.Context, lane chan struct{}, work func() error) error {
	select {
	case lane <- struct{}{}:
		defer func() { <-lane }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (e *Engine) freeze(ctx context.Context, en *entry, fresh bool) (job *space.Job, id string, err error) {
	id = rand.Text()
	err = e.call(ctx, func() error {
		if !en.Exists() {
			return nil
		}
		job = en.Freeze(e.position.Seq, fresh)
		en.solves.update(func(r *run) {
			r.job, r.lineage, r.seq = id, en.Lineage(), e.position.Seq
			job.Marker.Event.Trigger, job.Marker.Event.Epoch, job.Marker.Event.Bucket = r.trigger, e.epoch(), e.snapshots.Name()
		})
		return nil
	})
	if err == nil && job == nil {
		err = unknownSpace(en.name)
	}
	return job, id, err
}
