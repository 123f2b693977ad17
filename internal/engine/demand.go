package engine

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/num/par"
)

// demand tells long computations how much of the machine users need meanwhile.
type demand struct {
	used    moment // a user sent or asked something
	flooded moment // applying the log took much of the time

	// These belong to the goroutine that applies it.
	since time.Time
	spent time.Duration
}

// applied counts a batch that has just ended.
func (d *demand) applied(started time.Time) {
	const window = 100 * time.Millisecond
	if started.Sub(d.since) > window {
		d.since, d.spent = started, 0
	}
	if d.spent += time.Since(started); d.spent > window*2/5 {
		d.flooded.note()
	}
}

// moment is when something last happened.
type moment struct{ at atomic.Pointer[time.Time] }

func (m *moment) note() {
	now := time.Now()
	m.at.Store(&now)
}

func (m *moment) recent() bool {
	const lull = 250 * time.Millisecond
	at := m.at.Load()
	return at != nil && time.Since(*at) < lull
}

// needed returns how many processors to leave to users. Any use needs one, since Go
// looks at the network only every 10 ms when all of them compute. A flood keeps one
// applying, and another serving NATS and the store.
func (d *demand) needed() int {
	switch {
	case d.flooded.recent():
		return 2
	case d.used.recent():
		return 1
	}
	return 0
}

// yielding returns a context under which a computation uses the processors that users
// do not need, and at least one. Where a flood needs all, it rests for half of the time.
func (d *demand) yielding(ctx context.Context) context.Context {
	const shortest, longest = 5 * time.Millisecond, 100 * time.Millisecond
	var rested moment
	rested.note()
	return par.WithLimit(ctx, func() int {
		free := runtime.GOMAXPROCS(0) - d.needed()
		if worked := time.Since(*rested.at.Load()); free < 1 && worked > shortest && d.flooded.recent() {
			time.Sleep(min(worked, longest))
			rested.note()
		}
		return free
	})
}
