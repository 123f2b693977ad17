// Package par spreads work over threads without letting their number change
// the result: callers cut work into tasks by its size alone, and combine what
// the tasks return in task order.
package par

import (
	"context"
	"runtime"
	"sync/atomic"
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
	for range threads - 1 {
		go j.work()
	}
	// The Go scheduler lets other threads take the newest goroutine only after
	// a sleep of some 50 µs. This one takes that place instead of a worker.
	go func() {}()
	j.work()
	j.wait()
}

type job struct {
	n           int64
	task        func(int)
	next, ended atomic.Int64
	failure     atomic.Pointer[any]
	done        chan struct{}
}

func (j *job) work() {
	for i := j.next.Add(1) - 1; i < j.n; i = j.next.Add(1) - 1 {
		j.run(int(i))
	}
}

func (j *job) run(i int) {
	defer func() {
		if cause := recover(); cause != nil {
			j.fail(cause)
		}
		if j.ended.Add(1) == j.n {
			close(j.done)
		}
	}()
	j.task(i)
}

func (j *job) fail(cause any) { j.failure.CompareAndSwap(nil, &cause) }

// wait spins briefly before it sleeps, since the last task is usually about to
// end and waking a thread costs more than many tasks do.
func (j *job) wait() {
	const spins = 100_000
	for range spins {
		if j.ended.Load() == j.n {
			break
		}
	}
	<-j.done
	if cause := j.failure.Load(); cause != nil {
		panic(*cause)
	}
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
	parts := make([]float64, (n+size-1)/size)
	Ranges(ctx, n, size, func(lo, hi int) { parts[lo/size] = task(lo, hi) })
	for _, part := range parts {
		sum += part
	}
	return sum
}
