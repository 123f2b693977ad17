// Package engine keeps the spaces up to date with the log.
//
// A router reads the log once, and hands each message to its space's lane. A lane applies
// messages, commits their effects with its own position, and then shows readers a new view.
// Lanes run side by side and never wait for each other, nor for a reader.
//
// Work in proportion to a space belongs beside its lane, on a view, or the space's events would wait for it.
// The lane itself does only a few such things: it adopts a snapshot that is not local, tallies the nodes' times
// at each snapshot, sweeps a mass expiry, fills the queues of a new window, and encodes all texts when the
// setting text is first given.
package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

// Options are what an engine works with.
type Options struct {
	ports.Outside
	Log    zerolog.Logger
	Health *health.Board
	Demand *demand.Meter
	// HasRoom reports whether some bytes can be written to the store. HasLastRoom allows more, for
	// the small writes that lead to more room.
	HasRoom, HasLastRoom func(bytes int64) bool
	// AcceptLoss goes on with a log that does not continue the store.
	AcceptLoss bool
	// Behind says that the last run ended with ErrBehind.
	Behind bool
	// Probe, if not nil, is called after each message is applied and before each flush, so that a
	// test can make either panic.
	Probe func(stage string, message []byte)
}

// Hooks connect an engine to the parts that are built on it.
type Hooks struct {
	// Leading reports whether this daemon leads.
	Leading func() bool
	Results Results
	// Committed is called after each commit, in order within a space, once readers see it.
	Committed func(*Commit)
}

// Results knows of the re-solves that this daemon runs.
type Results interface {
	// Solved returns the version and the body with a checksum, if they are at hand.
	Solved(space, sha256 string) (*layout.Version, []byte)
	// Adopted is told when a marker takes effect, before that is committed.
	Adopted(space, job string, event api.Snapshot)
}

// Commit is what one commit did.
type Commit struct {
	// Before and After are the space around it. They are nil if a message had no space to go to.
	Before, After *space.View
	// Feed is what watchers should see, or nil. Slots are those of its nodes and deleted ones.
	Feed  *api.Placed
	Slots []int32
	// BodyBytes is the size of the snapshots that it adopted.
	BodyBytes int
	Snapshots []api.Snapshot
	Rejected  int
	// These count what it applied.
	Messages, Events int
	Bytes            int64
}

// Engine is a running deployment's state.
type Engine struct {
	*shared
	router *router
	floor  *floor
	origin Origin
}

// shared is what the router and all lanes use.
type shared struct {
	Options
	hooks Hooks
	logID string
	// refusals is the log for what users can cause at any rate.
	refusals zerolog.Logger

	progress *progress
	quotas   *quotas
	group    *group
	metrics  *metrics
	queued   atomic.Int64 // bytes of messages that wait in memory
	allAhead atomic.Int64 // the bytes of all messages that are prepared
}

// Origin describes the log and the store when the engine was opened.
type Origin struct {
	Log   string
	Epoch uint64
	// Seq is the position that all spaces had reached.
	Seq uint64
	// Rebuilding says that the store was empty, and is filled from the beginning of the log.
	Rebuilding bool

	rebased bool // the store has moved to another log, and has applied nothing there
}

// Open brings the store in line with the log, and loads its spaces.
func Open(ctx context.Context, opt Options) (*Engine, error) {
	err := reconcile(ctx, opt)
	if err != nil {
		return nil, err
	}
	at := opt.Store.Position()
	s := &shared{
		Options: opt, logID: at.Log, refusals: opt.Log.Sample(&zerolog.BurstSampler{Burst: 10, Period: 10 * time.Second}),
		progress: newProgress(store.Mark{Seq: at.Seq, Time: at.Time}), group: newGroup(), metrics: newMetrics(),
	}
	s.quotas = newQuotas(s)
	e := &Engine{shared: s, floor: &floor{shared: s}}
	rebased := at.Restores > 0 && at.Time.IsZero()
	e.origin = Origin{Log: at.Log, Epoch: 1 + at.Restores, Seq: at.Seq, Rebuilding: opt.Store.Furthest().Seq == 0, rebased: rebased}
	if e.router, err = openRouter(s, e.floor); err != nil {
		return nil, fmt.Errorf("loading the store: %w", err)
	}
	return e, nil
}

// Origin returns that of the engine.
func (e *Engine) Origin() Origin { return e.origin }

// Configure puts the config file's settings in the log, unless they are the last there.
// Call it before Run, and again after a failure.
func (e *Engine) Configure(ctx context.Context, config space.Config) error {
	config.Rules = space.CurrentRules
	entry, found, err := e.Bus.LastControl(ctx, daemonScope)
	if err != nil {
		return err
	}
	last := new(space.Config)
	if found {
		last = parseRecord(entry.Data).Config
	} else if stored := e.Store.Config(); stored != nil {
		if err := json.Unmarshal(stored, last); err != nil {
			return fmt.Errorf("the stored config: %w", err)
		}
	}
	if sameJSON(last, &config) && !e.origin.rebased {
		return nil
	}
	_, err = appendRecord(ctx, e.Bus, daemonScope, record{Config: &config})
	return err
}

// Run applies the log until ctx ends or the engine fails. It then finishes the commits under
// way, but abandons a message that takes long to apply.
func (e *Engine) Run(ctx context.Context, hooks Hooks) error {
	e.hooks = hooks
	for _, l := range e.progress.allLanes() {
		l.resume()
	}
	e.group.begin(ctx)
	e.group.start(e.router.run)
	e.group.start(e.floor.run)
	e.group.start(e.watchSegments)
	if err := e.group.end(); err != nil {
		return err
	}
	return e.floor.save()
}

// Save stores how far all spaces have come, which the engine otherwise does every second.
// Call it before an export of the store.
func (e *Engine) Save() error { return e.group.write(e.floor.save) }

// Erase takes deleted nodes out of the stored records of every space.
func (e *Engine) Erase(ctx context.Context) error {
	for _, l := range e.progress.allLanes() {
		if err := l.erase(ctx); err != nil {
			return err
		}
	}
	return nil
}
