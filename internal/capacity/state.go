// Package capacity decides what happens when the disk, or a limit in NATS, runs out of room.
//
// State is the state machine. It has no clock, socket or disk: observations go in through Step, and
// actions come out. admission.go has the rules by which the log is closed to events and opened again,
// and reclaim.go those by which room is made. Monitor measures, and carries out the first; the
// leader's upkeep carries out the second.
package capacity

import (
	"cmp"
	"time"

	"github.com/embedd/embedd/stream"
)

// State is what one daemon knows of the room. A copy is independent of the original.
//
// Every daemon has one, whether or not it leads. They agree, since they go by the same measurements
// and by the reason that the log carries.
type State struct {
	ownsLog   bool
	diskLacks int64 // above 0 while the disk is short
	reserved  bool  // some of the disk is set aside

	room      stream.Room
	shortage  Reason    // why the log should be closed
	lacking   int64     // the bytes that must be freed in NATS to end that; 0 if any trimming helps
	enoughAt  time.Time // when there last was no shortage
	closedFor Reason    // why the log is closed
	ballasted bool      // some ballast may lie in the account
	probedAt  time.Time // when it was last laid during a shortage

	misfit          int64     // the bytes of the last checkpoint that was tried, if it did not fit
	refusedAt       time.Time // when NATS refused it, although it seemed to fit
	restUntil       time.Time // before which no checkpoint is tried
	exposed         bool      // the log was trimmed beyond the last checkpoint
	windowLostUntil time.Time // until when the log lacks messages of the retry window
}

// Observation is something that was measured, or has been done.
type Observation interface {
	apply(s *State, now time.Time) Actions
}

// Actions are what is to be done after an observation, in the order of the fields.
type Actions struct {
	// Reserve sets some of the disk aside, and Release gives that up.
	Reserve, Release bool
	// Probe, if above 0, asks whether that many bytes of ballast fit, of which Ballast are to stay.
	// The observation is then to be made again, with the answer.
	Probe, Ballast int64
	// Close closes the log, or changes the reason. Open opens it. LogSet is to follow either.
	Close Reason
	Open  bool
	// DropBallast must wait until the log is closed, or else publishers would take the room that it frees.
	DropBallast bool
}

// Step takes an observation that was made at some time.
func (s *State) Step(now time.Time, o Observation) Actions { return o.apply(s, now) }

// DiskShort reports whether the disk is.
func (s *State) DiskShort() bool { return s.diskLacks > 0 }

// Closed reports whether the log is closed to events.
func (s *State) Closed() bool { return s.closedFor != "" }

// Refusal returns why events are refused: from before the log is closed until after it is opened.
// So none of them gets the room that a closed log is lent.
func (s *State) Refusal() Reason { return cmp.Or(s.shortage, s.closedFor) }

// Shortage returns why re-solves are stopped.
func (s *State) Shortage() Reason {
	if s.Refusal() == "" && s.DiskShort() {
		return OwnDisk
	}
	return s.Refusal()
}

// Notices returns what is short of room, and what was given up for it.
func (s *State) Notices(now time.Time) (reasons []Reason) {
	if reason := s.Shortage(); reason != "" {
		reasons = append(reasons, reason)
	}
	if lacks(s.room.Snapshots, false) > 0 {
		reasons = append(reasons, SnapshotsLimit)
	}
	if s.exposed {
		reasons = append(reasons, NoCheckpoint)
	}
	if now.Before(s.windowLostUntil) {
		reasons = append(reasons, NoRetryWindow)
	}
	return reasons
}

// logBytes estimates what some of the log's messages take.
func (s *State) logBytes(messages uint64) int64 {
	share := float64(messages) / float64(max(s.room.LogMessages.Used, 1))
	return int64(float64(s.room.LogBytes.Used) * min(share, 1))
}

// margin is what should stay free of a limit in NATS.
func margin(g stream.Gauge) int64 { return min(g.Limit/8, 512<<20) }

// lacks returns how much a limit lacks, if that is above 0.
func lacks(g stream.Gauge, wasShort bool) int64 { return threshold(margin(g), wasShort) - g.Free() }

// threshold returns what must be free. What was short needs half as much again, so that it does not flap.
func threshold(floor int64, wasShort bool) int64 {
	if wasShort {
		return floor + floor/2
	}
	return floor
}
