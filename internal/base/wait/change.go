package wait

import (
	"context"
	"sync"
)

// Change lets any number of goroutines wait for a condition. The zero value is ready.
type Change struct {
	mu   sync.Mutex
	next chan struct{} // closed by the next Announce; nil while nobody waits
}

// Announce has those who wait check their conditions again. Call it after the change.
func (c *Change) Announce() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next != nil {
		close(c.next)
		c.next = nil
	}
}

// Until returns nil once a condition holds, or else the error of ctx.
func (c *Change) Until(ctx context.Context, holds func() bool) error {
	for !holds() {
		next := c.subscribe()
		if holds() { // it may have changed just before
			return nil
		}
		select {
		case <-next:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (c *Change) subscribe() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next == nil {
		c.next = make(chan struct{})
	}
	return c.next
}
