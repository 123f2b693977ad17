package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// ErrBehind stops an engine that needs what was trimmed. Opening it anew starts from the checkpoint.
var ErrBehind = errors.New("the log was trimmed beyond this daemon's position")

// waysOut follows an error about a broken log.
const waysOut = "; put the stream back as it was, or start once with --accept-loss to go on from the data folder without what is missing"

func cursorOf(at store.Position) stream.Cursor {
	return stream.Cursor{Log: at.Log, Seq: at.Seq, Time: at.Time}
}

// reconcile makes the store one that the log continues.
func (e *Engine) reconcile(ctx context.Context) error {
	state, err := e.bus.Log(ctx)
	if err != nil {
		return err
	}
	latest, _, err := e.checkpoints(ctx, state.ID)
	if err != nil {
		return err
	}
	switch at := e.store.Position(); {
	case at.Log == "" && at.Restores > 0:
		err = e.adoptLog(ctx, at, state, latest != nil)
	case latest != nil && (at.Log == "" || at.Log == state.ID && at.Seq < latest.Seq && (at.Seq+1 < state.First || e.Behind)):
		e.log.Info().Uint64("seq", latest.Seq).Msg("starting from a checkpoint")
		if err = e.store.Import(&pieceReader{ctx: ctx, bucket: e.work, names: latest.Pieces}); errors.Is(err, stream.ErrNoObject) {
			err = ErrBehind // a later one has replaced it
		} else if err != nil {
			err = fmt.Errorf("the checkpoint at %d: %w", latest.Seq, err)
		}
	case at.Log == "":
		err = e.store.Rebase(store.Position{Log: state.ID})
	}
	if err != nil {
		return err
	}
	at := e.store.Position()
	state, err = e.bus.CheckLog(ctx, cursorOf(at))
	switch _, gap := errors.AsType[*stream.Gap](err); {
	case !errors.Is(err, stream.ErrBrokenLog):
		return err
	case !e.AcceptLoss || state.ID == "":
		return fmt.Errorf("%w%s", err, waysOut)
	case gap:
		return nil // follow steps over it
	case state.ID == at.Log: // it lost its end, and only what came after the last message applied is new
		state.First, err = e.bus.After(ctx, at.Time)
	default:
		err = nil
	}
	if err != nil {
		return err
	}
	e.log.Error().Uint64("from", state.First).Uint64("epoch", at.Restores+2).Msg("going on in a log that does not continue the store, as --accept-loss allows")
	id, err := e.bus.Rename(ctx)
	if err != nil {
		return err
	}
	return e.store.Rebase(store.Position{Log: id, Seq: state.First - 1, Restores: at.Restores + 1})
}

// adoptLog joins a store that was restored from a backup to an unused log.
func (e *Engine) adoptLog(ctx context.Context, at store.Position, state stream.LogState, checkpointed bool) error {
	if empty := state.First > state.Last; checkpointed || !empty && state.First != at.Seq+1 {
		return errors.New("the data folder is a restored backup, but this NATS server already has a deployment with its prefix; choose another --prefix, or delete the old streams and buckets")
	}
	at.Log, at.Seq, at.Time = state.ID, max(at.Seq, state.First-1), time.Time{}
	if err := e.store.Detach(func(a store.Attachment) error { return e.snapshots.Put(ctx, a.Name, a.Data) }); err != nil {
		return err
	}
	if err := e.bus.Trim(ctx, state.ID, at.Seq+1); err != nil {
		return err
	}
	return e.store.Rebase(at)
}

// follow queues the log's entries for the goroutine that applies them.
func (e *Engine) follow(ctx context.Context, entries chan<- stream.Entry) error {
	for at := cursorOf(*e.committed.Load()); ; {
		err := e.bus.Follow(ctx, at, func(entry stream.Entry) {
			if e.queued.Acquire(ctx, queueWeight(entry)) == nil {
				entries <- entry
			}
		})
		gap, ok := errors.AsType[*stream.Gap](err)
		if ok {
			if err = e.lost(ctx, gap.From, err); err == nil {
				at.Seq, at.Time = gap.To, time.Time{}
				continue
			}
		} else if errors.Is(err, stream.ErrBrokenLog) {
			err = fmt.Errorf("%w%s", err, waysOut)
		}
		return err
	}
}

// lost decides about a position whose message or snapshot is gone. nil means to go on without.
func (e *Engine) lost(ctx context.Context, seq uint64, cause error) error {
	if latest, _, err := e.checkpoints(ctx, e.committed.Load().Log); err != nil && !e.AcceptLoss {
		return errors.Join(cause, err)
	} else if latest != nil && latest.Seq >= seq {
		return ErrBehind
	}
	if !e.AcceptLoss {
		return fmt.Errorf("%w%s", cause, waysOut)
	}
	e.log.Error().Err(cause).Msg("going on without what is lost, as --accept-loss allows")
	return nil
}
