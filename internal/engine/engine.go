// Package engine joins the log, the spaces and the store. One goroutine applies
// the log and commits its effects; queries read the spaces; re-solves run beside
// them and return their results through the log.
package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/embedd/embedd/internal/names"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Engine is a running deployment's state.
type Engine struct {
	store *store.Store
	bus   *stream.Bus
	log   zerolog.Logger
	// refusals is the log for what users can cause at any rate.
	refusals zerolog.Logger

	// These belong to the goroutine that applies the log.
	position store.Position
	config   space.Config

	applied  watermark           // the committed position
	backlog  atomic.Uint64       // messages behind the last one applied
	calls    chan func()         // work for that goroutine, between commits
	lastBusy atomic.Int64        // when a user last sent or asked something, in Unix nanoseconds
	queries  atomic.Int64        // under way
	queued   *semaphore.Weighted // bytes that were read from the log, and wait

	mu     sync.RWMutex
	spaces map[string]*entry

	observing sync.Mutex
	observers []*observer

	metrics   metrics
	scheduler scheduler
	outboxes  map[string]*outbox
	discards  chan []string // objects to delete
}

// entry is a space with what the engine keeps about it.
type entry struct {
	// The lock is held for writing from a change until its commit, so that
	// readers see only what is durable.
	sync.RWMutex
	*space.Space
	name     string
	versions versionCache
	solves   solveState
}

// Open loads the spaces from the store.
func Open(ctx context.Context, st *store.Store, bus *stream.Bus, log zerolog.Logger) (*Engine, error) {
	e := &Engine{
		store: st, bus: bus, log: log, position: st.Position(), metrics: newMetrics(),
		refusals: log.Sample(&zerolog.BurstSampler{Burst: 10, Period: 10 * time.Second}),
		queued:   semaphore.NewWeighted(queueBytes), calls: make(chan func()), spaces: map[string]*entry{}, discards: make(chan []string, 1024),
		scheduler: scheduler{wake: make(chan struct{}, 1), slots: make(chan struct{}, max(2, runtime.GOMAXPROCS(0)))},
		outboxes: map[string]*outbox{
			names.Snapshots: {topic: names.Snapshots, wake: make(chan struct{}, 1)},
			names.Rejected:  {topic: names.Rejected, wake: make(chan struct{}, 1), keep: keptRejections},
		},
	}
	if e.position.Log == "" {
		state, err := bus.Log(ctx)
		if err != nil {
			return nil, err
		}
		e.position.Log = state.ID
	}
	if config := st.Config(); config != nil {
		if err := json.Unmarshal(config, &e.config); err != nil {
			return nil, fmt.Errorf("the stored config: %w", err)
		}
	}
	for _, name := range st.Spaces() {
		s, err := space.Load(name, e.config, st.Records(name), func(version uint64) ([]byte, error) { return st.Body(name, version) })
		if err != nil {
			return nil, fmt.Errorf("loading the store: %w", err)
		}
		e.spaces[name] = newEntry(name, s)
	}
	e.applied.advance(e.position.Seq)
	return e, nil
}

func newEntry(name string, s *space.Space) *entry {
	return &entry{Space: s, name: name, solves: solveState{lastEnd: time.Now()}}
}

// Run works until ctx ends or the engine fails. It then finishes the commit under
// way, abandons the re-solves, and sends what is left in the outbox.
func (e *Engine) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	entries := make(chan stream.Entry, queueLength)
	start := e.position
	group.Go(func() error {
		return e.bus.Follow(running, start.Log, start.Seq, func(entry stream.Entry) {
			if e.queued.Acquire(running, queueWeight(entry)) == nil {
				entries <- entry
			}
		})
	})
	group.Go(func() error { return e.applyLoop(running, entries) })
	group.Go(func() error { return e.scheduleLoop(running) })
	group.Go(func() error { return e.discardLoop(running) })
	for _, box := range e.outboxes {
		group.Go(func() error { return e.sendLoop(running, box) })
	}
	if err := group.Wait(); ctx.Err() == nil || !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func (e *Engine) entry(name string) *entry {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return e.spaces[name]
}

func (e *Engine) entries() []*entry {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return slices.Collect(maps.Values(e.spaces))
}

// call runs f on the goroutine that applies the log, between two commits. f may
// read any space without its lock, and so without holding up queries.
func (e *Engine) call(ctx context.Context, f func()) error {
	done := make(chan struct{})
	select {
	case e.calls <- func() { defer close(done); f() }:
		<-done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// signal wakes the goroutine that listens on a channel of capacity 1.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// pause waits, and reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// watermark is a number that only rises, and can be waited for.
type watermark struct {
	value  atomic.Uint64
	mu     sync.Mutex
	raised chan struct{} // closed at the next advance; nil while nobody waits
}

func (w *watermark) load() uint64 { return w.value.Load() }

func (w *watermark) advance(to uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.value.Store(to)
	if w.raised != nil {
		close(w.raised)
		w.raised = nil
	}
}

func (w *watermark) await(ctx context.Context, target uint64) error {
	for w.load() < target {
		w.mu.Lock()
		if w.raised == nil {
			w.raised = make(chan struct{})
		}
		raised := w.raised
		w.mu.Unlock()
		if w.load() >= target {
			break
		}
		select {
		case <-raised:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
