package upkeep

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// Disk is the file system with the data folder. Badger does not survive a full one.
type Disk interface {
	// Room returns the free bytes, and how many should stay free.
	Room() (free, floor int64)
	// Reserve sets some bytes aside, or gives them up.
	Reserve(bool)
}

// Peers is what a guard needs to know of the team.
type Peers interface {
	// Starved reports whether NATS has lately had no room even for a report.
	Starved() bool
	// Leaderless reports whether nobody held the lease at the last look.
	Leaderless() bool
	// OthersFit reports whether another daemon has room on its disk.
	OthersFit() bool
}

// lookEvery is the time between two measurements of the room in NATS.
const lookEvery = 250 * time.Millisecond

var (
	guarding  = health.Task{Name: "closing or opening the log for the room that is left"}
	answering = health.Task{Name: "answering publishers while the log is closed"}
)

// Guard closes the log to events while some room is short, and opens it again. Every daemon runs
// one, whether or not it leads. They agree, since they go by the same measurements and by the
// reason that the log carries.
type Guard struct {
	ports.Outside
	// Disk is where the store lies; nil is not watched.
	Disk Disk
	// OwnsLog says that the log lies there too.
	OwnsLog bool
	Log     zerolog.Logger
	Health  *health.Board
	// Peers and Floor, the position that all spaces have reached, must be set before Look or Run.
	Peers Peers
	Floor func() uint64

	short   atomic.Bool // the disk
	seen    atomic.Pointer[sighting]
	changed wait.Change // of seen
	// exposed says that the log was trimmed beyond the last checkpoint, and gaveUpWindow until when
	// it lacks messages of the retry window.
	exposed      atomic.Bool
	gaveUpWindow atomic.Pointer[time.Time]

	// These belong to the goroutine that looks.
	reserved, ballasted bool
	probed              time.Time
}

// sighting is what a guard last found.
type sighting struct {
	stream.Room
	shortage
	since time.Time // when the log was last seen open
}

func (g *Guard) sighting() sighting {
	if seen := g.seen.Load(); seen != nil {
		return *seen
	}
	return sighting{since: time.Now()}
}

// Short reports whether the disk is.
func (g *Guard) Short() bool { return g.short.Load() }

// Closed reports whether the log takes no events.
func (g *Guard) Closed() bool { return g.sighting().reason != "" }

// refusal names the room that is short, or is "".
func (g *Guard) refusal() string {
	if reason := g.sighting().reason; reason != "" || !g.Short() {
		return reason
	}
	return shortOfOneDisk
}

// Notice says what is short of room and what was given up for it, or is "".
func (g *Guard) Notice() string {
	notices := []string{g.refusal()}
	if low(g.sighting().Snapshots, false) > 0 {
		notices = append(notices, shortOfSnapshots)
	}
	if g.exposed.Load() {
		notices = append(notices, noCheckpoint)
	}
	if until := g.gaveUpWindow.Load(); until != nil && time.Now().Before(*until) {
		notices = append(notices, noRetryWindow)
	}
	return strings.Join(slices.DeleteFunc(notices, func(text string) bool { return text == "" }), "; ")
}

// What must stay free of the disk, so that room can still be made.
const (
	// roomToCollect is what Badger may copy from a file of values before it deletes that.
	roomToCollect = 20 << 20
	// roomToWrite is what Badger may need after any write, for a full memtable.
	roomToWrite = 8 << 20
)

// HasRoom reports whether some bytes can be written. The store may use two thirds of the floor, to
// apply what the log has already acknowledged. Of a small floor it leaves enough to collect garbage.
func (g *Guard) HasRoom(bytes int64) bool {
	if g.Disk == nil {
		return true
	}
	free, floor := g.Disk.Room()
	return free-bytes > max(floor/3, min(floor/2, roomToCollect+roomToWrite/2))
}

// HasLastRoom is HasRoom for the small writes that lead to more room, such as that of a drop.
func (g *Guard) HasLastRoom(bytes int64) bool {
	if g.HasRoom(bytes) {
		return true
	}
	free, _ := g.Disk.Room()
	return free-bytes > roomToWrite
}

// CheckRoom returns an error unless a re-solve may run, and put some bytes in NATS.
func (g *Guard) CheckRoom(bytes int64) error {
	if reason := g.refusal(); reason != "" {
		return api.Errorf(api.Unavailable, "%s", reason)
	}
	if bytes > 0 && g.OwnsLog && !g.HasRoom(bytes) {
		return errShortOfDisk
	}
	return nil
}

var errShortOfDisk = api.Errorf(api.Unavailable, shortOfDisk)

// Watched returns a bucket that refuses each object for which the disk has no room. A checkpoint, a
// snapshot or a job that fitted when it began may not fit later, since events are stored meanwhile.
func (g *Guard) Watched(bucket ports.Bucket) ports.Bucket {
	if !g.OwnsLog {
		return bucket
	}
	return watchedBucket{Bucket: bucket, guard: g}
}

type watchedBucket struct {
	ports.Bucket
	guard *Guard
}

func (b watchedBucket) Put(ctx context.Context, name string, data []byte) error {
	if !b.guard.HasRoom(int64(len(data))) {
		return errShortOfDisk
	}
	return b.Bucket.Put(ctx, name, data)
}

// Run watches until ctx ends.
func (g *Guard) Run(ctx context.Context) {
	var parts sync.WaitGroup
	defer parts.Wait()
	parts.Go(func() { g.answerPublishers(ctx) })
	parts.Go(func() { g.collectGarbage(ctx) })
	var looked time.Time
	for wait.Pause(ctx, 50*time.Millisecond) {
		diskRanShort := !g.Short() && g.diskLacks(0) > 0
		if diskRanShort || time.Since(looked) > lookEvery {
			g.Look(ctx)
			looked = time.Now()
		}
	}
}

// Look measures the room once, and closes or opens the log. It must not be called beside Run.
func (g *Guard) Look(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	lacking := g.watchDisk()
	if g.Bus.Connected() {
		g.Health.Report(guarding, g.setLog(ctx, lacking))
	}
}

// setLog brings the log in line with the room, of which the disk lacks some bytes.
func (g *Guard) setLog(ctx context.Context, diskLacks int64) error {
	room, err := g.Bus.Room(ctx)
	if err != nil {
		return err
	}
	short, err := g.findShortage(ctx, room, diskLacks)
	if err != nil {
		return err
	}
	switch {
	case short.reason == "" && room.Closed:
		err = g.Bus.OpenLog(ctx)
	case short.reason != room.Reason:
		err = g.Bus.CloseLog(ctx, short.reason)
	}
	if err != nil {
		return err
	}
	// Only now, or else publishers would take the room that this frees.
	if short.reason == shortOfAccount && (g.ballasted || !room.Closed || g.Peers.Starved()) {
		g.ballasted = false
		_, err = g.Bus.SetBallast(ctx, 0)
	}
	g.note(room, short)
	return err
}

func (g *Guard) note(room stream.Room, short shortage) {
	before := g.sighting()
	now := sighting{Room: room, shortage: short, since: before.since}
	if short.reason == "" {
		now.since = time.Now()
	}
	g.seen.Store(&now)
	g.changed.Announce()
	switch short.reason {
	case before.reason:
	case "":
		g.Log.Info().Msg("there is room again, and the log takes events")
	default:
		g.Log.Error().Msg(short.reason)
	}
}

// answerPublishers stands in for the log whenever that is closed.
func (g *Guard) answerPublishers(ctx context.Context) {
	for g.changed.Until(ctx, g.Closed) == nil && ctx.Err() == nil {
		g.Health.Report(answering, g.Bus.AnswerPublishers(ctx, g.admits))
		wait.Pause(ctx, 20*time.Millisecond)
		if !g.Closed() {
			g.Health.Report(answering, nil)
		}
	}
}

// admits reports whether a closed log takes a message. NATS does not survive a full disk either.
func (g *Guard) admits(data []byte) bool {
	const lastBytes = 4 << 20
	if g.OwnsLog && g.Disk != nil {
		if free, _ := g.Disk.Room(); free-int64(len(data)) < lastBytes {
			return false
		}
	}
	return space.OnlyFrees(data)
}

var errNoRoomToCollect = errors.New("that needs 21 MB, so deleting data makes no room; free some of the disk")

// collectGarbage frees what deleted records take, while the disk is short.
func (g *Guard) collectGarbage(ctx context.Context) {
	task := health.Task{Name: "collecting the store's garbage"}
	var collected time.Time
	var position uint64
	for pause := time.Second; wait.Pause(ctx, pause); {
		due := g.Floor() != position || time.Since(collected) > 5*time.Second
		if !g.Short() {
			g.Health.Report(task, nil)
		} else if free, _ := g.Disk.Room(); free < roomToCollect {
			g.Health.Report(task, errNoRoomToCollect)
		} else if due {
			position = g.Floor()
			collected = time.Now()
			g.Health.Report(task, g.Store.Collect())
			pause = max(time.Second, 4*time.Since(collected))
		}
	}
}
