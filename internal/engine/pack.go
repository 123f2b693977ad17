package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// pack comes before a batch's flush, and makes the segments that the commit writes. Merging takes a bounded
// time of each batch, and the lane goes on with empty ones while more is due, or a segment awaits its file.
// Requests to erase are held back until the segments have no deleted vectors.
func (a *applier) pack(b *batch) (bug, err error) {
	defer a.catch(&bug)
	l, vectors := a.lane, a.space.Vectors()
	if len(b.erasing) > 0 {
		vectors.Purge()
	}
	l.purging, b.erasing = append(l.purging, b.erasing...), nil
	if b.forward == nil {
		b.mapped = l.unmapped && vectors.Map(l.Store.Segments(l.name))
		b.packed, err = vectors.Pack(par.WithLimit(context.Background(), l.Demand.ForApplying), l.HasRoom)
	}
	l.unmapped = vectors.Unmapped()
	if l.packing = b.packed && vectors.Unpacked(); !l.packing {
		b.erasing, l.purging = l.purging, nil
	}
	if err != nil {
		return nil, fmt.Errorf("the space %q: %w", l.name, err)
	}
	return nil, nil
}

// watchSegments stops the engine soon after a segment's file is altered or deleted. The next start rebuilds it.
func (s *shared) watchSegments(ctx context.Context) (err error) {
	for err == nil && wait.Pause(ctx, time.Second) {
		err = s.group.write(s.Store.CheckSegments)
	}
	return err
}

// rebuild takes a store with damaged segments back to the checkpoint, or to the log's beginning. It
// leaves the store alone unless the log has all that came after, and reaches as far as the store.
func rebuild(ctx context.Context, opt Options, latest *checkpoint.Manifest, damage error) error {
	at := opt.Store.Position()
	state, err := checkLog(ctx, opt)
	if err != nil && !errors.Is(err, stream.ErrBrokenLog) {
		return err
	}
	suffices := state.First <= 1 && at.Restores == 0
	if latest != nil {
		suffices = state.First <= latest.Seq+1
	}
	if err != nil || at.Log != state.ID || !suffices { // it is not wrapped, since starting anew would not mend it
		return fmt.Errorf("%s; no checkpoint and log can rebuild them, so put the file back or restore a backup", damage.Error())
	}
	opt.Log.Error().Err(damage).Msg("rebuilding the store from the checkpoint and the log")
	if latest != nil {
		return loadCheckpoint(ctx, opt, latest)
	}
	if err := opt.Store.Clear(); err != nil {
		return err
	}
	return opt.Store.Rebase(store.Position{Log: state.ID}, nil)
}
