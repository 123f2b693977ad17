package capacity

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/embedd/embedd/stream"
)

// To make room, as little is given up as must be, in this order:
//
//  1. A checkpoint is written early, and the log and the snapshots' bodies are trimmed below it.
//  2. If the checkpoint fits only in the place of the last one, that is deleted first.
//  3. If none fits, the log is trimmed below what every running daemon has stored.
//  4. If the log stays closed all the same, it is trimmed within the retry window.

const (
	// windowPatience is how long a shortage lasts before the retry window is given up.
	windowPatience = 10 * time.Second
	// refusalPatience is how long no checkpoint is tried that is about as large as one that NATS has refused.
	refusalPatience = 30 * time.Second
)

// Holdings describe what could be given up.
type Holdings struct {
	// First is the log's first position, and Checkpointed that of the last checkpoint, or 0.
	First, Checkpointed uint64
	// Applied is the position that all spaces have reached, and Stored the one that the store has.
	Applied, Stored uint64
	// BodyBytes are those of the snapshots since the last checkpoint.
	BodyBytes int64
	// Leading is false if the lease itself has no room.
	Leading bool
}

// Exposed reports whether a lost store could not be rebuilt from the checkpoint, if any, and the log.
func (h Holdings) Exposed() bool { return h.First > h.Checkpointed+1 }

func overHalf(g stream.Gauge) bool { return g.Free() < g.Used }

// Pressed reports whether some room is short, or has less left than the deployment takes of it.
// Only then is anything given up.
func (s *State) Pressed() bool {
	r := s.room
	return s.BodiesInTheWay() || overHalf(r.LogBytes) || overHalf(r.LogMessages) || r.Account.Free() < r.LogBytes.Used+r.Work.Used+r.Snapshots.Used
}

// BodiesInTheWay reports whether the snapshots' bodies below a checkpoint should go at once.
func (s *State) BodiesInTheWay() bool { return s.shortage != "" || overHalf(s.room.Snapshots) }

// Misfit returns the bytes of the last checkpoint that was tried, if it did not fit, and otherwise 0.
func (s *State) Misfit() int64 { return s.misfit }

// NeedsCheckpoint reports whether one is needed for the room that it frees, or is overdue. freesBodies
// reports whether some space has had a snapshot since the last one.
func (s *State) NeedsCheckpoint(h Holdings, freesBodies func() bool) bool {
	if h.Exposed() || s.misfit > 0 {
		return true
	}
	if h.Applied <= h.Checkpointed {
		return false
	}
	r, messages := s.room, h.Applied-h.Checkpointed
	bytes := s.logBytes(messages)
	return s.shortage != "" || int64(messages) > r.LogMessages.Free() || bytes > r.LogBytes.Free() ||
		bytes+h.BodyBytes > r.Account.Free() || overHalf(r.Snapshots) && freesBodies()
}

// Resting reports whether it is too soon for another attempt at a checkpoint.
func (s *State) Resting(now time.Time) bool { return now.Before(s.restUntil) }

// checkpointRoom returns the bytes that a checkpoint may take. It leaves some for deletions.
func (s *State) checkpointRoom(room stream.Room, disk Disk) int64 {
	bytes := min(room.Work.Free(), room.Account.Free()-margin(room.Account)/2)
	if s.ownsLog {
		return min(bytes, disk.Free-disk.Floor*3/4)
	}
	return bytes
}

// Plan is what to do about a checkpoint.
type Plan int

// The plans. Replace deletes the last checkpoint first.
const (
	Postpone Plan = iota
	Write
	Replace
	GiveUp
)

// PlanCheckpoint takes steps 1 and 2, by the bytes that the next checkpoint adds, that deleting the last
// would free for it, and that there is room for.
func (s *State) PlanCheckpoint(now time.Time, next, last, room int64) Plan {
	switch {
	case now.Sub(s.refusedAt) < refusalPatience && next > s.misfit*3/4:
		return Postpone
	case next <= room:
		return Write
	case next <= room+last:
		return Replace
	}
	return GiveUp
}

// Outcome is how an attempt at a checkpoint has ended.
type Outcome int

// The outcomes. Refused is TooLarge for a limit in NATS that cannot be measured.
const (
	Undecided Outcome = iota
	Written
	TooLarge
	Refused
)

// OutcomeOf returns how an attempt to write a checkpoint has ended, given its error.
func OutcomeOf(err error) Outcome {
	switch {
	case err == nil:
		return Written
	case stream.NoRoom(err):
		return Refused
	case errors.Is(err, LogDisk), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return TooLarge
	}
	return Undecided
}

// Misfit reports whether the checkpoint had no room.
func (o Outcome) Misfit() bool { return o == TooLarge || o == Refused }

// CheckpointTried is an attempt at a checkpoint of some bytes, which has taken some time.
type CheckpointTried struct {
	Outcome Outcome
	Bytes   int64
	Took    time.Duration
}

func (o CheckpointTried) apply(s *State, now time.Time) Actions {
	switch o.Outcome {
	case Written:
		s.misfit, s.refusedAt = 0, time.Time{}
	case TooLarge:
		s.misfit, s.refusedAt = max(o.Bytes, 1), time.Time{}
	case Refused:
		s.misfit, s.refusedAt = max(o.Bytes, 1), now
	}
	rest := min(2*o.Took, time.Minute) // which bounds the share of time that attempts take
	if s.misfit > 0 {
		rest = max(10*o.Took, time.Second)
	}
	s.restUntil = now.Add(rest)
	return Actions{}
}

// CheckpointDeleted says that the last checkpoint is given up.
type CheckpointDeleted struct{}

func (CheckpointDeleted) apply(s *State, _ time.Time) Actions {
	s.exposed, s.refusedAt = true, time.Time{} // the next one may fit now
	return Actions{}
}

// Exposure is the latest answer of Holdings.Exposed.
type Exposure bool

func (o Exposure) apply(s *State, _ time.Time) Actions {
	s.exposed = bool(o)
	return Actions{}
}

// WindowLost says that the log is trimmed within a retry window of this length.
type WindowLost time.Duration

func (o WindowLost) apply(s *State, now time.Time) Actions {
	s.windowLostUntil = now.Add(time.Duration(o))
	return Actions{}
}

// Unknown stands for a position that is not measured yet.
const Unknown = 1 << 62

// PlanTrim takes steps 1, 3 and 4. It returns the position up to which the log is to be deleted, which
// is below its first if nothing is. The retry window begins at a position, and the slowest daemon has
// stored another. Both take time to measure, and may be Unknown: if nothing is to go then, nothing will.
func (s *State) PlanTrim(now time.Time, h Holdings, window, slowest uint64) (upTo uint64, err error) {
	r := s.room
	// Nothing is given up in vain, unless even the lease does not fit.
	helps := s.shortage != "" && (r.LogBytes.Used+r.Work.Used+h.BodyBytes >= s.lacking || !h.Leading)
	needed := helps || overHalf(r.LogBytes) || overHalf(r.LogMessages) || lacks(r.Snapshots, true) > 0
	lastResort := helps && now.Sub(s.enoughAt) > windowPatience

	upTo = h.Checkpointed
	if needed && s.misfit > 0 {
		upTo = h.Stored
	}
	onlyWindowLeft := window <= h.First || s.logBytes(window-h.First) < r.LogBytes.Used/16
	if !lastResort || !onlyWindowLeft {
		upTo = min(upTo, window-1)
	}
	if helps { // a daemon that is behind the checkpoint starts anew from it
		slowest = max(slowest, h.Checkpointed)
	}
	if lastResort && slowest < h.First && upTo >= h.First {
		err = fmt.Errorf("a daemon has stored the log only up to %d, and no checkpoint fits from which it could go on; see its status, or stop it", slowest)
	}
	return min(upTo, slowest), err
}
