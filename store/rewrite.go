package store

import (
	"context"
	"errors"
	"iter"
	"slices"
)

// BeginRewrite starts to replace the records that a space has now by fewer that say the same.
// finish writes those while updates go on, adds the records of these updates, and switches over.
// It does nothing if an update replaces the records meanwhile.
func (s *Store) BeginRewrite(space string) (finish func(context.Context, iter.Seq[[]byte]) error) {
	r := &rewrite{store: s, space: space, old: s.head(space), next: head{Generation: s.newGeneration(space)}}
	return r.finish
}

type rewrite struct {
	store *Store
	space string
	old   head // its Records are those that next covers
	next  head
}

func (r *rewrite) finish(ctx context.Context, records iter.Seq[[]byte]) error {
	w := spill{store: r.store}
	defer w.discard()
	for record := range records {
		w.addRecord(r.space, &r.next, record)
		if ctx.Err() != nil { // the next start sweeps what was written
			return ctx.Err()
		}
	}
	// Updates wait only for what they have added during this first catching up.
	if err := errors.Join(r.catchUp(&w), w.commit()); err != nil {
		return err
	}
	unused, err := r.switchOver(&w)
	if err != nil {
		return err
	}
	return r.store.deleteAll(string(partPrefix(recordKind, r.space, unused)))
}

// switchOver returns the generation that the space does not use afterwards.
func (r *rewrite) switchOver(w *spill) (unused uint64, err error) {
	writer := r.store.writer(r.space)
	writer.Lock()
	defer writer.Unlock()
	now := r.store.head(r.space)
	if now.Generation != r.old.Generation {
		return r.next.Generation, nil
	}
	if err := r.catchUp(w); err != nil {
		return 0, err
	}
	r.next.Applied, r.next.Bodies = now.Applied, now.Bodies
	if err := w.finish(map[string]any{headPrefix + r.space: r.next}); err != nil {
		return 0, err
	}
	return r.store.swapHead(r.space, r.next).Generation, nil
}

// catchUp copies the records that updates have added.
func (r *rewrite) catchUp(w *spill) error {
	now := r.store.head(r.space)
	if now.Generation != r.old.Generation {
		return nil
	}
	prefix := partPrefix(recordKind, r.space, r.old.Generation)
	return r.store.scan(prefix, numbered(prefix, r.old.Records), func(_, record []byte) (bool, error) {
		if r.old.Records == now.Records {
			return false, nil
		}
		w.addRecord(r.space, &r.next, slices.Clone(record))
		r.old.Records++
		return true, nil
	})
}
