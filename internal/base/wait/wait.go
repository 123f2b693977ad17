// Package wait has the ways in which embedd's goroutines wait for each other and for time.
package wait

import (
	"context"
	"time"
)

// Pause waits, and reports false if ctx ends first.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Farewell does one last thing, for up to a second, although ctx has ended.
func Farewell(ctx context.Context, work func(context.Context)) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	work(ctx)
}

// Signal wakes the one goroutine that receives from it. Wakes that come while it is busy count as one.
type Signal chan struct{}

// NewSignal returns a signal that has not been given.
func NewSignal() Signal { return make(Signal, 1) }

// Wake never blocks.
func (s Signal) Wake() {
	select {
	case s <- struct{}{}:
	default:
	}
}
