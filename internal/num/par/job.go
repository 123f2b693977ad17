package par

import (
	"sync/atomic"
	"time"
)

// linger is how long a helper looks for another job before it ends. Sleeping threads wake one after
// another, in some 10 µs each, which would cost short loops in a row all their gain on many cores.
const linger = 50 * time.Microsecond

var (
	posted    atomic.Pointer[job] // the latest job, until it ends
	lingering atomic.Int64        // the helpers that watch it
)

// job is one call of For. Its caller works on it too, so it ends even if no helper comes.
type job struct {
	n       int64
	task    func(int)
	seats   atomic.Int64 // for helpers
	next    atomic.Int64
	ended   atomic.Int64
	failure atomic.Pointer[any]
	done    chan struct{}
}

// post offers the job to some helpers, and starts those that are lacking.
func (j *job) post(helpers int) {
	j.seats.Store(int64(helpers))
	// A job that still has seats gets the helpers that linger.
	if other := posted.Load(); other == nil || other.seats.Load() <= 0 {
		if waiting := int(lingering.Load()); posted.CompareAndSwap(other, j) {
			helpers -= waiting
		}
	}
	if helpers <= 0 {
		return
	}
	for range helpers {
		go help(j)
	}
	// The Go scheduler lets other threads take the newest goroutine only after
	// a sleep of some 50 µs. This one takes that place instead of a helper.
	go func() {}()
}

func help(j *job) {
	if !j.takeSeat() {
		return
	}
	for ; j != nil; j = nextJob() {
		j.work()
	}
}

func (j *job) takeSeat() bool { return j != nil && j.seats.Load() > 0 && j.seats.Add(-1) >= 0 }

// nextJob returns a job in which the caller has a seat, or nil if none comes soon.
func nextJob() *job {
	lingering.Add(1)
	for since := time.Now(); time.Since(since) < linger; {
		if j := posted.Load(); j.takeSeat() {
			lingering.Add(-1)
			return j
		}
	}
	lingering.Add(-1)
	if j := posted.Load(); j.takeSeat() { // it may have counted on this helper
		return j
	}
	return nil
}

func (j *job) work() {
	ran := int64(0)
	defer func() { // also if a task ends its goroutine, as a test's Fatal does
		if ran > 0 && j.ended.Add(ran) == j.n {
			close(j.done)
		}
	}()
	for i := j.next.Add(1) - 1; i < j.n; i = j.next.Add(1) - 1 {
		ran++
		j.run(int(i))
	}
}

func (j *job) run(i int) {
	defer func() {
		if cause := recover(); cause != nil {
			j.fail(cause)
		}
	}()
	j.task(i)
}

func (j *job) fail(cause any) { j.failure.CompareAndSwap(nil, &cause) }

// wait spins briefly before it sleeps, since the last task is usually about to
// end and waking a thread costs more than many tasks do.
func (j *job) wait() {
	const spins = 100_000
	j.seats.Store(0)
	posted.CompareAndSwap(j, nil)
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
