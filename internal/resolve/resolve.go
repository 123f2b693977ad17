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
	"github.com/embedd/embedd/snapshot"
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
	if err == nil { // a local re-solve is quicker than posting a job
		err = holding(ctx, tokens, func() error { return s.solveHere(ctx, each, fresh, solveLocally) })
	}
	if errors.Is(err, snapshot.ErrNotLocal) {
		err = s.delegate(ctx, each, tokens, fresh)
	}
	if errors.Is(err, errNoWorker) {
		err = holding(ctx, tokens, func() error { return s.solveHere(ctx, each, fresh, solveWhole) })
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

// solver re-solves a space, and reports what share of that is done.
type solver func(ctx context.Context, from origin, progress func(share float64)) (*solve.Result, error)

func solveLocally(ctx context.Context, from origin, _ func(float64)) (*solve.Result, error) {
	return solve.Locally(ctx, from.View, from.Seq, from.request)
}

func solveWhole(ctx context.Context, from origin, progress func(float64)) (*solve.Result, error) {
	job := solve.Freeze(from.View, from.Seq, from.request)
	job.Options.Progress = progress
	return job.Solve(ctx)
}

// solveHere solves the space's latest view, and returns once the result's marker has been applied.
func (s *Scheduler) solveHere(ctx context.Context, each *schedule, fresh bool, work solver) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.Log.Error().Str("space", each.name).Bytes("stack", debug.Stack()).Msg("a re-solve panicked")
			err = fmt.Errorf("a bug in embedd: %v", cause)
		}
	}()
	from, err := s.start(each, fresh)
	if err != nil {
		return err
	}
	started, id, trigger := time.Now(), from.id, from.trigger // so that the view is not kept meanwhile
	ended, err := work(s.Demand.Yielding(ctx), from, func(share float64) { each.update(func(r *run) { r.done = max(r.done, share) }) })
	if err != nil {
		return err
	}
	s.stamp(&ended.Marker.Event, trigger)
	solved, err := newResult(ended, id, started)
	if err != nil {
		return err
	}
	if err := s.CheckRoom(solved.room()); err != nil {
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

// origin is what a re-solve starts from.
type origin struct {
	engine.Reading
	id, trigger string
	request     solve.Request
}

// start takes the space's latest view for a re-solve, and names that. The space goes on meanwhile.
func (s *Scheduler) start(each *schedule, fresh bool) (origin, error) {
	from := origin{id: rand.Text()}
	each.update(func(r *run) { // under its lock, so that any later commit finds the lineage
		from.Reading, from.trigger = s.Engine.Read(each.name), r.trigger
		if from.Exists() {
			r.job, r.lineage, r.seq = from.id, from.Lineage(), from.Seq
		}
	})
	if !from.Exists() {
		return origin{}, engine.UnknownSpace(each.name)
	}
	from.request = solve.Request{Fresh: fresh, Full: solve.FullIsDue(from.View, time.Now())}
	return from, nil
}

// stamp fills in what only the leader knows of an event.
func (s *Scheduler) stamp(event *api.Snapshot, trigger string) {
	event.Trigger, event.Epoch, event.Bucket = trigger, s.Engine.Origin().Epoch, s.Snapshots.Name()
}
