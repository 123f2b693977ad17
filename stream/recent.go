package stream

import (
	"sync"
	"time"
)

// recent is a map that keeps each entry for some time at least, and forgets it soon after twice
// that. Any goroutine may use it.
type recent[K comparable, V any] struct {
	keep time.Duration

	mu           sync.Mutex
	newer, older map[K]V
	since        time.Time // when newer was begun
}

func newRecent[K comparable, V any](keep time.Duration) *recent[K, V] {
	return &recent[K, V]{keep: keep, newer: map[K]V{}, since: time.Now()}
}

func (r *recent[K, V]) put(key K, value V) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > r.keep {
		r.older, r.newer, r.since = r.newer, map[K]V{}, time.Now()
	}
	r.newer[key] = value
}

func (r *recent[K, V]) get(key K) (value V, found bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if value, found = r.newer[key]; !found {
		value, found = r.older[key]
	}
	return value, found
}
