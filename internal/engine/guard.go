package engine

import (
	"context"
	"errors"
	"time"

	"github.com/embedd/embedd/api"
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

// hasRoom reports whether some bytes can be written. The store may use two thirds of the
// floor, to apply what the log has already acknowledged.
func (e *Engine) hasRoom(bytes int64) bool {
	if e.Disk == nil {
		return true
	}
	free, floor := e.Disk.Room()
	return free-bytes > floor/3
}

// guardLoop closes the log while the disk is short.
func (e *Engine) guardLoop(ctx context.Context) error {
	var resume func(context.Context) error
	var collected time.Time
	for reserved := false; e.Disk != nil; {
		var err error
		switch free, floor := e.Disk.Room(); {
		case free < floor && !e.short.Load():
			e.Disk.Reserve(false)
			if reserved = false; e.OwnsLog {
				resume, err = e.bus.Refuse(ctx, shortOfDisk)
			}
			e.short.Store(err == nil)
			e.log.Error().Int64("free", free).Int64("min_free", floor).Msg(shortOfDisk)
		case free > floor+floor/2 && e.short.Load():
			if resume != nil {
				err = resume(ctx)
			}
			e.short.Store(err != nil)
			e.log.Info().Int64("free", free).Msg("the disk has room again")
		case free > floor+floor/2 && !reserved:
			e.Disk.Reserve(true)
			reserved = true
		case e.short.Load() && time.Since(collected) > 30*time.Second && e.hasRoom(16<<20):
			collected, err = time.Now(), e.store.Collect()
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			e.refusals.Warn().Err(err).Msg("guarding the disk")
		}
		if !pause(ctx, 50*time.Millisecond) {
			break
		}
	}
	return ctx.Err()
}
