package engine

import (
	"context"
	"time"
)

// upkeepLoop does for a follower's store what leading would: it drops the letters that the
// leader has sent, and takes deleted nodes out of the records.
func (e *Engine) upkeepLoop(ctx context.Context) error {
	trimmed, erased := uint64(0), time.Now()
	for pause(ctx, min(10*time.Second, e.CheckpointEvery)) {
		if e.term.Load() != nil || !e.hasRoom(0) {
			continue
		}
		if time.Since(erased) > e.CheckpointEvery {
			_, _ = e.erase(ctx) // its failure stops the engine
			erased = time.Now()
		}
		at := *e.committed.Load()
		for _, box := range e.outboxes {
			if at.Seq == trimmed {
				break
			}
			_, last, err := e.bus.announcer(ctx, box.topic, at.Log)
			if last.Index++; err == nil {
				err = e.store.TrimLetters(last, box.keep)
			}
			if err != nil && ctx.Err() == nil {
				e.log.Debug().Err(err).Msg("the outbox was not trimmed")
			}
		}
		trimmed = at.Seq
	}
	return ctx.Err()
}
