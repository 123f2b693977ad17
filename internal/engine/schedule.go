package engine

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

// scheduler decides when spaces are re-solved.
type scheduler struct {
	wake chan struct{}
	// These hold a token per re-solve under way. Small spaces never wait for large ones.
	small, large chan struct{}
}

func (s *scheduler) lane(en *entry) chan struct{} {
	en.RLock()
	defer en.RUnlock()
	if en.Space != nil && en.Memory() > 20<<20 {
		return s.large
	}
	return s.small
}

// What can start a re-solve.
const (
	onRequest  = "request"
	onSettings = "settings"
	onChanged  = "changed"
	onDrift    = "drift"
	onTimer    = "timer"
)

const (
	// leastRest is the least time between two automatic re-solves of a space, unless
	// resolve.every is shorter. A space also rests as long as its last re-solve
	// took, so they take at most half of the time.
	leastRest = time.Second
	// deepBacklog is the number of waiting messages at which a re-solve would be
	// out of date when it ends. Only the timer starts one then.
	deepBacklog = 200
)

// solveState is what the engine knows about one space's re-solves.
type solveState struct {
	mu       sync.Mutex
	requests []*request // that no run has taken up yet
	run      *run       // under way, or nil
	lastEnd  time.Time
	lastTook time.Duration
	failures int // in a row
	notice   string
}

// request is a user's wish for a snapshot.
type request struct {
	fresh bool
	done  chan struct{}
	event api.Snapshot
	err   error
}

// run is one re-solve. solveState.mu guards its fields.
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

	solved *result       // if it was solved here, so that applying the marker needs no download
	event  *api.Snapshot // once it has taken effect
}

// ask queues a request. Requests that wait together share a re-solve.
func (s *solveState) ask(fresh bool) *request {
	s.mu.Lock()
	defer s.mu.Unlock()
	if k := slices.IndexFunc(s.requests, func(r *request) bool { return r.fresh == fresh }); k >= 0 {
		return s.requests[k]
	}
	r := &request{fresh: fresh, done: make(chan struct{})}
	s.requests = append(s.requests, r)
	return r
}

// cancelUnless ends a run whose result could no longer take effect.
func (s *solveState) cancelUnless(lineage space.Lineage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.run; r != nil && r.job != "" && r.event == nil && r.lineage != lineage {
		r.cancel()
	}
}

func (s *solveState) result(hash string) (*space.Version, []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.run == nil || s.run.solved == nil || s.run.solved.SHA256 != hash {
		return nil, nil
	}
	return s.run.solved.version, s.run.solved.body
}

func (s *solveState) adopted(job string, event api.Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.run != nil && s.run.job == job && job != "" {
		s.run.event = &event
	} else { // another leader's, from which the timer should count
		s.lastEnd = time.Now()
	}
}

// abandon ends the requests, when this daemon no longer leads.
func (s *solveState) abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		r.err = errDeposed
		close(r.done)
	}
	s.requests = nil
}

func (s *solveState) update(change func(*run)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(s.run)
}

// status returns the progress of the run, or nil, and the notice for operators.
func (s *solveState) status() (*api.Progress, string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch r := s.run; {
	case r != nil && r.event == nil:
		return &api.Progress{Trigger: r.trigger, Seq: r.seq, Done: r.done, Worker: r.worker, ElapsedMS: time.Since(r.started).Milliseconds()}, s.notice
	case len(s.requests) > 0:
		return &api.Progress{Trigger: onRequest}, s.notice
	}
	return nil, s.notice
}

// due returns what calls for a re-solve now, or "".
func (s *solveState) due(stale space.Staleness, when api.Resolve, backlog uint64) string {
	every, idle := time.Duration(when.Every), time.Since(s.lastEnd)
	rest := max(s.lastTook, leastRest<<min(s.failures, 6))
	if every > 0 && s.failures == 0 {
		rest = max(s.lastTook, min(leastRest, every))
	}
	switch {
	case s.run != nil:
	case len(s.requests) > 0:
		return onRequest
	case !when.Auto || !stale.Any || s.lastTook > 0 && idle < rest:
	case backlog < deepBacklog && stale.Settings:
		return onSettings
	case backlog < deepBacklog && when.Changed > 0 && stale.Changed >= when.Changed:
		return onChanged
	case backlog < deepBacklog && when.Drift > 0 && stale.Drift >= when.Drift:
		return onDrift
	case every > 0 && idle >= every:
		return onTimer
	}
	return ""
}

func (e *Engine) scheduleLoop(ctx context.Context) {
	var runs sync.WaitGroup
	defer runs.Wait()
	tick := time.NewTicker(100 * time.Millisecond)
	defer tick.Stop()
	for {
		for _, en := range e.entries() {
			if running := e.begin(ctx, en); running != nil {
				runs.Go(func() { e.resolve(running, en) })
			}
		}
		// With many spaces, looking at all of them after every commit would add up.
		pause(ctx, 2*time.Millisecond)
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-e.scheduler.wake:
		}
	}
}

// begin registers a run if one is due, and returns its context.
func (e *Engine) begin(ctx context.Context, en *entry) context.Context {
	en.RLock()
	defer en.RUnlock()
	if en.Space == nil || e.short.Load() {
		return nil
	}
	s := &en.solves
	s.mu.Lock()
	defer s.mu.Unlock()
	trigger := s.due(en.Staleness(), en.Settings().Resolve, e.backlog.Load())
	if trigger == "" {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	s.run = &run{trigger: trigger, started: time.Now(), cancel: cancel}
	return ctx
}
