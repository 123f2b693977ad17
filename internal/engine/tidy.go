package engine

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// abandoned is the age from which nobody is still writing the files beside an object.
const abandoned = time.Hour

// housekeeper writes checkpoints, trims the log below them, and sweeps the buckets.
type housekeeper struct {
	*Engine
	started, swept time.Time
	idleAt         uint64 // a position at which nothing was left to do
}

func (e *Engine) tidyLoop(ctx context.Context) {
	h := &housekeeper{Engine: e, started: time.Now()}
	for failures := 0; pause(ctx, min(2*time.Second, e.CheckpointEvery)); {
		if err := h.tidy(ctx); err == nil {
			failures = 0
		} else if failures++; ctx.Err() == nil && failures%30 == 1 {
			e.log.Warn().Err(err).Msg("could not write a checkpoint, trim the log or sweep")
		}
	}
}

func (h *housekeeper) tidy(ctx context.Context) error {
	at := *h.committed.Load()
	if at.Seq == h.idleAt && time.Since(h.swept) < time.Minute {
		return nil
	}
	state, err := h.bus.Log(ctx)
	if err != nil {
		return err
	}
	latest, work, err := h.checkpoints(ctx, at.Log)
	if err != nil {
		return err
	}
	objects, err := h.snapshots.List(ctx)
	if err != nil {
		return err
	}
	if h.due(at, state, latest, objects) {
		if err := h.checkpoint(ctx); err != nil {
			return err
		}
		if latest, work, err = h.checkpoints(ctx, at.Log); err != nil {
			return err
		}
	}
	err = errors.Join(h.trim(ctx, state, latest), h.sweepSnapshots(ctx, objects, latest), h.sweepWork(ctx, work, latest))
	if time.Since(h.swept) > time.Minute && err == nil {
		h.swept, err = time.Now(), errors.Join(h.snapshots.Sweep(ctx), h.work.Sweep(ctx))
	}
	if err == nil && state.First > at.Seq {
		h.idleAt = at.Seq
	}
	h.metrics.logBytes.Set(float64(state.Bytes))
	if latest != nil {
		h.metrics.checkpointed.Set(float64(latest.Time.Unix()))
	}
	return err
}

func (h *housekeeper) due(at store.Position, state stream.LogState, latest *manifest, objects []stream.Object) bool {
	if latest == nil {
		if latest = (&manifest{Time: h.started}); at.Restores > 0 { // the log lacks its beginning
			return true
		}
	}
	if at.Seq <= latest.Seq || state.Last < state.First || h.OwnsLog && !h.hasRoom(h.store.Bytes()) {
		return false
	}
	frees := int64(float64(state.Bytes) * float64(at.Seq-max(latest.Seq, state.First-1)) / float64(state.Last+1-state.First))
	for _, o := range objects {
		if strings.HasSuffix(o.Name, ".body") {
			frees += o.Size
		}
	}
	if h.short.Load() {
		return frees > 1<<20
	}
	return time.Since(latest.Time) > h.CheckpointEvery || frees > max(h.CheckpointBytes, latest.Bytes)
}

// trim spares the messages within the retry window: after a restart, NATS knows a retry
// only by them.
func (h *housekeeper) trim(ctx context.Context, state stream.LogState, latest *manifest) error {
	if latest == nil || state.First > latest.Seq {
		return nil
	}
	recent, err := h.bus.After(ctx, time.Now().Add(-state.RetryWindow*21/20))
	if err != nil {
		return err
	}
	return h.bus.Trim(ctx, latest.Log, min(recent, latest.Seq+1))
}

// sweepSnapshots deletes the files of versions that are not kept, and the bodies that no
// replay needs. Objects are named <space>/<version>-<attempt>/<part>.
func (h *housekeeper) sweepSnapshots(ctx context.Context, objects []stream.Object, latest *manifest) error {
	caughtUp := h.logEnd(ctx) <= h.applied.load()
	for _, o := range objects {
		name, rest, _ := strings.Cut(o.Name, "/")
		var version uint64
		en := h.entry(name)
		if _, err := fmt.Sscanf(rest, "%d-", &version); err != nil || h.backups.Load() > 0 {
			continue
		}
		last, kept := uint64(0), false
		if en != nil {
			if en.RLock(); en.Space != nil {
				last, kept = en.Lineage().Parent, slices.Contains(en.Objects(), o.Name)
			}
			en.RUnlock()
		}
		garbage := !kept && version <= last
		if strings.HasSuffix(o.Name, ".body") {
			garbage = latest != nil && version <= latest.Versions[name]
		}
		if garbage || version > last && caughtUp && time.Since(o.Time) > abandoned {
			if err := h.snapshots.Delete(ctx, o.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// sweepWork deletes what was begun before the latest checkpoint ended, manifests first.
func (h *housekeeper) sweepWork(ctx context.Context, objects []stream.Object, latest *manifest) error {
	ended := time.Now().Add(-abandoned)
	for _, o := range objects {
		if latest != nil && o.Name == latest.name {
			ended = o.Time
		}
	}
	for _, manifests := range []bool{true, false} {
		for _, o := range objects {
			if strings.HasSuffix(o.Name, manifestName) != manifests || latest != nil && path.Dir(o.Name) == path.Dir(latest.name) {
				continue
			}
			if strings.HasPrefix(o.Name, checkpointFolder) && o.Time.Before(ended) || time.Since(o.Time) > 24*abandoned {
				if err := h.work.Delete(ctx, o.Name); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
