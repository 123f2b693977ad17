// Package resolve starts the re-solves that are due, and carries them out: on the leader, or
// through a worker. A result returns through the log, as a marker.
package resolve

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/team"
	"github.com/embedd/embedd/stream"
)

// Options are what a scheduler works with.
type Options struct {
	ports.Outside
	Engine *engine.Engine
	Log    zerolog.Logger
	Health *health.Board
	Demand *demand.Meter
	// HasWorkers reports whether the deployment has any.
	HasWorkers func() bool
	// CheckRoom returns an error unless a result of some bytes can be stored.
	CheckRoom func(bytes int64) error
	// Discard has objects deleted in the background.
	Discard func(from ports.Bucket, objects []string)
	// ObjectSize bounds a stored object. 0 means stream.MaxObject.
	ObjectSize int
}

// Scheduler runs the re-solves of all spaces while its daemon leads.
type Scheduler struct {
	Options
	wake wait.Signal
	// These hold a token for each re-solve under way. Small spaces never wait for large ones.
	small, large chan struct{}
	term         atomic.Pointer[term] // nil unless it is running

	mu     sync.Mutex
	spaces map[string]*schedule
	active map[string]struct{} // the spaces that may come due

	seconds  *prometheus.HistogramVec
	jobBytes prometheus.Counter
}

// largeSpace is the memory from which a space counts as large.
const largeSpace = 20 << 20

// New returns a scheduler that is not yet running.
func New(opt Options) *Scheduler {
	opt.ObjectSize = cmp.Or(opt.ObjectSize, stream.MaxObject)
	atOnce := max(2, opt.Demand.Cores()/2)
	s := &Scheduler{
		Options: opt, wake: wait.NewSignal(), small: make(chan struct{}, atOnce), large: make(chan struct{}, atOnce),
		spaces: map[string]*schedule{}, active: map[string]struct{}{},
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "embedd_solve_seconds", Help: "Time of a re-solve.", Buckets: prometheus.ExponentialBuckets(0.01, 2.5, 15),
		}, []string{"space"}),
		jobBytes: prometheus.NewCounter(prometheus.CounterOpts{Name: "embedd_job_bytes_total", Help: "The size of the jobs posted for workers."}),
	}
	for _, name := range opt.Engine.Names() {
		s.activate(name)
	}
	return s
}

// Metrics returns the scheduler's.
func (s *Scheduler) Metrics() []prometheus.Collector {
	return []prometheus.Collector{s.seconds, s.jobBytes}
}

// SolvingLarge reports whether a large space is being re-solved.
func (s *Scheduler) SolvingLarge() bool { return len(s.large) > 0 }

func (s *Scheduler) schedule(name string) *schedule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.scheduleLocked(name)
}

func (s *Scheduler) scheduleLocked(name string) *schedule {
	if s.spaces[name] == nil {
		s.spaces[name] = &schedule{name: name, lastEnd: time.Now()}
	}
	return s.spaces[name]
}

// ask queues a request, in a schedule that is not forgotten meanwhile.
func (s *Scheduler) ask(name string, fresh bool) *request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.scheduleLocked(name).ask(fresh)
}

// forgetIfDropped lets go of a space that does not exist, once it has no run and no request. It reports whether it did.
func (s *Scheduler) forgetIfDropped(name string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Engine.Read(name).Exists() || s.spaces[name] != nil && !s.spaces[name].idle() {
		return false
	}
	delete(s.spaces, name)
	delete(s.active, name)
	s.seconds.DeleteLabelValues(name)
	return true
}

// activate has a space looked at, from now until it has nothing new.
func (s *Scheduler) activate(name string) {
	s.schedule(name)
	s.mu.Lock()
	s.active[name] = struct{}{}
	s.mu.Unlock()
	s.wake.Wake()
}

// takeActive returns the active spaces, and leaves none.
func (s *Scheduler) takeActive() map[string]struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	active := s.active
	s.active = map[string]struct{}{}
	return active
}

// Committed takes note of a commit in a space.
func (s *Scheduler) Committed(c *engine.Commit) {
	each := s.schedule(c.After.Name())
	each.committed(c)
	each.cancelUnless(c.After.Lineage())
	if c.After.Exists() || !s.forgetIfDropped(c.After.Name()) {
		s.activate(c.After.Name())
	}
}

// Solved implements engine.Results.
func (s *Scheduler) Solved(name, sha256 string) (*layout.Version, []byte) {
	return s.schedule(name).result(sha256)
}

// Adopted implements engine.Results.
func (s *Scheduler) Adopted(name, job string, event api.Snapshot) {
	s.schedule(name).adopted(job, event)
}

// Status returns the progress of a space's re-solve, or nil, and the notice for operators.
func (s *Scheduler) Status(name string) (*api.Progress, string) {
	s.mu.Lock()
	each := s.spaces[name]
	s.mu.Unlock()
	if each == nil {
		return nil, ""
	}
	return each.status(s.Engine.Read(name).Seq)
}

// Report returns what the other daemons should know of this one's re-solves.
func (s *Scheduler) Report() team.Solves {
	report := team.Solves{Solving: map[string]*api.Progress{}, Notices: map[string]string{}}
	if s.term.Load() == nil {
		return report
	}
	for _, each := range s.all() {
		solving, notice := s.Status(each.name)
		if solving != nil {
			report.Solving[each.name] = solving
		}
		if notice != "" {
			report.Notices[each.name] = notice[:min(len(notice), 500)]
		}
	}
	return report
}

func (s *Scheduler) all() []*schedule {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.spaces))
}

// Run starts the re-solves that are due, and takes requests, until ctx ends. It is a leader's duty.
func (s *Scheduler) Run(ctx context.Context) {
	s.term.Store(&term{over: ctx.Done(), tickets: map[string]ticket{}})
	var running sync.WaitGroup
	running.Go(func() {
		_ = s.Health.Retry(ctx, health.Task{Name: "taking requests to solve from the other daemons"}, func() error { // it ends with ctx
			return s.Bus.ServeAsLeader(ctx, s.takeUp)
		})
	})
	s.startDue(ctx, &running)
	s.term.Store(nil)
	running.Wait()
	for _, each := range s.all() {
		each.abandon()
	}
}

func (s *Scheduler) startDue(ctx context.Context, running *sync.WaitGroup) {
	tick := time.NewTicker(100 * time.Millisecond)
	defer tick.Stop()
	for ctx.Err() == nil {
		for name := range s.takeActive() {
			if s.consider(ctx, name, running) {
				s.mu.Lock()
				s.active[name] = struct{}{}
				s.mu.Unlock()
			}
		}
		// With many spaces, looking at them after every commit would add up.
		wait.Pause(ctx, 2*time.Millisecond)
		select {
		case <-ctx.Done():
		case <-tick.C:
		case <-s.wake:
		}
	}
}

// consider starts a re-solve of a space if one is due. It reports whether one may come due with time alone.
func (s *Scheduler) consider(ctx context.Context, name string, running *sync.WaitGroup) (later bool) {
	if s.forgetIfDropped(name) {
		return false
	}
	r, each := s.Engine.Read(name), s.schedule(name)
	if s.CheckRoom(0) != nil {
		return true
	}
	solving := each.begin(ctx, r, time.Now())
	if solving == nil {
		return solve.MayComeDue(r.View)
	}
	running.Go(func() {
		s.resolve(solving, each)
		s.activate(name)
	})
	return false
}

// tokens returns those that a space's re-solves take.
func (s *Scheduler) tokens(name string) chan struct{} {
	if s.Engine.Read(name).Memory() > largeSpace {
		return s.large
	}
	return s.small
}
