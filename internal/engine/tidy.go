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
	latest *manifest // as of the last sweep
	// The bodies below a checkpoint stay for the retry window, as its messages do, so that a
	// follower that is a moment behind still finds them.
	aging, aged             *manifest
	started, swept, trimmed time.Time
	logBytes                uint64 // at the last look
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
	state, err := h.bus.Log(ctx)
	if h.aging != nil && err == nil && (time.Since(h.aging.Time) > state.RetryWindow || h.short.Load()) {
		h.aged, h.aging, h.swept = h.aging, nil, time.Time{}
	}
	if err == nil && time.Since(h.swept) > time.Minute {
		err = h.sweep(ctx)
	}
	if err != nil {
		return err
	}
	due := h.due(*h.committed.Load(), state)
	h.logBytes = state.Bytes
	if h.metrics.logBytes.Set(float64(state.Bytes)); due {
		if err := errors.Join(h.checkpoint(ctx), h.sweep(ctx)); err != nil {
			return err
		}
	}
	return h.trim(ctx, state)
}

func (h *housekeeper) due(at store.Position, state stream.LogState) bool {
	latest := h.latest
	if latest == nil {
		if latest = (&manifest{Time: h.started}); at.Restores > 0 { // the log lacks its beginning
			return true
		}
	}
	if at.Seq <= latest.Seq || state.Last < state.First || h.OwnsLog && !h.hasRoom(h.store.Bytes()) {
		return false
	}
	frees := h.bodyBytes.Load() + int64(float64(state.Bytes)*float64(at.Seq-max(latest.Seq, state.First-1))/float64(state.Last+1-state.First))
	if h.short.Load() {
		return frees > 1<<20
	}
	// A bulk load, a large re-solve and a checkpoint each take memory, so this waits for a while.
	worth := max(h.CheckpointBytes, latest.Bytes)
	if state.Bytes > h.logBytes+4<<20 || h.backlog.Load() > 0 || len(h.scheduler.large) > 0 {
		worth *= 16
	}
	return time.Since(latest.Time) > h.CheckpointEvery || frees > worth
}

// trim spares the messages within the retry window: after a restart, NATS knows a retry
// only by them.
func (h *housekeeper) trim(ctx context.Context, state stream.LogState) (err error) {
	if h.latest == nil || state.First > h.latest.Seq {
		return nil
	}
	before, old := h.latest.Seq+1, time.Now().Add(-state.RetryWindow*21/20)
	if h.latest.Time.After(old) {
		if time.Since(h.trimmed) < state.RetryWindow/2 { // the search makes NATS read several blocks
			return nil
		}
		h.trimmed = time.Now()
		if before, err = h.bus.After(ctx, old); err != nil {
			return err
		}
	}
	return h.bus.Trim(ctx, h.latest.Log, min(before, h.latest.Seq+1))
}

func (h *housekeeper) sweep(ctx context.Context) error {
	latest, work, err := h.checkpoints(ctx, h.committed.Load().Log)
	if err != nil {
		return err
	}
	if h.latest, h.swept = latest, time.Now(); latest != nil {
		h.metrics.checkpointed.Set(float64(latest.Time.Unix()))
		if h.aging == nil && (h.aged == nil || h.aged.name != latest.name) {
			h.aging = latest
		}
	}
	return errors.Join(h.sweepSnapshots(ctx), h.sweepWork(ctx, work), h.snapshots.Sweep(ctx), h.work.Sweep(ctx))
}

// sweepSnapshots deletes the files of versions that are not kept, and the bodies that no
// replay needs. Objects are named <space>/<version>-<attempt>/<part>.
func (h *housekeeper) sweepSnapshots(ctx context.Context) error {
	objects, err := h.snapshots.List(ctx)
	caughtUp := h.logEnd(ctx) <= h.applied.load()
	for _, object := range objects {
		name, rest, _ := strings.Cut(object, "/")
		var version uint64
		if _, failure := fmt.Sscanf(rest, "%d-", &version); failure != nil || err != nil || h.backups.Load() > 0 {
			continue
		}
		last, kept := uint64(0), false
		if en := h.entry(name); en != nil {
			if en.RLock(); en.Space != nil {
				last, kept = en.Lineage().Parent, slices.Contains(en.Objects(), object)
			}
			en.RUnlock()
		}
		garbage := !kept && version <= last
		if strings.HasSuffix(object, ".body") {
			garbage = h.aged != nil && version <= h.aged.Versions[name]
		}
		if version > last && caughtUp {
			stored, failure := h.snapshots.Stored(ctx, object)
			garbage = failure == nil && time.Since(stored) > abandoned
		}
		if garbage {
			err = h.snapshots.Delete(ctx, object)
		}
	}
	return err
}

// sweepWork deletes the earlier checkpoints, each from its manifest on, and the checkpoints and
// jobs that were abandoned. A younger one may be another leader's.
func (h *housekeeper) sweepWork(ctx context.Context, objects []string) (err error) {
	finished := map[string]bool{}
	for _, object := range objects {
		if path.Base(object) == manifestName && h.latest != nil && object != h.latest.name && err == nil {
			finished[path.Dir(object)], err = true, h.work.Delete(ctx, object)
		}
	}
	for _, object := range objects {
		if err != nil || h.latest != nil && path.Dir(object) == path.Dir(h.latest.name) {
			continue
		}
		garbage := finished[path.Dir(object)] || h.short.Load() && strings.HasPrefix(object, checkpointFolder)
		if !garbage {
			stored, failure := h.work.Stored(ctx, object)
			garbage = failure == nil && time.Since(stored) > abandoned
		}
		if garbage {
			err = h.work.Delete(ctx, object)
		}
	}
	return err
}
