package engine

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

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
