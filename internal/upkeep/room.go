package upkeep

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/stream"
)

// Under a limit, the housekeeper gives up as little as it must, in this order:
//
//  1. It writes a checkpoint early, and trims the log and the snapshots' bodies below that.
//  2. If the checkpoint fits only in the place of the last one, it deletes that first.
//  3. If none fits, it trims below what every running daemon has stored.
//  4. If the log stays closed all the same, it trims within the retry window.

// windowPatience is how long the log stays closed before the retry window is given up.
const windowPatience = 10 * time.Second

// pressed reports whether some room is short, or has less left than the deployment takes of it.
func (s sighting) pressed() bool {
	ofAccount := s.LogBytes.Used + s.Work.Used + s.Snapshots.Used
	return s.reason != "" || overHalf(s.LogBytes) || overHalf(s.LogMessages) || overHalf(s.Snapshots) || s.Account.Free() < ofAccount
}

// exposed reports whether the store cannot be rebuilt from a checkpoint, or none, and the log.
func exposed(latest *checkpoint.Manifest, state stream.LogState) bool {
	if latest == nil {
		return state.First > 1
	}
	return state.First > latest.Seq+1
}

// urgent reports whether a checkpoint is needed for the room that it frees, or is overdue.
func (h *housekeeper) urgent(seen sighting, state stream.LogState) bool {
	if exposed(h.latest, state) || h.misfit != nil {
		return true
	}
	var latest checkpoint.Manifest
	if h.latest != nil {
		latest = *h.latest
	}
	floor := h.Engine.Floor()
	if floor <= latest.Seq {
		return false
	}
	messages := floor - latest.Seq
	bytes := logBytesOf(seen.Room, messages)
	freesBodies := overHalf(seen.Snapshots) && h.hasBodiesAfter(latest.Versions, floor)
	return seen.reason != "" || freesBodies || int64(messages) > seen.LogMessages.Free() || bytes > seen.LogBytes.Free() ||
		bytes+h.bodyBytes.Load() > seen.Account.Free()
}

// hasBodiesAfter reports whether some space has had a snapshot since some versions, up to a position.
func (h *housekeeper) hasBodiesAfter(versions map[string]uint64, seq uint64) bool {
	for name, version := range h.versionsUpTo(seq) {
		if version > versions[name] {
			return true
		}
	}
	return false
}

// misfit is a checkpoint for which there was no room.
type misfit struct {
	bytes   int64
	refused time.Time // when NATS refused it, although it seemed to fit
}

// checkpointIfItFits takes steps 1 and 2.
func (h *housekeeper) checkpointIfItFits(ctx context.Context) error {
	if time.Now().Before(h.restUntil) {
		return nil
	}
	defer h.restAfter(time.Now())
	room, err := h.checkpointRoom(ctx)
	if err != nil {
		return err
	}
	size := h.Store.Bytes() // a bound, which costs nothing
	var shared int64
	if size > room || h.misfit != nil {
		if size, shared, err = h.measureCheckpoint(ctx); err != nil {
			return err
		}
	}
	if m := h.misfit; m != nil && time.Since(m.refused) < 30*time.Second && size > m.bytes*3/4 {
		return nil
	}
	if size > room && h.latest != nil && size+shared <= room+h.latest.Bytes {
		h.Log.Error().Msg("deleting the last checkpoint to make room for the next; until then a lost store cannot be rebuilt")
		room += h.latest.Bytes - shared
		if err := h.dropCheckpoint(ctx); err != nil {
			return err
		}
	}
	if size > room {
		h.misfit = &misfit{bytes: size}
		return nil
	}
	err = h.Checkpoint(ctx)
	switch {
	case stream.NoRoom(err):
		size, _, err = h.measureCheckpoint(ctx)
		h.misfit = &misfit{bytes: size, refused: time.Now()}
	case errors.Is(err, errShortOfDisk):
		size, _, err = h.measureCheckpoint(ctx)
		h.misfit = &misfit{bytes: size}
	case err == nil:
		h.misfit = nil
	}
	return errors.Join(err, h.sweep(ctx))
}

// restAfter bounds the share of time that attempts at a checkpoint take.
func (h *housekeeper) restAfter(began time.Time) {
	rest := min(2*time.Since(began), time.Minute)
	if h.misfit != nil {
		rest = max(10*time.Since(began), time.Second)
	}
	h.restUntil = time.Now().Add(rest)
}

// checkpointRoom returns the bytes that a checkpoint may take. It leaves some for deletions.
func (h *housekeeper) checkpointRoom(ctx context.Context) (int64, error) {
	room, err := h.Bus.Room(ctx)
	if err != nil {
		return 0, err
	}
	bytes := min(room.Work.Free(), room.Account.Free()-margin(room.Account)/2)
	if h.Guard.OwnsLog && h.Guard.Disk != nil {
		free, floor := h.Guard.Disk.Room()
		bytes = min(bytes, free-floor*3/4)
	}
	return bytes, nil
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
	h.Guard.exposed.Store(true)
	for _, name := range dropped.Objects() {
		if err := h.Work.Delete(ctx, name); err != nil {
			return err
		}
		h.latest = nil
	}
	if h.misfit != nil {
		h.misfit.refused = time.Time{} // it may fit now
	}
	return nil
}

// makeRoom does the trimming of steps 1, 3 and 4.
func (h *housekeeper) makeRoom(ctx context.Context, seen sighting, state stream.LogState) error {
	// Nothing is given up in vain, unless even the lease does not fit.
	ours := seen.LogBytes.Used + seen.Work.Used + h.bodyBytes.Load()
	helps := seen.reason != "" && (ours >= seen.lacking || !h.Leading())
	needed := helps || overHalf(seen.LogBytes) || overHalf(seen.LogMessages) || low(seen.Snapshots, true) > 0
	lastResort := helps && time.Since(seen.since) > windowPatience

	var checkpointed uint64
	if h.latest != nil {
		checkpointed = h.latest.Seq
	}
	upTo := checkpointed
	if needed && h.misfit != nil {
		upTo = h.Store.Position().Seq
	}
	if upTo < state.First {
		return nil
	}
	window, err := h.Bus.After(ctx, time.Now().Add(-state.RetryWindow*21/20))
	if err != nil {
		return err
	}
	onlyWindowLeft := window <= state.First || logBytesOf(seen.Room, window-state.First) < seen.LogBytes.Used/16
	if !lastResort || !onlyWindowLeft {
		upTo = min(upTo, window-1)
	}
	if upTo < state.First {
		return nil
	}
	stored, err := h.Bus.RollCall(ctx)
	if err != nil {
		return err
	}
	if helps { // a daemon that is behind the checkpoint starts anew from it
		stored = max(stored, checkpointed)
	}
	if stored < state.First && lastResort {
		return fmt.Errorf("a daemon has stored the log only up to %d, and no checkpoint fits from which it could go on; see its status, or stop it", stored)
	}
	return h.trimEarly(ctx, state, min(upTo, stored), window)
}

// trimEarly deletes the messages up to a position, and tells what that costs. The retry window
// begins at another.
func (h *housekeeper) trimEarly(ctx context.Context, state stream.LogState, upTo, window uint64) error {
	if upTo < state.First {
		return nil
	}
	if upTo >= window {
		h.Log.Error().Uint64("up_to", upTo).Msg(noRetryWindow)
		h.Guard.gaveUpWindow.Store(new(time.Now().Add(state.RetryWindow)))
	}
	if err := h.Bus.Trim(ctx, h.Engine.Origin().Log, upTo+1); err != nil {
		return err
	}
	state.First = upTo + 1
	if !exposed(h.latest, state) {
		return nil
	}
	return h.dropUseless(ctx, upTo)
}

// dropUseless deletes the checkpoint and the bodies that a log trimmed up to a position no longer continues.
func (h *housekeeper) dropUseless(ctx context.Context, upTo uint64) error {
	if !h.Guard.exposed.Swap(true) {
		h.Log.Error().Uint64("trimmed_up_to", upTo).Msg(noCheckpoint)
	}
	if h.latest != nil {
		if err := h.dropCheckpoint(ctx); err != nil {
			return err
		}
	}
	h.aging = nil
	h.aged = &checkpoint.Manifest{Versions: h.versionsUpTo(upTo)}
	return h.sweep(ctx)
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
		case u.Guard.Peers.Starved() && u.Guard.Peers.Leaderless():
			if h == nil {
				h = &housekeeper{Upkeep: u, started: time.Now()}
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
		u.Guard.exposed.Store(exposed(latest, state))
	}
	return err
}
