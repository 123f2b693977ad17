package par

import (
	"context"
	"iter"
)

// Stream yields work(item) for each item, in order. The calls of work run side by side, a few
// ahead of the result that is yielded; the items are drawn on the caller's goroutine. When the loop
// ends, so have all calls. A panic in one is raised again in the caller.
func Stream[T, R any](ctx context.Context, items iter.Seq[T], work func(T) R) iter.Seq[R] {
	return func(yield func(R) bool) {
		threads := Threads(ctx)
		if threads == 1 {
			items(func(item T) bool { return yield(work(item)) })
			return
		}
		var ahead []*call[R]
		defer func() {
			for _, c := range ahead {
				<-c.done
			}
		}()
		yieldFirst := func() bool {
			c := ahead[0]
			ahead = ahead[1:]
			if <-c.done; c.failure != nil {
				panic(c.failure)
			}
			return yield(c.result)
		}
		seats := make(chan struct{}, threads)
		for item := range items {
			ahead = append(ahead, start(seats, func() R { return work(item) }))
			if len(ahead) > 2*threads && !yieldFirst() {
				return
			}
		}
		for len(ahead) > 0 {
			if !yieldFirst() {
				return
			}
		}
	}
}

// call is work on a goroutine of its own.
type call[R any] struct {
	result  R
	failure any
	done    chan struct{}
}

// start runs work once there is room in seats.
func start[R any](seats chan struct{}, work func() R) *call[R] {
	c := &call[R]{done: make(chan struct{})}
	go func() {
		seats <- struct{}{}
		defer func() {
			c.failure = recover()
			<-seats
			close(c.done)
		}()
		c.result = work()
	}()
	return c
}
