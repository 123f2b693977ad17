package capacity

import (
	"cmp"
	"time"

	"github.com/embedd/embedd/stream"
)

// What must stay free of the disk. Neither Badger nor NATS survives a full one.
const (
	// roomToCollect is what Badger may copy from a file of values before it deletes that.
	roomToCollect = 20 << 20
	// roomToWrite is what Badger may need after any write, for a full memtable.
	roomToWrite = 8 << 20
	// roomToLog is what the embedded server is left, even by deletions.
	roomToLog = 4 << 20
)

// Disk is a measurement of the file system: its free bytes, and how many should stay free.
type Disk struct{ Free, Floor int64 }

// Fits reports whether some bytes can be written. The store may use two thirds of the floor, to apply
// what the log has already acknowledged. Of a small floor it leaves enough to collect garbage.
func (d Disk) Fits(bytes int64) bool {
	return d.Free-bytes > max(d.Floor/3, min(d.Floor/2, roomToCollect+roomToWrite/2))
}

// FitsLast is Fits for the small writes that lead to more room, such as that of a drop.
func (d Disk) FitsLast(bytes int64) bool { return d.Fits(bytes) || d.Free-bytes > roomToWrite }

// DiskSeen is a look at the disk while all spaces have reached the position Applied. What the log has
// acknowledged beyond that counts as stored, so that a deletion behind it can still be applied.
type DiskSeen struct {
	Disk
	Applied uint64
	// OwnsLog says that the log lies on this disk too.
	OwnsLog bool
}

func (o DiskSeen) apply(s *State, _ time.Time) Actions {
	s.ownsLog = o.OwnsLog
	wasShort := s.DiskShort()
	backlog := s.logBytes(s.room.Last - min(s.room.Last, o.Applied))
	s.diskLacks = threshold(o.Floor, wasShort) + backlog - o.Free
	todo := Actions{Reserve: !s.DiskShort() && !s.reserved, Release: s.DiskShort() && !wasShort}
	s.reserved = !s.DiskShort()
	return todo
}

// NATSSeen is a look at NATS and at the other daemons.
type NATSSeen struct {
	stream.Room
	// Starved says that NATS has lately had no room even for a report.
	Starved bool
	// OthersFit says that another daemon has room on its disk.
	OthersFit bool
	// Probed says that Actions.Probe was carried out, and Fitted how that has ended.
	Probed, Fitted bool
}

// beyondNATS is what a shortage lacks that nothing in NATS can end.
const beyondNATS = 1 << 60

func (o NATSSeen) apply(s *State, now time.Time) (todo Actions) {
	s.room, s.closedFor = o.Room, Reason(o.ClosedFor)
	reason, lacking := s.diskShortage()
	if reason == "" && !s.ownsLog {
		if lacking, todo = s.accountLacks(now, o); todo.Probe > 0 {
			return todo
		} else if lacking > 0 {
			reason = Account
		}
	}
	switch {
	case reason != "":
	case lacks(o.LogBytes, s.Closed()) > 0 || lacks(o.LogMessages, s.Closed()) > 0:
		reason = LogLimit
	case s.DiskShort() && !o.OthersFit:
		reason, lacking = AllDisks, beyondNATS
	}
	s.shortage, s.lacking = reason, lacking
	if reason == "" || s.enoughAt.IsZero() {
		s.enoughAt = now
	}
	if reason != s.closedFor {
		todo.Close, todo.Open = reason, reason == ""
	}
	if reason == Account {
		todo.DropBallast = s.ballasted || !s.Closed() || o.Starved // another daemon may have laid it
		s.ballasted = false
	}
	return todo
}

// diskShortage returns that of the disk with the log, if there is one.
func (s *State) diskShortage() (reason Reason, lacking int64) {
	switch {
	case s.ownsLog && s.DiskShort():
		return LogDisk, s.diskLacks
	case !s.ownsLog && s.closedFor == LogDisk: // only the daemon with the server can tell
		return LogDisk, beyondNATS
	}
	return "", 0
}

// accountLacks returns the bytes that the account or the server lacks, or else asks for a probe. A
// server's limit shows only by refused writes, so after one there is room again once the ballast fits twice.
func (s *State) accountLacks(now time.Time, o NATSSeen) (int64, Actions) {
	const mostBallast, probeEvery = 2 << 20, 2 * time.Second
	ballast := min(mostBallast, cmp.Or(o.Account.Limit/32, mostBallast), cmp.Or(o.Work.Limit/32, mostBallast))
	wasShort := s.closedFor == Account
	if o.Probed {
		s.ballasted = true // if only in part
		if wasShort {
			s.probedAt = now
		}
	}
	switch lacking := lacks(o.Account, wasShort); {
	case lacking > 0:
		return lacking, Actions{}
	case o.Probed && o.Fitted:
		return 0, Actions{}
	case o.Probed, o.Starved, wasShort && now.Sub(s.probedAt) < probeEvery:
		return ballast, Actions{}
	case wasShort:
		return 0, Actions{Probe: 2 * ballast, Ballast: ballast}
	case !s.ballasted: // it may lie there already, and then only more shows that there is room
		return 0, Actions{Probe: ballast + 64<<10, Ballast: ballast}
	}
	return 0, Actions{}
}

// LogSet says that the log has been closed or opened, as the last actions asked.
type LogSet struct{}

func (LogSet) apply(s *State, _ time.Time) Actions {
	s.closedFor = s.shortage
	return Actions{}
}
