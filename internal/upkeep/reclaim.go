package upkeep

import (
	"context"
	"errors"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/stream"
)

// This file carries out what package capacity plans in order to make room.

// holdings describes the log, and a checkpoint that may be nil.
func (u *Upkeep) holdings(state stream.LogState, latest *checkpoint.Manifest) capacity.Holdings {
	held := capacity.Holdings{
		First: state.First, Applied: u.Engine.Floor(), Stored: u.Store.Position().Seq, BodyBytes: u.bodyBytes.Load(), Leading: u.Leading(),
	}
	if latest != nil {
		held.Checkpointed = latest.Seq
	}
	return held
}

// hasNewBodies reports whether some space has had a snapshot since the last checkpoint.
func (h *housekeeper) hasNewBodies() bool {
	for name, version := range h.versionsUpTo(h.Engine.Floor()) {
		if h.latest == nil || version > h.latest.Versions[name] {
			return true
		}
	}
	return false
}

func (h *housekeeper) checkpointIfItFits(ctx context.Context) (err error) {
	began, room := time.Now(), h.Capacity.State()
	if room.Resting(began) {
		return nil
	}
	var tried capacity.CheckpointTried
	defer func() {
		tried.Took = time.Since(began)
		h.Capacity.Observe(tried)
	}()
	free, err := h.Capacity.CheckpointRoom(ctx)
	if err != nil {
		return err
	}
	tried.Bytes = h.Store.Bytes() // a bound, which costs nothing
	var shared, last int64
	if tried.Bytes > free || room.Misfit() > 0 {
		if tried.Bytes, shared, err = h.measureCheckpoint(ctx); err != nil {
			return err
		}
	}
	if h.latest != nil {
		last = max(h.latest.Bytes-shared, 0)
	}
	switch room.PlanCheckpoint(began, tried.Bytes, last, free) {
	case capacity.Postpone:
		return nil
	case capacity.GiveUp:
		tried.Outcome = capacity.TooLarge
		return nil
	case capacity.Replace:
		h.Log.Error().Msg("deleting the last checkpoint to make room for the next; until then a lost store cannot be rebuilt")
		if err := h.dropCheckpoint(ctx); err != nil {
			return err
		}
	}
	err = h.Checkpoint(ctx)
	if tried.Outcome = capacity.OutcomeOf(err); tried.Outcome.Misfit() {
		tried.Bytes, _, err = h.measureCheckpoint(ctx)
	}
	return errors.Join(err, h.sweep(ctx, tried.Outcome.Misfit()))
}

// measureCheckpoint returns the bytes that one would add to NATS, and those of its segments that are there.
func (h *housekeeper) measureCheckpoint(ctx context.Context) (adds, shared int64, err error) {
	if err := h.Engine.Erase(ctx); err != nil {
		return 0, 0, err
	}
	whole, lacking, err := checkpoint.Measure(ctx, h.Store, h.Work)
	overhead := whole/256 + 4<<10
	return lacking + overhead, whole - lacking, err
}

// dropCheckpoint deletes the latest one, from its manifest on.
func (h *housekeeper) dropCheckpoint(ctx context.Context) error {
	dropped := h.latest
	h.Capacity.Observe(capacity.CheckpointDeleted{})
	for _, name := range dropped.Objects() {
		if err := h.Work.Delete(ctx, name); err != nil {
			return err
		}
		h.latest = nil
	}
	return nil
}

// trimForRoom trims the log as far as capacity plans, and tells what that costs.
func (h *housekeeper) trimForRoom(ctx context.Context, room *capacity.State, state stream.LogState) error {
	held, now := h.holdings(state, h.latest), time.Now()
	if upTo, _ := room.PlanTrim(now, held, capacity.Unknown, capacity.Unknown); upTo < held.First {
		return nil
	}
	window, err := h.Bus.After(ctx, windowStart(now, state))
	if err != nil {
		return err
	}
	if upTo, _ := room.PlanTrim(now, held, window, capacity.Unknown); upTo < held.First {
		return nil
	}
	slowest, err := h.Bus.RollCall(ctx)
	if err != nil {
		return err
	}
	upTo, err := room.PlanTrim(now, held, window, slowest)
	if upTo < held.First {
		return err
	}
	if upTo >= window {
		h.Log.Error().Uint64("up_to", upTo).Msg(capacity.NoRetryWindow.Error())
		h.Capacity.Observe(capacity.WindowLost(state.RetryWindow))
	}
	if err := h.Bus.Trim(ctx, h.Engine.Origin().Log, upTo+1); err != nil {
		return err
	}
	if upTo <= held.Checkpointed {
		return nil
	}
	if !held.Exposed() {
		h.Log.Error().Uint64("trimmed_up_to", upTo).Msg(capacity.NoCheckpoint.Error())
	}
	return h.dropUseless(ctx, upTo)
}

// dropUseless deletes the checkpoint and the bodies that a log trimmed up to a position no longer continues.
func (h *housekeeper) dropUseless(ctx context.Context, upTo uint64) error {
	h.Capacity.Observe(capacity.Exposure(true))
	if h.latest != nil {
		if err := h.dropCheckpoint(ctx); err != nil {
			return err
		}
	}
	h.aging = nil
	h.aged = &checkpoint.Manifest{Versions: h.versionsUpTo(upTo)}
	return h.sweep(ctx, true)
}

// StandBy does what cannot wait for a leader, until ctx ends. It answers roll calls, keeps the
// notice of an exposure up to date, and tidies while NATS has no room for a lease.
func (u *Upkeep) StandBy(ctx context.Context) {
	task := health.Task{Name: "looking after the room without the lease"}
	var stop func()
	err := u.Health.Retry(ctx, task, func() (err error) {
		stop, err = u.Bus.AnswerRollCalls(func() uint64 { return u.Store.Position().Seq })
		return err
	})
	if err != nil {
		return
	}
	defer stop()
	var h *housekeeper
	for wait.Pause(ctx, 2*time.Second) {
		switch {
		case u.Leading() || !u.Bus.Connected():
			h, err = nil, nil
		case u.NoRoomToLead():
			if h == nil {
				h = u.newHousekeeper()
			}
			err = h.tidy(ctx)
		default:
			h, err = nil, u.checkExposure(ctx)
		}
		u.Health.Report(task, err)
	}
}

func (u *Upkeep) checkExposure(ctx context.Context) error {
	state, err := u.Bus.Log(ctx)
	if err != nil {
		return err
	}
	latest, _, err := checkpoint.Latest(ctx, u.Work, state.ID)
	if err == nil {
		u.Capacity.Observe(capacity.Exposure(u.holdings(state, latest).Exposed()))
	}
	return err
}
