package resolve

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/snapshot"
)

// onRequest is the trigger of a re-solve that a user asked for. snapshot.Triggers has the others.
const onRequest = "request"

// schedule is what is known about one space's re-solves.
type schedule struct {
	name    string
	lookout solve.Lookout // only for begin

	mu       sync.Mutex
	requests []*request // that no run has taken up yet
	run      *run       // under way, or nil
	lastEnd  time.Time
	lastTook time.Duration
	failures int // in a row
	notice   string
	flood    flood
}

// request is a user's wish for a snapshot.
type request struct {
	fresh bool
	done  chan struct{}
	event api.Snapshot
	err   error
}

// run is one re-solve. schedule.mu guards its fields.
type run struct {
	trigger string
	started time.Time
	cancel  context.CancelFunc
	done    float64
	worker  string // that solves it, if any

	// From the freeze on:
	job     string // its id
	lineage space.Lineage
	seq     uint64
	lent    segment.List // to a worker

	solved *result       // if it was solved here, so that applying the marker needs no download
	event  *api.Snapshot // once it has taken effect
}

// ask queues a request. Requests that wait together share a re-solve.
func (s *schedule) ask(fresh bool) *request {
	s.mu.Lock()
	defer s.mu.Unlock()
	if k := slices.IndexFunc(s.requests, func(r *request) bool { return r.fresh == fresh }); k >= 0 {
		return s.requests[k]
	}
	r := &request{fresh: fresh, done: make(chan struct{})}
	s.requests = append(s.requests, r)
	return r
}

func (s *schedule) idle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.run == nil && len(s.requests) == 0
}

func (s *schedule) committed(c *engine.Commit) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flood.commit(time.Now(), c.Messages, c.Events, c.Bytes)
}

// cancelUnless ends a run whose result could no longer take effect.
func (s *schedule) cancelUnless(lineage space.Lineage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.run; r != nil && r.job != "" && r.event == nil && r.lineage != lineage {
		r.cancel()
	}
}

func (s *schedule) result(hash string) (*layout.Version, []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.run == nil || s.run.solved == nil || s.run.solved.SHA256 != hash {
		return nil, nil
	}
	solved := s.run.solved
	s.run.solved = nil // adopting a version changes it, so it serves once
	return solved.version, solved.body
}

func (s *schedule) adopted(job string, event api.Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.run != nil && s.run.job == job && job != "" {
		s.run.event = &event
	} else { // another leader's, from which the timer should count
		s.lastEnd = time.Now()
	}
}

// tookEffect returns where in the log the run's snapshot did, or 0.
func (s *schedule) tookEffect() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.run.event == nil {
		return 0
	}
	return s.run.event.AppliedSeq
}

// abandon ends the requests, when this daemon no longer leads.
func (s *schedule) abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		r.err = errDeposed
		close(r.done)
	}
	s.requests = nil
}

func (s *schedule) update(change func(*run)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(s.run)
}

// status returns the progress of the run, or nil, and the notice for operators. The space is
// readable up to seq.
func (s *schedule) status(seq uint64) (*api.Progress, string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch r := s.run; {
	case r != nil && (r.event == nil || r.event.AppliedSeq > seq):
		return &api.Progress{Trigger: r.trigger, Seq: r.seq, Done: r.done, Worker: r.worker, ElapsedMS: time.Since(r.started).Milliseconds()}, s.notice
	case len(s.requests) > 0:
		return &api.Progress{Trigger: onRequest}, s.notice
	}
	return nil, s.notice
}

// due returns what calls for a re-solve at some time, or "".
func (s *schedule) due(r engine.Reading, now time.Time, surge bool) string {
	backlog := r.Waiting + textBacklog(r.View)
	flooded := s.flood.holds(now, backlog, time.Duration(r.Settings().Resolve.Every))
	switch {
	case s.run != nil:
		return ""
	case len(s.requests) > 0:
		return onRequest
	case flooded, r.Encoding() > 0 && r.Vectors.Len() == 0 && !r.Swapping():
		return ""
	}
	return solve.Due(r.View, now, snapshot.Pending{Backlog: backlog, Idle: now.Sub(s.lastEnd), LastTook: s.lastTook, Failures: s.failures, Surge: surge})
}

// begin registers a run if one is due, and returns its context; otherwise nil.
func (s *schedule) begin(ctx context.Context, r engine.Reading, now time.Time) context.Context {
	surge := s.lookout.Surge(r.View, now) // the lane must not wait for that
	s.mu.Lock()
	defer s.mu.Unlock()
	trigger := s.due(r, now, surge)
	if trigger == "" {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	s.run = &run{trigger: trigger, started: now, cancel: cancel}
	return ctx
}

// takeRequests returns those that wait, for the run to answer.
func (s *schedule) takeRequests() []*request {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

// end closes the run, and answers its requests. If it came to nothing without a failure, they
// wait for the next. It returns the run's snapshot, or nil.
func (s *schedule) end(requests []*request, took time.Duration, failure error) *api.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	event := s.run.event
	s.run.cancel()
	s.run, s.lastEnd, s.lastTook = nil, time.Now(), took
	switch {
	case event != nil:
		s.failures, s.notice = 0, ""
	case failure == nil:
		s.requests = append(requests, s.requests...)
		return nil
	case !errors.Is(failure, api.UnknownSpace):
		s.failures++
		s.notice = "the last re-solve failed: " + failure.Error()
	}
	for _, r := range requests {
		if event != nil {
			r.event = *event
		} else {
			r.err = failure
		}
		close(r.done)
	}
	return event
}
