package layout

import "sync/atomic"

// Lazy holds an index that one goroutine at a time builds, while others go on without it.
type Lazy[T any] struct {
	built    atomic.Pointer[T]
	building atomic.Bool
}

// Get returns the last that was built, or nil.
func (l *Lazy[T]) Get() *T { return l.built.Load() }

// Build replaces it, unless another goroutine is doing so.
func (l *Lazy[T]) Build(work func() *T) {
	if l.building.CompareAndSwap(false, true) {
		defer l.building.Store(false)
		l.built.Store(work())
	}
}
