package engine

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
)

// crew runs the engine's goroutines. The first that fails stops all.
type crew struct {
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

func newCrew() *crew { return &crew{begun: make(chan struct{})} }

func (c *crew) begin(ctx context.Context) {
	c.ctx, c.stop = context.WithCancel(ctx)
	close(c.begun)
}

// start runs some work on a goroutine of its own, from the beginning of the run on.
func (c *crew) start(work func(context.Context) error) {
	c.running.Add(1)
	go func() {
		defer c.ended.Announce()
		defer c.running.Add(-1)
		<-c.begun
		c.fail(work(c.ctx))
	}()
}

// fail stops the engine for an error, unless that is nil or only says that it is stopping.
func (c *crew) fail(err error) {
	stopping := c.ctx.Err() != nil && errors.Is(err, context.Canceled)
	if err != nil && !stopping {
		c.failure.CompareAndSwap(nil, &err)
		c.stop()
	}
}

// write runs a write to the store, unless the engine has ended. Its failure stops the engine.
func (c *crew) write(work func() error) error {
	<-c.begun
	c.writing.RLock()
	defer c.writing.RUnlock()
	if c.closed {
		return context.Canceled
	}
	err := work()
	c.fail(err)
	return err
}

// end waits until the engine stops, and returns the first failure. A goroutine that is still
// computing after a while is left to end by itself; it can no longer write.
func (c *crew) end() error {
	<-c.ctx.Done()
	soon, cancel := context.WithTimeout(context.WithoutCancel(c.ctx), patience)
	defer cancel()
	_ = c.ended.Until(soon, func() bool { return c.running.Load() == 0 })
	c.writing.Lock()
	defer c.writing.Unlock()
	c.closed = true
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
