package upkeep

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Backup writes an archive with all that the log has acknowledged so far, and the
// files of the kept snapshots.
func (u *Upkeep) Backup(ctx context.Context, w io.Writer) error {
	u.backups.Add(1)
	defer u.backups.Add(-1)
	if !u.Capacity.DiskShort() { // the log may then not be applied for long
		if err := u.Engine.AwaitFloor(ctx, u.Engine.LogEnd(ctx)); err != nil {
			return err
		}
	}
	if err := u.Engine.Save(); err != nil {
		return err
	}
	_, err := u.Store.ExportBackup(w, u.snapshotFiles(ctx))
	return err
}

func (u *Upkeep) snapshotFiles(ctx context.Context) iter.Seq2[store.Attachment, error] {
	return func(yield func(store.Attachment, error) bool) {
		objects, err := u.Snapshots.List(ctx)
		if err != nil {
			yield(store.Attachment{}, err)
			return
		}
		for _, name := range objects {
			if !strings.HasSuffix(name, ".parquet") {
				continue
			}
			data, err := u.Snapshots.Get(ctx, name)
			if errors.Is(err, stream.ErrNoObject) {
				continue
			}
			if !yield(store.Attachment{Name: name, Data: data}, err) {
				return
			}
		}
	}
}

// Checkpoint writes one, without the nodes that were deleted so far.
func (u *Upkeep) Checkpoint(ctx context.Context) error {
	if err := u.Engine.Erase(ctx); err != nil {
		return err
	}
	if err := u.Engine.Save(); err != nil {
		return err
	}
	freed := u.bodyBytes.Load()
	m, err := checkpoint.Write(ctx, u.Store, u.Work, u.versionsUpTo(u.Store.Position().Seq))
	if err != nil {
		return err
	}
	u.bodyBytes.Add(-freed)
	u.Log.Info().Uint64("seq", m.Seq).Int64("bytes", m.Bytes).Msg("checkpoint")
	return nil
}

// versionsUpTo returns, by space, the last version that is known to have taken effect up to a position.
func (u *Upkeep) versionsUpTo(seq uint64) map[string]uint64 {
	versions := map[string]uint64{}
	for _, name := range u.Store.Spaces() { // with those that were dropped
		r := u.Engine.Read(name)
		for _, kept := range r.Kept() {
			if kept.AppliedSeq <= seq {
				versions[name] = kept.Version
			}
		}
		if u.Store.Applied(name).Seq <= seq && r.Lineage().Parent > 0 { // it was read first, so its view is no later
			versions[name] = r.Lineage().Parent
		}
	}
	return versions
}
