package daemon

import (
	"bytes"
	"context"
	"fmt"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
)

// fixedDisk is a capacity.Volume whose free bytes only the test changes.
type fixedDisk struct{ free atomic.Int64 }

// The free bytes of a fixedDisk that has room for no events, for a few at a time, and for all.
const fullDisk, tightDisk, emptyDisk = 22 << 20, 25 << 20, 1 << 30

func (*fixedDisk) Reserve(bool) {}

func (d *fixedDisk) Room() (free, floor int64) { return d.free.Load(), 48 << 20 }

// replicaOn returns a replica whose disk has some free bytes, not yet started.
func (r *rig) replicaOn(free int64) (*rig, *fixedDisk) {
	replica, disk := r.replica("small"), new(fixedDisk)
	disk.free.Store(free)
	replica.prepare = func(opt *coreOptions, config *space.Config) {
		r.prepare(opt, config)
		opt.Disk = disk
	}
	return replica, disk
}

func (r *rig) awaitStall(text string) {
	r.t.Helper()
	r.until(func(_ context.Context, c *core) error {
		if stall := c.engine.Health.Stalled(); !strings.Contains(fmt.Sprint(stall), text) {
			return fmt.Errorf("the stall is %w", stall)
		}
		return nil
	})
}

// awaitFloor returns once the store says that all spaces have reached a position.
func (r *rig) awaitFloor(seq uint64) {
	r.t.Helper()
	r.until(func(_ context.Context, c *core) error {
		if at := c.engine.Store.Position().Seq; at < seq {
			return fmt.Errorf("the store is at %d of %d", at, seq)
		}
		return nil
	})
}

// expectSame fails unless a replica has the nodes, versions and refusals of the space s that r has.
func (r *rig) expectSame(replica *rig, seq uint64) {
	r.t.Helper()
	describe := func(r *rig) []any {
		return []any{
			ask[api.SnapshotsReply](r, "snapshots", `{"min_seq":%d}`, seq).Snapshots,
			ask[api.RejectedReply](r, "rejected", "").Rejected,
			r.core.Load().engine.Read("s").Lineage(), r.status("s", seq).Nodes, r.weight("s", seq),
		}
	}
	if got, want := describe(replica), describe(r); !reflect.DeepEqual(got, want) {
		r.t.Errorf("the replica has %+v, and not %+v", got, want)
	}
}

func TestADropIsAppliedThoughWhatComesBeforeDoesNotFit(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.prepare = func(_ *coreOptions, config *space.Config) { config.Limits = space.Limits{Spaces: 10, Memory: 1 << 20} }
	replica, disk := r.start().replicaOn(emptyDisk)
	replica.start().status("s", r.send(addOne))
	disk.free.Store(fullDisk)

	r.sendTo("no+space", addOne) // which the router must get past
	var before uint64            // the last version before the drop
	for round := range 2 {
		seq := r.send(append(nodes(100*round, 100*round+100), badEvent)...) // which takes a grant of memory
		before = ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, seq).Version
		for range 15 { // in all more than an inbox holds
			r.send(addOne+strings.Repeat(" ", 600<<10), badEvent)
		}
	}
	replica.awaitStall("drop a space")
	dropped := r.send(dropEvent)
	r.send(addOne)
	replica.awaitFloor(dropped)
	if replica.core.Load().engine.Read("s").Exists() {
		t.Error("the space exists, although the disk has no room for it")
	}

	replica.stop()
	disk.free.Store(emptyDisk)
	solved := ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, r.send(addOne))
	r.expectSame(replica.start(), solved.Snapshot.AppliedSeq)
	if refused := ask[api.RejectedReply](replica, "rejected", "").Rejected; solved.Version <= before || len(refused) != 32 {
		t.Errorf("got the version %d and %d refusals", solved.Version, len(refused))
	}
}

func TestABugOnTheWayToADropLosesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.prepare = func(opt *coreOptions, _ *space.Config) {
		opt.Probe = func(_ string, message []byte) {
			if bytes.Contains(message, []byte("poison")) {
				panic("a bug")
			}
		}
	}
	replica, disk := r.start().replicaOn(fullDisk)
	r.send(addOne)
	r.send(addOne, badEvent)
	last := r.send(`{"op":"node","id":"poison"}`, dropEvent)
	replica.start().awaitStall("free some")
	disk.free.Store(emptyDisk)
	r.expectSame(replica, last)
	replica.stop()
	if weight := replica.start().weight("s", last); weight != 2 {
		t.Errorf("the weight is %v", weight)
	}
}

func TestABatchEndsWhereTheRoomDoes(t *testing.T) {
	t.Parallel()
	const messages = 30
	r := newRig(t).start()
	var last uint64
	for range messages {
		last = r.send(addOne + strings.Repeat(" ", 100<<10))
	}
	replica, _ := r.replicaOn(tightDisk)
	if weight := replica.start().weight("s", last); weight != messages {
		t.Errorf("the weight is %v", weight)
	}
}

// fillingBucket has the disk run full beside the first object that it stores, and counts the later ones.
type fillingBucket struct {
	ports.Bucket
	disk   *fixedDisk
	filled *atomic.Bool
	onFull *atomic.Int32
}

func (b fillingBucket) Put(ctx context.Context, name string, data []byte) error {
	if b.disk.free.Load() == fullDisk {
		b.onFull.Add(1)
	} else if !b.filled.Swap(true) {
		b.disk.free.Store(fullDisk)
	}
	return b.Bucket.Put(ctx, name, data)
}

func TestNoObjectIsStoredOnADiskThatHasFilledMeanwhile(t *testing.T) {
	t.Parallel()
	for name, write := range map[string]func(context.Context, *core) error{
		"a checkpoint": func(ctx context.Context, c *core) error { return c.upkeep.Checkpoint(ctx) },
		"a snapshot": func(ctx context.Context, c *core) error {
			_, err := c.queries.Query(ctx, "s", "solve", []byte(`{"wait":true}`), 1<<20)
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			work := fillingBucket{disk: new(fixedDisk), filled: new(atomic.Bool), onFull: new(atomic.Int32)}
			work.disk.free.Store(emptyDisk)
			snapshots := work
			r.prepare = func(opt *coreOptions, _ *space.Config) {
				work.Bucket, snapshots.Bucket = opt.Work, opt.Snapshots
				opt.Disk, opt.Embedded, opt.Work, opt.Snapshots = work.disk, true, work, snapshots
				opt.ObjectSize = 8 // so that a snapshot has several
			}
			r.status("s", r.start().send(addOne))
			err := write(t.Context(), r.core.Load())
			if !strings.Contains(fmt.Sprint(err), "disk is nearly full") || work.onFull.Load() > 0 {
				t.Errorf("got %v, and %d objects went onto the full disk", err, work.onFull.Load())
			}
			work.disk.free.Store(emptyDisk)
			r.until(write)
		})
	}
}
