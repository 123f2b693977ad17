package engine

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/format"
	"github.com/embedd/embedd/internal/par"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// resolve carries out the run that begin registered, and answers the requests
// that it covers.
func (e *Engine) resolve(ctx context.Context, en *entry) {
	s := &en.solves
	var requests []*request
	started, lane, err := time.Now(), e.scheduler.lane(en), context.Canceled
	select {
	case lane <- struct{}{}:
		s.update(func(*run) { requests, s.requests = s.requests, nil })
		started = time.Now()
		err = e.attempt(ctx, en, slices.ContainsFunc(requests, func(r *request) bool { return r.fresh }))
		<-lane
	case <-ctx.Done():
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
	job, err := e.freeze(ctx, en, fresh)
	if err != nil {
		return err
	}
	job.Options.Progress = func(share float64) { en.solves.update(func(r *run) { r.done = max(r.done, share) }) }
	started := time.Now()
	version, err := job.Solve(par.WithLimit(ctx, e.solverThreads))
	if err != nil {
		return err
	}
	e.metrics.solves.WithLabelValues(en.name).Observe(time.Since(started).Seconds())
	event := &job.Marker.Event
	event.Epoch, event.Bucket = e.epoch(), e.snapshots.Name()
	event.Time, event.DurationMS = time.Now().UTC().Truncate(time.Millisecond), time.Since(started).Milliseconds()
	job.Task.Graph = nil // no longer needed, and large
	body, err := version.MarshalBinary()
	if err != nil {
		return err
	}
	if e.OwnsLog && (e.short.Load() || !e.hasRoom(4*int64(len(body)))) {
		return errShort
	}
	m := marker{Marker: job.Marker, SHA256: digest(body)}
	en.solves.update(func(r *run) { r.hash, r.version, r.body = m.SHA256, version, body })
	if err := e.upload(ctx, &m, job.IDs, version, body); err != nil {
		e.discard(slices.Concat(m.Body, m.Event.Objects))
		return err
	}
	// Without an acknowledgement the marker may still be in the log, so its objects stay.
	seq, err := e.appendRecord(ctx, en.name, record{Snapshot: &m})
	if err == nil {
		err = e.applied.await(ctx, seq)
	}
	return err
}

func (e *Engine) freeze(ctx context.Context, en *entry, fresh bool) (job *space.Job, err error) {
	err = e.call(ctx, func() error {
		if !en.Exists() {
			return nil
		}
		job = en.Freeze(e.position.Seq, fresh)
		en.solves.update(func(r *run) {
			r.frozen, r.lineage, r.seq = true, en.Lineage(), e.position.Seq
			job.Marker.Event.Trigger = r.trigger
		})
		return nil
	})
	if err == nil && job == nil {
		err = unknownSpace(en.name)
	}
	return job, err
}

// upload stores the body and the Parquet files under names unique to this
// attempt, and lists them in the marker.
func (e *Engine) upload(ctx context.Context, m *marker, ids []string, version *space.Version, body []byte) error {
	folder := fmt.Sprintf("%s/%d-%s/", m.Event.Space, m.Event.Version, rand.Text()[:8])
	for part := range slices.Chunk(body, stream.MaxObject) {
		m.Body = append(m.Body, fmt.Sprintf("%s%d.body", folder, len(m.Body)))
		if err := e.snapshots.Put(ctx, m.Body[len(m.Body)-1], part); err != nil {
			return err
		}
	}
	x, dim := version.Reference.Coords()
	for first := true; first || len(ids) > 0; first = false {
		rows := 0
		for size := 0; rows < len(ids) && size < stream.MaxObject; rows++ {
			size += len(ids[rows]) + 4*dim + 16
		}
		var file bytes.Buffer
		if err := format.WriteSnapshot(&file, ids[:rows], x[:rows*dim], dim); err != nil {
			return err
		}
		m.Event.Objects = append(m.Event.Objects, fmt.Sprintf("%s%d.parquet", folder, len(m.Event.Objects)))
		if err := e.snapshots.Put(ctx, m.Event.Objects[len(m.Event.Objects)-1], file.Bytes()); err != nil {
			return err
		}
		ids, x = ids[rows:], x[rows*dim:]
	}
	return nil
}

// busy notes that a user is waiting for the engine.
func (e *Engine) busy() { e.lastBusy.Store(time.Now().UnixNano()) }

// solverThreads leaves a processor to intake and queries while there are any. Go
// looks at the network only every 10 ms when all processors compute.
func (e *Engine) solverThreads() int {
	const lull = 250 * time.Millisecond
	if time.Now().UnixNano()-e.lastBusy.Load() < int64(lull) {
		return runtime.GOMAXPROCS(0) - 1
	}
	return runtime.GOMAXPROCS(0)
}
