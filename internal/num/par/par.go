// Package par spreads work over threads without letting their number change
// the result: callers cut work into tasks by its size alone, and combine what
// the tasks return in task order.
package par

import (
	"context"
	"runtime"
	"sync"
)

type limitKey struct{}

// WithLimit returns a context under which For uses at most limit() threads.
// limit is asked anew at every call.
func WithLimit(ctx context.Context, limit func() int) context.Context {
	return context.WithValue(ctx, limitKey{}, limit)
}

// Serial returns a context under which For stays on the caller's thread.
func Serial(ctx context.Context) context.Context {
	return WithLimit(ctx, func() int { return 1 })
}

// Threads returns how many threads For would use now.
func Threads(ctx context.Context) int {
	if limit, ok := ctx.Value(limitKey{}).(func() int); ok {
		return max(1, limit())
	}
	return runtime.GOMAXPROCS(0)
}

// For runs task(0) to task(n−1) and returns when all have ended. A task's panic
// is raised again in the caller.
func For(ctx context.Context, n int, task func(i int)) {
	threads := 1
	if n > 1 {
		threads = min(n, Threads(ctx))
	}
	if threads == 1 {
		for i := range n {
			task(i)
		}
		return
	}
	j := &job{n: int64(n), task: task, done: make(chan struct{})}
	j.post(threads - 1)
	j.work()
	j.wait()
}

// Do is For for different tasks.
func Do(ctx context.Context, tasks ...func()) {
	For(ctx, len(tasks), func(i int) { tasks[i]() })
}

// Ranges runs task on consecutive ranges of [0, n), each of the given size but
// for the last.
func Ranges(ctx context.Context, n, size int, task func(lo, hi int)) {
	For(ctx, (n+size-1)/size, func(i int) { task(i*size, min(n, (i+1)*size)) })
}

// Sum is Ranges for tasks that return a number; it adds them up in order.
func Sum(ctx context.Context, n, size int, task func(lo, hi int) float64) (sum float64) {
	if n <= size {
		return task(0, n)
	}
	for _, part := range Map(ctx, n, size, task) {
		sum += part
	}
	return sum
}

// Map is Ranges for tasks that return something; it lists that in order.
func Map[T any](ctx context.Context, n, size int, task func(lo, hi int) T) []T {
	parts := make([]T, (n+size-1)/size)
	Ranges(ctx, n, size, func(lo, hi int) { parts[lo/size] = task(lo, hi) })
	return parts
}

// Pool lends scratch memory to tasks, so that each thread makes it once. What a task
// computes must not depend on what an earlier one left there.
type Pool[T any] struct {
	New func() T

	mu   sync.Mutex
	idle []T
}

// Get returns what Put has taken back, or else a new one.
func (p *Pool[T]) Get() T {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.mu.Unlock()
		v := p.idle[last]
		p.idle = p.idle[:last]
		return v
	}
	p.mu.Unlock()
	return p.New()
}

// Put takes back what Get has lent.
func (p *Pool[T]) Put(v T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, v)
}
