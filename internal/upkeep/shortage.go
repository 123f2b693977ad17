package upkeep

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/stream"
)

// The reasons for which the log is closed. Daemons tell them apart by their text.
const (
	onlyDeletions = ", so embedd takes only drop, delete_node and delete_edge; it resumes by itself once there is room; if this lasts, "

	shortOfDisk     = "embedd's disk is nearly full" + onlyDeletions + "free some of the disk, or delete data"
	shortOfAllDisks = "the disk of every daemon is nearly full" + onlyDeletions + "free some of a disk, or delete data"
	shortOfLog      = "the event log is near its max_bytes or max_msgs" + onlyDeletions + "raise that limit of the stream, or shorten its retry window"
	shortOfAccount  = "the NATS account or server is nearly out of storage" + onlyDeletions + "raise max_file or max_file_store, or delete data"
)

// The notices of what leaves the log open.
const (
	shortOfOneDisk   = "this daemon's disk is nearly full, so it may fall behind; free some of the disk, or delete data"
	shortOfSnapshots = "the bucket of snapshots is near its max_bytes, so re-solves may fail; raise that limit, lower keep, or drop a space"
	noCheckpoint     = "no checkpoint fits, and the log lacks what came before, so a lost store cannot be rebuilt nor a daemon added until the next checkpoint; " +
		"take a backup, and make room in the work bucket, the NATS account or on the disk, or delete data"
	noRetryWindow = "the log was trimmed within the retry window to make room, so a retry may count twice if NATS restarts; raise the limit that was reached"
)

// IsShort reports whether a failure, perhaps of another daemon, is for lack of room.
func IsShort(failure *api.Error) bool {
	return slices.Contains([]string{shortOfDisk, shortOfAllDisks, shortOfLog, shortOfAccount, shortOfOneDisk}, failure.Message)
}

// shortage is why the log should be closed. It is zero if it should be open.
type shortage struct {
	reason string
	// lacking is the bytes that must be freed in NATS to end it. It is 0 if any trimming helps.
	lacking int64
}

// beyondNATS is what a shortage lacks that nothing in NATS can end.
const beyondNATS = 1 << 60

// margin is what should stay free of a limit in NATS.
func margin(g stream.Gauge) int64 { return min(g.Limit/8, 512<<20) }

// low returns how much a limit lacks, if that is above 0. One that was short needs half as much
// again as the margin.
func low(g stream.Gauge, wasShort bool) int64 {
	if wasShort {
		return margin(g)*3/2 - g.Free()
	}
	return margin(g) - g.Free()
}

func overHalf(g stream.Gauge) bool { return g.Free() < g.Used }

// findShortage returns the first room that is short.
func (g *Guard) findShortage(ctx context.Context, room stream.Room, diskLacks int64) (shortage, error) {
	switch {
	case g.OwnsLog && diskLacks > 0:
		return shortage{reason: shortOfDisk, lacking: diskLacks}, nil
	case !g.OwnsLog && room.Reason == shortOfDisk: // only the daemon with the server can tell
		return shortage{reason: shortOfDisk, lacking: beyondNATS}, nil
	}
	if lacking, err := g.accountLacks(ctx, room); err != nil || lacking > 0 {
		return shortage{reason: shortOfAccount, lacking: lacking}, err
	}
	switch {
	case low(room.LogBytes, room.Closed) > 0 || low(room.LogMessages, room.Closed) > 0:
		return shortage{reason: shortOfLog}, nil
	case diskLacks > 0 && !g.Peers.OthersFit():
		return shortage{reason: shortOfAllDisks, lacking: beyondNATS}, nil
	}
	return shortage{}, nil
}

// accountLacks returns the bytes that the account or the server lacks, and otherwise lays the
// ballast. A server's limit shows only by refused writes, so after one there is room again
// once the ballast fits twice.
func (g *Guard) accountLacks(ctx context.Context, room stream.Room) (int64, error) {
	const mostBallast, probeEvery = 2 << 20, 2 * time.Second
	if g.OwnsLog {
		return 0, nil
	}
	ballast := min(mostBallast, cmp.Or(room.Account.Limit/32, mostBallast), cmp.Or(room.Work.Limit/32, mostBallast))
	wasShort := room.Reason == shortOfAccount
	if lacking := low(room.Account, wasShort); lacking > 0 {
		return lacking, nil
	}
	if g.Peers.Starved() || wasShort && time.Since(g.probed) < probeEvery {
		return ballast, nil
	}
	sizes := []int64{ballast + 64<<10, ballast} // it may lie there already, and then only more shows that there is room
	if wasShort {
		g.probed = time.Now()
		sizes = []int64{2 * ballast, ballast}
	} else if g.ballasted {
		return 0, nil
	}
	g.ballasted = true // if only in part, which a shortage then frees
	for _, size := range sizes {
		fits, err := g.Bus.SetBallast(ctx, size)
		if err != nil {
			g.ballasted = wasShort
			return 0, err
		}
		if !fits {
			return ballast, nil
		}
	}
	return 0, nil
}

// watchDisk returns the bytes that the disk lacks, and keeps the reserve while that is none. What the
// log has acknowledged counts as stored, so that a deletion behind it can still be applied.
func (g *Guard) watchDisk() (lacking int64) {
	if g.Disk == nil {
		return 0
	}
	lacking = g.diskLacks(g.backlog())
	short := lacking > 0
	if short != g.Short() || !short && !g.reserved {
		g.Disk.Reserve(!short)
		g.reserved = !short
	}
	if g.short.Swap(short) != short {
		free, floor := g.Disk.Room()
		g.Log.Warn().Bool("short", short).Int64("free", free).Int64("min_free", floor).Msg("the room on the disk has changed")
	}
	return lacking
}

// diskLacks returns what the disk lacks once some more bytes are stored, if that is above 0. A disk
// that was short needs half as much again as the floor.
func (g *Guard) diskLacks(coming int64) int64 {
	if g.Disk == nil {
		return 0
	}
	free, floor := g.Disk.Room()
	if g.Short() {
		floor += floor / 2
	}
	return floor + coming - free
}

// backlog estimates the bytes of the log that are not yet applied.
func (g *Guard) backlog() int64 {
	room := g.sighting().Room
	return logBytesOf(room, room.Last-min(room.Last, g.Floor()))
}

// logBytesOf estimates what some of the log's messages take.
func logBytesOf(room stream.Room, messages uint64) int64 {
	share := float64(messages) / float64(max(room.LogMessages.Used, 1))
	return int64(float64(room.LogBytes.Used) * min(share, 1))
}
