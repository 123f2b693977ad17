package engine

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
)

// group runs the engine's goroutines. The first that fails stops all.
type group struct {
	begun   chan struct{}
	ctx     context.Context //nolint:containedctx // lanes start and end throughout a run
	stop    context.CancelFunc
	failure atomic.Pointer[error]

	running atomic.Int64
	ended   wait.Change

	// writing is held for reading during each write to the store, so that none follows the end.
	writing sync.RWMutex
	closed  bool
}

// patience is how long a lane may go on computing once the engine stops.
const patience = 500 * time.Millisecond

func newGroup() *group { return &group{begun: make(chan struct{})} }

func (g *group) begin(ctx context.Context) {
	g.ctx, g.stop = context.WithCancel(ctx)
	close(g.begun)
}

// start runs some work on a goroutine of its own, from the beginning of the run on.
func (g *group) start(work func(context.Context) error) {
	g.running.Add(1)
	go func() {
		defer g.ended.Announce()
		defer g.running.Add(-1)
		<-g.begun
		g.fail(work(g.ctx))
	}()
}

// fail stops the engine for an error, unless that is nil or only says that it is stopping.
func (g *group) fail(err error) {
	stopping := g.ctx.Err() != nil && errors.Is(err, context.Canceled)
	if err != nil && !stopping {
		g.failure.CompareAndSwap(nil, &err)
		g.stop()
	}
}

// write runs a write to the store, unless the engine has ended. Its failure stops the engine.
func (g *group) write(work func() error) error {
	<-g.begun
	g.writing.RLock()
	defer g.writing.RUnlock()
	if g.closed {
		return context.Canceled
	}
	err := work()
	g.fail(err)
	return err
}

// end waits until the engine stops, and returns the first failure. A goroutine that is still
// computing after a while is left to end by itself; it can no longer write.
func (g *group) end() error {
	<-g.ctx.Done()
	soon, cancel := context.WithTimeout(context.WithoutCancel(g.ctx), patience)
	defer cancel()
	_ = g.ended.Until(soon, func() bool { return g.running.Load() == 0 })
	g.writing.Lock()
	defer g.writing.Unlock()
	g.closed = true
	if failure := g.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
