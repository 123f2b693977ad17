package resolve

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/solve"
)

// resolve carries out the run that a schedule has begun, and answers the requests that it covers.
func (s *Scheduler) resolve(ctx context.Context, each *schedule) {
	var requests []*request
	started, tokens := time.Now(), s.tokens(each.name)
	err := holding(ctx, tokens, func() error {
		requests, started = each.takeRequests(), time.Now()
		return nil
	})
	fresh := slices.ContainsFunc(requests, func(r *request) bool { return r.fresh })
	if err == nil {
		err = s.delegate(ctx, each, tokens, fresh)
	}
	if errors.Is(err, errNoWorker) {
		err = holding(ctx, tokens, func() error { return s.solveHere(ctx, each, fresh) })
	}
	if ctx.Err() != nil { // a drop or a change of settings has overtaken it, or the daemon no longer leads
		err = nil
	}
	if event := each.end(requests, time.Since(started), err); event != nil {
		s.seconds.WithLabelValues(each.name).Observe(float64(event.DurationMS) / 1000)
	} else if err != nil && !errors.Is(err, api.UnknownSpace) {
		s.Log.Error().Err(err).Str("space", each.name).Msg("a re-solve failed")
	}
}

// solveHere freezes the space, solves it, and returns once the result's marker has been applied.
func (s *Scheduler) solveHere(ctx context.Context, each *schedule, fresh bool) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.Log.Error().Str("space", each.name).Bytes("stack", debug.Stack()).Msg("a re-solve panicked")
			err = fmt.Errorf("a bug in embedd: %v", cause)
		}
	}()
	job, id, err := s.freeze(each, fresh)
	if err != nil {
		return err
	}
	job.Options.Progress = func(share float64) { each.update(func(r *run) { r.done = max(r.done, share) }) }
	solved, err := solveJob(s.Demand.Yielding(ctx), job, id)
	if err != nil {
		return err
	}
	if err := s.CheckRoom(4 * int64(len(solved.body))); err != nil {
		return err
	}
	if err := solved.upload(ctx, s.Snapshots, s.ObjectSize); err != nil {
		s.Discard(s.Snapshots, slices.Concat(solved.Body, solved.Event.Objects))
		return err
	}
	each.update(func(r *run) { r.solved = solved })
	// Without an acknowledgement the marker may still be in the log, so its objects stay.
	seq, err := solved.Append(ctx, s.Bus)
	if err != nil {
		return err
	}
	return s.Engine.Await(ctx, each.name, seq)
}

// holding does some work while it holds a token.
func holding(ctx context.Context, tokens chan struct{}, work func() error) error {
	select {
	case tokens <- struct{}{}:
		defer func() { <-tokens }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// freeze makes a job of the space's latest view, and names it. The space goes on meanwhile.
func (s *Scheduler) freeze(each *schedule, fresh bool) (job *solve.Job, id string, err error) {
	var at engine.Reading
	var trigger string
	id = rand.Text()
	each.update(func(r *run) { // under its lock, so that any later commit finds the lineage
		at, trigger = s.Engine.Read(each.name), r.trigger
		if at.Exists() {
			r.job, r.lineage, r.seq = id, at.Lineage(), at.Seq
		}
	})
	if !at.Exists() {
		return nil, "", engine.UnknownSpace(each.name)
	}
	job = solve.Freeze(at.View, at.Seq, fresh)
	job.Local = !solve.FullIsDue(at.View, time.Now())
	event := &job.Marker.Event
	event.Trigger, event.Epoch, event.Bucket = trigger, s.Engine.Origin().Epoch, s.Snapshots.Name()
	return job, id, nil
}
