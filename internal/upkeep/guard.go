package upkeep

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/ports"
)

// Disk is the file system with the data folder. Badger does not survive a full one.
type Disk interface {
	// Room returns the free bytes, and how many should stay free.
	Room() (free, floor int64)
	// Reserve sets some bytes aside, or gives them up.
	Reserve(bool)
}

const shortOfDisk = "embedd's disk is nearly full, so it takes no events; it resumes by itself once there is room"

var errShort = api.Errorf(api.Unavailable, shortOfDisk)

// IsShort reports whether a failure, perhaps of another daemon, is for lack of room.
func IsShort(failure *api.Error) bool { return failure.Message == shortOfDisk }

// Guard closes the log to events while the disk is short.
type Guard struct {
	ports.Outside
	// Disk is where the store lies; nil is not watched.
	Disk Disk
	// OwnsLog says that the log lies there too.
	OwnsLog bool
	Log     zerolog.Logger
	Health  *health.Board

	short atomic.Bool
}

// Short reports whether the disk is.
func (g *Guard) Short() bool { return g.short.Load() }

// Notice says why events are refused, or is "".
func (g *Guard) Notice() string {
	if g.Short() {
		return shortOfDisk
	}
	return ""
}

// HasRoom reports whether some bytes can be written. The store may use two thirds of the
// floor, to apply what the log has already acknowledged.
func (g *Guard) HasRoom(bytes int64) bool {
	if g.Disk == nil {
		return true
	}
	free, floor := g.Disk.Room()
	return free-bytes > floor/3
}

// CheckRoom returns an error unless a re-solve may run, and put some bytes in NATS.
func (g *Guard) CheckRoom(bytes int64) error {
	if g.Short() || bytes > 0 && g.OwnsLog && !g.HasRoom(bytes) {
		return errShort
	}
	return nil
}

// Run watches until ctx ends.
func (g *Guard) Run(ctx context.Context) {
	var resume func(context.Context) error
	var collected time.Time
	var reserved bool
	for ; g.Disk != nil && ctx.Err() == nil; wait.Pause(ctx, 50*time.Millisecond) {
		var err error
		free, floor := g.Disk.Room()
		switch plenty := free > floor+floor/2; {
		case free < floor && !g.Short():
			g.Disk.Reserve(false)
			reserved = false
			if g.OwnsLog {
				resume, err = g.Bus.Refuse(ctx, shortOfDisk)
			}
			g.short.Store(err == nil)
			g.Log.Error().Int64("free", free).Int64("min_free", floor).Msg(shortOfDisk)
		case plenty && g.Short():
			if resume != nil {
				err = resume(ctx)
			}
			g.short.Store(err != nil)
			g.Log.Info().Int64("free", free).Msg("the disk has room again")
		case plenty && !reserved:
			g.Disk.Reserve(true)
			reserved = true
		case g.Short() && time.Since(collected) > 30*time.Second && g.HasRoom(16<<20):
			collected, err = time.Now(), g.Store.Collect()
		}
		g.Health.Report(health.Task{Name: "guarding the disk"}, err)
	}
}
