// Package upkeep looks after what a daemon stores: it sends the outbox, writes checkpoints and
// backups, trims the log, and sweeps the buckets.
package upkeep

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// Options are what upkeep works with.
type Options struct {
	ports.Outside
	Engine   *engine.Engine
	Capacity *capacity.Monitor
	Log      zerolog.Logger
	Health   *health.Board
	// Leading reports whether this daemon leads, and SolvingLarge whether it re-solves a large space.
	Leading, SolvingLarge func() bool
	// NoRoomToLead reports whether nobody leads, since NATS has no room for the lease.
	NoRoomToLead func() bool
	// Lent returns the segments that the jobs of workers name.
	Lent func() []*segment.Segment
	// A checkpoint is written after this long if anything happened, or once it frees this
	// many bytes and as many as it takes. 0 means an hour, and 64 MiB.
	CheckpointEvery time.Duration
	CheckpointBytes int64
}

// Upkeep is that work in one daemon.
type Upkeep struct {
	Options
	snapshots, rejected *outbox
	discards            chan discard
	backups             atomic.Int32 // under way; no object is deleted meanwhile
	bodyBytes           atomic.Int64 // of the snapshots since the last checkpoint

	logBytes, checkpointed prometheus.Gauge
}

// New returns one that is not yet running.
func New(opt Options) *Upkeep {
	opt.CheckpointEvery, opt.CheckpointBytes = cmp.Or(opt.CheckpointEvery, time.Hour), cmp.Or(opt.CheckpointBytes, 64<<20)
	u := &Upkeep{
		Options: opt, discards: make(chan discard, 1024),
		logBytes:     prometheus.NewGauge(prometheus.GaugeOpts{Name: "embedd_log_bytes", Help: "The size of the event log."}),
		checkpointed: prometheus.NewGauge(prometheus.GaugeOpts{Name: "embedd_checkpoint_timestamp_seconds", Help: "When the last checkpoint was written."}),
	}
	u.snapshots, u.rejected = newOutbox(&u.Options, names.Snapshots), newOutbox(&u.Options, names.Rejected)
	return u
}

// Metrics returns those of upkeep.
func (u *Upkeep) Metrics() []prometheus.Collector {
	return []prometheus.Collector{u.logBytes, u.checkpointed}
}

// Committed takes note of a commit.
func (u *Upkeep) Committed(c *engine.Commit) {
	if c.Rejected > 0 {
		u.rejected.wake.Wake()
	}
	if len(c.Snapshots) > 0 {
		u.snapshots.wake.Wake()
		u.bodyBytes.Add(int64(c.BodyBytes))
	}
	if c.After != nil && (len(c.Snapshots) > 0 || len(c.After.Kept()) != len(c.Before.Kept())) {
		kept := c.After.Objects()
		u.Discard(u.Snapshots, slices.DeleteFunc(c.Before.Objects(), func(name string) bool { return slices.Contains(kept, name) }))
	}
}

// Duties returns what the leader does, each until its context ends.
func (u *Upkeep) Duties() []func(context.Context) {
	return []func(context.Context){u.snapshots.run, u.rejected.run, u.discardLoop, u.tidyLoop}
}

// Follow does for a follower's store what leading would, until ctx ends: it drops the letters
// that the leader has sent, and takes deleted nodes out of the records.
func (u *Upkeep) Follow(ctx context.Context) {
	erased := time.Now()
	for wait.Pause(ctx, min(10*time.Second, u.CheckpointEvery)) {
		if u.Leading() || !u.Capacity.HasRoom(0) {
			u.Health.Report(following, nil)
			continue
		}
		if time.Since(erased) > u.CheckpointEvery {
			_ = u.Engine.Erase(ctx) // its failure stops the engine
			erased = time.Now()
		}
		err := errors.Join(u.snapshots.dropSent(ctx), u.rejected.dropSent(ctx))
		u.Health.Report(following, err)
	}
}

var following = health.Task{Name: "dropping the letters that the leader has sent"}

// discard is some objects to delete in the background.
type discard struct {
	from    ports.Bucket
	objects []string
}

// Discard has objects deleted soon, if this daemon leads. What that misses is left to a sweep.
func (u *Upkeep) Discard(from ports.Bucket, objects []string) {
	if len(objects) == 0 || !u.Leading() {
		return
	}
	select {
	case u.discards <- discard{from: from, objects: objects}:
	default:
	}
}

func (u *Upkeep) discardLoop(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case d := <-u.discards:
			for _, name := range d.objects {
				if u.backups.Load() == 0 {
					_ = d.from.Delete(ctx, name) // or else a sweep does
				}
			}
		}
	}
}
