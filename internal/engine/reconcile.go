package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// ErrBehind stops an engine that needs what was trimmed. Opening it anew starts from the checkpoint.
var ErrBehind = errors.New("the log was trimmed beyond this daemon's position")

const waysOut = "; if another daemon still runs, start this one after its next checkpoint; otherwise put the stream back as it was, or start once with --accept-loss to go on from the data folder without what is missing"

// withWaysOut adds the remedies to an error about a broken log, and leaves others as they are.
func withWaysOut(err error) error {
	if errors.Is(err, stream.ErrBrokenLog) {
		return fmt.Errorf("%w%s", err, waysOut)
	}
	return err
}

func cursorOf(at store.Position) stream.Cursor {
	return stream.Cursor{Log: at.Log, Seq: at.Seq, Time: at.Time}
}

// reconcile makes the store one that the log continues.
func reconcile(ctx context.Context, opt Options) error {
	state, err := opt.Bus.Log(ctx)
	if err != nil {
		return err
	}
	latest, _, err := checkpoint.Latest(ctx, opt.Work, state.ID)
	if err != nil {
		return err
	}
	at := opt.Store.Position()
	empty, restored := at.Log == "", at.Log == "" && at.Restores > 0
	overtaken := latest != nil && at.Log == state.ID && at.Seq < latest.Seq && (at.Seq+1 < state.First || opt.Behind)
	switch damage := opt.Store.CheckSegments(); {
	case overtaken:
		err = loadCheckpoint(ctx, opt, latest)
	case errors.Is(damage, segment.ErrDamaged):
		err = rebuild(ctx, opt, latest, damage)
	case damage != nil:
		err = damage
	case restored:
		err = adoptLog(ctx, opt, state, latest != nil)
	case empty && latest != nil:
		err = loadCheckpoint(ctx, opt, latest)
	case empty:
		err = opt.Store.Rebase(store.Position{Log: state.ID}, nil)
	}
	if err != nil {
		return err
	}
	state, err = checkLog(ctx, opt)
	switch _, gap := errors.AsType[*stream.Gap](err); {
	case !errors.Is(err, stream.ErrBrokenLog):
		return err
	case !opt.AcceptLoss || state.ID == "":
		return withWaysOut(err)
	case gap:
		return nil // the router steps over it
	}
	return moveToLog(ctx, opt, state)
}

func loadCheckpoint(ctx context.Context, opt Options, m *checkpoint.Manifest) error {
	opt.Log.Info().Uint64("seq", m.Seq).Msg("starting from a checkpoint")
	switch err := m.Load(ctx, opt.Work, opt.Store); {
	case errors.Is(err, stream.ErrNoObject):
		return ErrBehind // a later one has replaced it
	case errors.Is(err, segment.ErrDamaged): // starting anew would not mend it
		return fmt.Errorf("the checkpoint at %d: %s; restore a backup", m.Seq, err.Error())
	case err != nil:
		return fmt.Errorf("the checkpoint at %d: %w", m.Seq, err)
	}
	return nil
}

// checkLog returns ErrBrokenLog unless the log has all messages after the store's position, and
// reaches as far as this daemon has ever read it.
func checkLog(ctx context.Context, opt Options) (stream.LogState, error) {
	at, furthest := opt.Store.Position(), opt.Store.Furthest()
	note, err := opt.Store.Note(readNote)
	if err != nil {
		return stream.LogState{}, err
	}
	if read := new(readMark); json.Unmarshal(note, read) == nil && read.Log == at.Log {
		furthest = later(furthest, read.Mark)
	}
	state, err := opt.Bus.CheckLog(ctx, stream.Cursor{Log: at.Log, Seq: furthest.Seq, Time: furthest.Time})
	if _, gap := errors.AsType[*stream.Gap](err); err != nil && !gap {
		return state, err
	}
	return opt.Bus.CheckLog(ctx, cursorOf(at))
}

// moveToLog goes on in a log that is another, or has lost its end. Either may still hold messages
// that were applied, under other numbers or another identity. They are told by their times.
func moveToLog(ctx context.Context, opt Options, state stream.LogState) error {
	locate := func(old store.Mark) (store.Mark, error) {
		if old.Time.IsZero() {
			return store.Mark{Seq: state.First - 1}, nil
		}
		next, err := opt.Bus.After(ctx, old.Time)
		return store.Mark{Seq: next - 1}, err
	}
	at := opt.Store.Position()
	floor, err := locate(store.Mark{Seq: at.Seq, Time: at.Time})
	if err != nil {
		return err
	}
	opt.Log.Error().Uint64("from", floor.Seq+1).Uint64("applied_before", floor.Seq+1-state.First).Uint64("epoch", at.Restores+2).
		Msg("going on in a log that does not continue the store, as --accept-loss allows")
	id, err := opt.Bus.Rename(ctx)
	if err != nil {
		return err
	}
	return opt.Store.Rebase(store.Position{Log: id, Seq: floor.Seq, Restores: at.Restores + 1}, locate)
}

// adoptLog joins a store that was restored from a backup to an unused log.
func adoptLog(ctx context.Context, opt Options, state stream.LogState, checkpointed bool) error {
	at := opt.Store.Position()
	if empty := state.First > state.Last; checkpointed || !empty && state.First != at.Seq+1 {
		return errors.New("the data folder is a restored backup, but this NATS server already has a deployment with its prefix; choose another --prefix, or delete the old streams and buckets")
	}
	at = store.Position{Log: state.ID, Seq: max(at.Seq, state.First-1), Restores: at.Restores}
	if err := opt.Store.Detach(func(a store.Attachment) error { return opt.Snapshots.Put(ctx, a.Name, a.Data) }); err != nil {
		return err
	}
	if err := opt.Bus.Trim(ctx, state.ID, at.Seq+1); err != nil {
		return err
	}
	return opt.Store.Rebase(at, nil)
}

// lost decides about a position whose message or snapshot is gone. nil means to go on without.
func (s *shared) lost(ctx context.Context, seq uint64, cause error) error {
	latest, _, err := checkpoint.Latest(ctx, s.Work, s.logID)
	switch {
	case latest != nil && latest.Seq >= seq:
		return ErrBehind
	case err != nil: // a checkpoint may have it
		return errors.Join(cause, err)
	case s.AcceptLoss:
		s.Log.Error().Err(cause).Msg("going on without what is lost, as --accept-loss allows")
		return nil
	}
	return fmt.Errorf("%w%s", cause, waysOut)
}
