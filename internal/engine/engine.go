// Package engine joins the log, the spaces and the store. One goroutine applies
// the log and commits its effects; queries read the spaces; re-solves run beside
// them and return their results through the log.
package engine

import (
	"cmp"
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

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Options say how an engine looks after itself. The zero value works.
type Options struct {
	Log zerolog.Logger
	// A checkpoint is written after this long if anything happened, or once it frees this
	// many bytes and as many as it takes.
	CheckpointEvery time.Duration
	CheckpointBytes int64
	// Disk is where the store lies; nil is not watched.
	Disk Disk
	// OwnsLog says that the log lies there too.
	OwnsLog bool
	// AcceptLoss goes on with a log that does not continue the store.
	AcceptLoss bool
	// Behind says that the last run ended with ErrBehind.
	Behind bool
	// Name is what the other processes call this one. ID tells it from them, and is the same
	// after a restart; it has only letters and digits.
	Name, ID string
}

// Engine is a running deployment's state.
type Engine struct {
	Options
	store           keeper
	bus             bus
	snapshots, work bucket
	objectSize      int
	team            *stream.Team
	log             zerolog.Logger
	// refusals is the log for what users can cause at any rate.
	refusals zerolog.Logger

	// These belong to the goroutine that applies the log.
	position store.Position
	config   space.Config
	census   census
	step     func(*space.Space, space.Message) []api.Rejection // Apply, but for a test

	committed atomic.Pointer[store.Position]
	applied   watermark           // its seq
	backlog   atomic.Uint64       // messages behind the last one applied
	calls     chan func() error   // work for that goroutine, between commits
	queued    *semaphore.Weighted // bytes that were read from the log, and wait
	short     atomic.Bool         // of disk
	demand    demand
	gate      gate
	roster    atomic.Pointer[roster]
	term      atomic.Pointer[term] // nil unless this daemon leads
	serving   atomic.Bool

	mu     sync.RWMutex
	spaces map[string]*entry

	observing sync.Mutex
	observers []*observer

	metrics   metrics
	scheduler scheduler
	outboxes  map[string]*outbox
	discards  chan discard
	backups   atomic.Int32 // under way; no object is deleted meanwhile
	bodyBytes atomic.Int64 // of the snapshots since the last checkpoint
}

// entry is a space with what the engine keeps about it.
type entry struct {
	// The lock is held for writing from a change until its commit, so that
	// readers see only what is durable.
	sync.RWMutex
	*space.Space
	name     string
	counted  census
	versions versionCache
	solves   solveState
}

// Open brings the store in line with the log, and loads its spaces.
func Open(ctx context.Context, st *store.Store, b *stream.Bus, opt Options) (*Engine, error) {
	e := newEngine(st, b, opt)
	return e, e.open(ctx)
}

func newEngine(st *store.Store, b *stream.Bus, opt Options) *Engine {
	opt.CheckpointEvery, opt.CheckpointBytes = cmp.Or(opt.CheckpointEvery, time.Hour), cmp.Or(opt.CheckpointBytes, 64<<20)
	lanes := func() chan struct{} { return make(chan struct{}, max(2, runtime.GOMAXPROCS(0)/2)) }
	return &Engine{
		Options: opt, store: st, bus: natsBus{b}, snapshots: b.Snapshots, work: b.Work, log: opt.Log, step: (*space.Space).Apply,
		refusals: opt.Log.Sample(&zerolog.BurstSampler{Burst: 10, Period: 10 * time.Second}), metrics: newMetrics(), gate: newGate(),
		queued: semaphore.NewWeighted(queueBytes), calls: make(chan func() error), spaces: map[string]*entry{}, discards: make(chan discard, 1024),
		objectSize: stream.MaxObject, team: b.Team(cmp.Or(opt.ID, "only")),
		scheduler: scheduler{wake: make(chan struct{}, 1), small: lanes(), large: lanes()},
		outboxes: map[string]*outbox{
			names.Snapshots: {topic: names.Snapshots, wake: make(chan struct{}, 1)},
			names.Rejected:  {topic: names.Rejected, wake: make(chan struct{}, 1), keep: keptRejections},
		},
	}
}

func (e *Engine) open(ctx context.Context) error {
	if err := e.reconcile(ctx); err != nil {
		return err
	}
	if err := e.recall(); err != nil {
		return err
	}
	for _, name := range e.store.Spaces() {
		s, err := e.load(name)
		if err != nil {
			return fmt.Errorf("loading the store: %w", err)
		}
		e.spaces[name] = newEntry(name, s)
		e.count(e.spaces[name])
	}
	e.advance()
	if err := e.meet(ctx); err != nil {
		return err
	}
	ahead, _ := e.roster.Load().ahead()
	e.serving.Store(e.position.Seq >= ahead)
	return nil
}

// recall takes the position and the config from the store.
func (e *Engine) recall() error {
	e.position, e.config = e.store.Position(), space.Config{}
	if config := e.store.Config(); config != nil {
		if err := json.Unmarshal(config, &e.config); err != nil {
			return fmt.Errorf("the stored config: %w", err)
		}
	}
	return nil
}

func (e *Engine) load(name string) (*space.Space, error) {
	return space.Load(name, e.config, e.store.Records(name), func(version uint64) ([]byte, error) { return e.store.Body(name, version) })
}

// advance shows the position, once it is committed.
func (e *Engine) advance() {
	e.committed.Store(new(e.position))
	e.applied.advance(e.position.Seq)
}

func (e *Engine) epoch() uint64 { return 1 + e.committed.Load().Restores }

func newEntry(name string, s *space.Space) *entry {
	return &entry{Space: s, name: name, solves: solveState{lastEnd: time.Now()}}
}

// Run works until ctx ends or the engine fails. It then finishes the commit under
// way, abandons the re-solves, and sends what is left in the outbox.
func (e *Engine) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	entries := make(chan stream.Entry, queueLength)
	tried := make(chan struct{})
	group.Go(func() error { return e.leaseLoop(running, tried) })
	group.Go(func() error {
		select { // a daemon that will lead should do so from the first message on
		case <-tried:
		case <-running.Done():
		}
		return e.follow(running, entries)
	})
	group.Go(func() error { return e.applyLoop(running, entries) })
	group.Go(func() error { return e.guardLoop(running) })
	group.Go(func() error { return e.memberLoop(running) })
	group.Go(func() error { return e.upkeepLoop(running) })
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

// call runs f on the goroutine that applies the log, between two commits. f may read
// any space without its lock, and so without holding up queries. Its error stops the engine.
func (e *Engine) call(ctx context.Context, f func() error) error {
	done := make(chan struct{})
	select {
	case e.calls <- func() error { defer close(done); return f() }:
		<-done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
