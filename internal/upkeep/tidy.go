package upkeep

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/stream"
)

// housekeeper writes checkpoints, trims the log below them, and sweeps the buckets.
type housekeeper struct {
	*Upkeep
	latest *checkpoint.Manifest // as of the last sweep
	// The bodies below a checkpoint stay for the retry window, as its messages do, so that a
	// follower that is a moment behind still finds them.
	aging, aged             *checkpoint.Manifest
	started, swept, trimmed time.Time
	lastBytes               uint64 // of the log, at the last look
}

// newHousekeeper forgets how the attempts of an earlier term have ended.
func (u *Upkeep) newHousekeeper() *housekeeper {
	u.Capacity.Observe(capacity.CheckpointTried{Outcome: capacity.Written})
	return &housekeeper{Upkeep: u, started: time.Now()}
}

func (u *Upkeep) tidyLoop(ctx context.Context) {
	task := health.Task{Name: "writing a checkpoint, trimming the log or sweeping the buckets"}
	defer u.Health.Report(task, nil)
	h := u.newHousekeeper()
	for last := time.Now(); wait.Pause(ctx, min(capacity.NATSEvery, u.CheckpointEvery)); {
		if u.Capacity.State().Pressed() || time.Since(last) >= min(2*time.Second, u.CheckpointEvery) {
			u.Health.Report(task, h.tidy(ctx))
			last = time.Now()
		}
	}
}

func (h *housekeeper) tidy(ctx context.Context) error {
	state, err := h.Bus.Log(ctx)
	room := h.Capacity.State()
	if h.aging != nil && err == nil && (time.Since(h.aging.Time) > state.RetryWindow || room.BodiesInTheWay()) {
		h.aged, h.aging, h.swept = h.aging, nil, time.Time{}
	}
	if err == nil && time.Since(h.swept) > time.Minute {
		err = h.sweep(ctx, room.Misfit() > 0)
	}
	if err != nil {
		return err
	}
	due := h.due(h.Engine.Floor(), state) || room.NeedsCheckpoint(h.holdings(state, h.latest), h.hasNewBodies)
	h.lastBytes = state.Bytes
	h.logBytes.Set(float64(state.Bytes))
	if due {
		err = h.checkpointIfItFits(ctx)
	}
	exposed := h.holdings(state, h.latest).Exposed()
	h.Capacity.Observe(capacity.Exposure(exposed))
	room = h.Capacity.State()
	if due && err == nil && room.Misfit() > 0 && !exposed {
		err = fmt.Errorf("a checkpoint of %d kB does not fit; make room in the work bucket, the NATS account or on the disk, or delete data", room.Misfit()/1000)
	}
	if room.Pressed() {
		return errors.Join(err, h.trimForRoom(ctx, room, state))
	}
	return errors.Join(err, h.trim(ctx, state))
}

func (h *housekeeper) due(floor uint64, state stream.LogState) bool {
	latest := h.latest
	if latest == nil {
		if h.Engine.Origin().Epoch > 1 { // the log lacks its beginning
			return true
		}
		latest = &checkpoint.Manifest{Time: h.started}
	}
	if floor <= latest.Seq || state.Last < state.First {
		return false
	}
	frees := h.bodyBytes.Load() + int64(float64(state.Bytes)*float64(floor-max(latest.Seq, state.First-1))/float64(state.Last+1-state.First))
	// A bulk load, a large re-solve and a checkpoint each take memory, so this waits for a while.
	worth := max(h.CheckpointBytes, latest.Bytes)
	if state.Bytes > h.lastBytes+4<<20 || h.Engine.Lag(state.Last) > 0 || h.SolvingLarge() {
		worth *= 16
	}
	return time.Since(latest.Time) > h.CheckpointEvery || frees > worth
}

// windowStart returns when the retry window begins, with a margin.
func windowStart(now time.Time, state stream.LogState) time.Time {
	return now.Add(-state.RetryWindow * 21 / 20)
}

// trim spares the messages within the retry window: after a restart, NATS knows a retry
// only by them.
func (h *housekeeper) trim(ctx context.Context, state stream.LogState) (err error) {
	if h.latest == nil || state.First > h.latest.Seq {
		return nil
	}
	before, old := h.latest.Seq+1, windowStart(time.Now(), state)
	if h.latest.Time.After(old) {
		if time.Since(h.trimmed) < state.RetryWindow/2 { // the search makes NATS read several blocks
			return nil
		}
		h.trimmed = time.Now()
		if before, err = h.Bus.After(ctx, old); err != nil {
			return err
		}
	}
	return h.Bus.Trim(ctx, h.latest.Log, min(before, h.latest.Seq+1))
}
