package team

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/stream"
)

// bucket is the team's, in memory. The tests run on the clock of package synctest.
type bucket struct {
	mu      sync.Mutex
	leader  string
	expires time.Time
	reports map[string][]byte
	leading atomic.Int32 // duties that run
}

// daemon is a member of a team, with its way to the bucket.
type daemon struct {
	*Team
	bucket  *bucket
	id      string
	failure atomic.Pointer[error] // of its writes
	seq     atomic.Uint64
	unfit   atomic.Bool
	stop    func()
}

type port struct{ *daemon }

func (p port) write(change func(*bucket)) error {
	if err := p.failure.Load(); err != nil {
		return *err
	}
	p.bucket.mu.Lock()
	defer p.bucket.mu.Unlock()
	change(p.bucket)
	return nil
}

func (p port) Lead(context.Context) (held bool, err error) {
	err = p.write(func(b *bucket) {
		if held = b.leader == p.id || !time.Now().Before(b.expires); held {
			b.leader, b.expires = p.id, time.Now().Add(stream.LeaseTime)
		}
	})
	return held, err
}

func (p port) Resign(context.Context) {
	_ = p.write(func(b *bucket) {
		if b.leader == p.id {
			b.expires = time.Time{}
		}
	})
}

func (p port) Report(_ context.Context, data []byte) error {
	return p.write(func(b *bucket) { b.reports[p.id] = data })
}

func (p port) Leave(context.Context) { _ = p.write(func(b *bucket) { delete(b.reports, p.id) }) }

func (p port) Others(context.Context) (reports map[string][]byte, leader string, _ error) {
	p.bucket.mu.Lock()
	defer p.bucket.mu.Unlock()
	reports = maps.Clone(p.bucket.reports)
	if delete(reports, p.id); time.Now().Before(p.bucket.expires) {
		leader = p.bucket.leader
	}
	return reports, leader, nil
}

func (p port) Floor() uint64 { return p.seq.Load() }

func (p port) AwaitFloor(ctx context.Context, seq uint64) error {
	if p.Floor() < seq {
		<-ctx.Done()
	}
	return ctx.Err()
}

// pair starts two daemons, of which the first leads. It fails the test if both ever do at once.
func pair(t *testing.T) (first, second *daemon) {
	b := &bucket{reports: map[string][]byte{}}
	join := func(id string) *daemon {
		d := &daemon{bucket: b, id: id}
		var err error
		if d.Team, err = Join(t.Context(), Options{Bucket: port{d}, Progress: port{d}, Name: id, Unfit: d.unfit.Load}); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		var parts sync.WaitGroup
		parts.Go(func() { d.Attend(ctx, func() Solves { return Solves{} }) })
		parts.Go(func() {
			d.Lead(ctx, func(term context.Context) {
				if b.leading.Add(1) > 1 {
					t.Error("two daemons lead")
				}
				<-term.Done()
				b.leading.Add(-1)
			})
		})
		d.stop = func() { cancel(); parts.Wait() }
		t.Cleanup(d.stop)
		time.Sleep(Beat * 5 / 4)
		return d
	}
	return join("first"), join("second")
}

func TestTheLeaseIsHandedOver(t *testing.T) {
	for name, c := range map[string]struct {
		cause  func(leader *daemon)
		within time.Duration
	}{
		"when the leader stops":     {func(d *daemon) { d.stop() }, Beat},
		"when its disk is short":    {func(d *daemon) { d.unfit.Store(true) }, 2 * Beat},
		"when it cannot reach NATS": {func(d *daemon) { d.failure.Store(&context.DeadlineExceeded) }, stream.LeaseTime + Beat},
		"when it has fallen behind": {func(d *daemon) { d.seq.Store(0) }, 2*lagging + 4*Beat},
	} {
		synctest.Test(t, func(t *testing.T) {
			first, second := pair(t)
			first.seq.Store(1)
			second.seq.Store(1)
			if time.Sleep(time.Minute); !first.Leading() || second.Leading() {
				t.Fatal("the lease has moved without a cause")
			}
			c.cause(first)
			if time.Sleep(c.within); first.Leading() || !second.Leading() {
				t.Errorf("it is not handed over %s", name)
			}
		})
	}
}

func TestNobodyLeadsWithoutRoomForTheLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, second := pair(t)
		second.stop()
		first.failure.Store(new(error(&jetstream.APIError{ErrorCode: 10002})))
		if time.Sleep(stream.LeaseTime + Beat); first.Leading() || !first.NoRoomToLead() {
			t.Fatal("a full account is not noticed")
		}
		first.failure.Store(nil)
		if time.Sleep(Beat); first.Leading() {
			t.Error("one write that fits is taken for room")
		}
		if time.Sleep(3 * Beat); !first.Leading() || first.Starved() {
			t.Error("the daemon does not lead again")
		}
	})
}
