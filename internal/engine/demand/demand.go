// Package demand tells long computations how much of the machine users need meanwhile.
package demand

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/num/par"
)

// Meter watches that. Any goroutine may use it.
type Meter struct {
	cores   int
	used    moment // a user sent or asked something
	asked   moment // a user asked something
	asking  moment // and did so soon after the query before
	flooded moment // applying the log took much of the time

	mu    sync.Mutex
	since time.Time
	spent time.Duration
}

// NewMeter returns the meter of a machine with some cores.
func NewMeter(cores int) *Meter { return &Meter{cores: cores} }

// Cores returns their number.
func (d *Meter) Cores() int { return d.cores }

// Used notes that a user has sent or asked something.
func (d *Meter) Used() { d.used.note() }

// Asked is Used for a query.
func (d *Meter) Asked() {
	d.used.note()
	if d.asked.recent() {
		d.asking.note()
	}
	d.asked.note()
}

// ForApplying returns how many threads one message may take. It leaves a core while queries keep coming.
// A lone one, as of a program that polls, would gain nothing from a core that is idle after it.
func (d *Meter) ForApplying() int {
	if d.asking.recent() {
		return d.cores - 1
	}
	return d.cores
}

// Applied counts a batch of messages that has just been applied.
func (d *Meter) Applied(started time.Time) {
	const window = 100 * time.Millisecond
	d.mu.Lock()
	defer d.mu.Unlock()
	if started.Sub(d.since) > window {
		d.since, d.spent = started, 0
	}
	d.spent += time.Since(started)
	if d.spent > window*2/5 {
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
func (d *Meter) needed() int {
	switch {
	case d.flooded.recent():
		return 2
	case d.used.recent():
		return 1
	}
	return 0
}

// Yielding returns a context under which a computation uses the processors that users
// do not need, and at least one. Where a flood needs all, it rests for half of the time.
func (d *Meter) Yielding(ctx context.Context) context.Context {
	const shortest, longest = 5 * time.Millisecond, 100 * time.Millisecond
	var rested moment
	rested.note()
	return par.WithLimit(ctx, func() int {
		free := d.cores - d.needed()
		if worked := time.Since(*rested.at.Load()); free < 1 && worked > shortest && d.flooded.recent() {
			time.Sleep(min(worked, longest))
			rested.note()
		}
		return free
	})
}
