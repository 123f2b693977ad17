package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// Commit is all that applying the log up to a position has changed.
type Commit struct {
	Position Position
	Config   []byte // JSON; nil keeps it
	Changes  []Change
	Letters  []Letter
}

// Change is what has changed in one space.
type Change struct {
	Space string
	// Records follow the space's records, or replace them all if Replace is set.
	Records iter.Seq[[]byte]
	Replace bool
	// Bodies are new snapshots by version. Only the versions in Keep remain.
	Bodies map[uint64][]byte
	Keep   []uint64
}

const (
	// pieceSize is that of a piece of a body.
	pieceSize = 512 << 10
	// recordOverhead is about what Badger adds to a record.
	recordOverhead = 64
)

// Commit makes a commit durable, whole or not at all. It owns the slices until
// it returns. After an error the store must be closed.
func (s *Store) Commit(c Commit) error {
	ahead := spill{store: s}
	defer ahead.discard()
	heads := map[string]head{}
	var untidy []string
	for _, change := range c.Changes {
		old := s.heads[change.Space]
		heads[change.Space] = ahead.write(old, change)
		if change.Replace || !slices.Equal(old.Bodies, change.Keep) {
			untidy = append(untidy, change.Space)
		}
	}
	for _, l := range c.Letters {
		ahead.set(l.key(), slices.Concat([]byte(l.Subject+"\n"), l.Data))
	}
	pointers := map[string]any{positionKey: c.Position}
	if c.Config != nil {
		pointers[configKey] = json.RawMessage(c.Config)
	}
	for space, h := range heads {
		pointers[headPrefix+space] = h
	}
	if err := ahead.finish(pointers); err != nil {
		return fmt.Errorf("committing to the store: %w", err)
	}
	s.position = c.Position
	maps.Copy(s.heads, heads)
	if c.Config != nil {
		s.config = c.Config
	}
	for _, space := range untidy {
		if err := s.sweep(space + "/"); err != nil {
			return fmt.Errorf("tidying the store: %w", err)
		}
	}
	return nil
}

// spill writes through as many transactions as it takes, and keeps the first error.
type spill struct {
	store *Store
	txn   *badger.Txn
	size  int // of the open transaction
	err   error
}

// spillSize ends a transaction well below Badger's limit, 15% of a memtable, so
// that the pointers of a commit always fit beside what is left.
const spillSize = 1 << 20

// weight returns about what a write counts toward that limit, and toward spillSize.
// Large values count for little in Badger, and small ones are made to count double.
func weight(key, value []byte) int {
	if size := len(key) + len(value) + recordOverhead; len(value) < largeValue {
		return 2 * size
	}
	return len(value)
}

// largeValue is the size from which Badger keeps a value in its value log.
const largeValue = 2 << 10

func (w *spill) discard() {
	if w.txn != nil {
		w.txn.Discard()
	}
}

// put adds to the open transaction. A nil value deletes the key.
func (w *spill) put(key, value []byte) {
	if w.err != nil {
		return
	}
	if w.txn == nil {
		w.txn, w.size = w.store.db.NewTransaction(true), 0
	}
	if w.size += weight(key, value); value == nil {
		w.err = w.txn.Delete(key)
	} else {
		w.err = w.txn.Set(key, value)
	}
}

// set is put for a write that need not be in the same transaction as the next.
func (w *spill) set(key, value []byte) {
	if w.put(key, value); w.size > spillSize {
		w.err = w.commit()
	}
}

func (w *spill) commit() error {
	if w.err == nil && w.txn != nil {
		w.store.writing.RLock()
		defer w.store.writing.RUnlock()
		w.store.touched(w.size)
		w.err, w.txn, w.size = w.txn.Commit(), nil, 0
	}
	return w.err
}

// write stores a change where the old head does not point, and returns the new one.
func (w *spill) write(h head, c Change) head {
	if c.Replace {
		h = head{Generation: h.Generation + 1}
	}
	h.Bodies = c.Keep
	prefix := partPrefix(recordKind, c.Space, h.Generation)
	for record := range c.Records {
		w.set(numbered(prefix, h.Records), record)
		h.Records, h.Bytes = h.Records+1, h.Bytes+len(record)+recordOverhead
	}
	for _, version := range c.Keep {
		for i, body := uint64(0), c.Bodies[version]; len(body) > 0; i++ {
			size := min(len(body), pieceSize)
			w.set(numbered(partPrefix(bodyKind, c.Space, version), i), body[:size])
			body = body[size:]
		}
	}
	return h
}

// finish commits the pointers in one transaction. For a small commit that is the
// only one, and costs one sync.
func (w *spill) finish(pointers map[string]any) error {
	for key, v := range pointers {
		value, err := json.Marshal(v)
		if err != nil {
			return err
		}
		w.put([]byte(key), value)
	}
	return w.commit()
}

// sweep deletes the records and bodies that no head points to, in the spaces
// whose name and slash start with prefix.
func (s *Store) sweep(prefix string) error {
	w, bytes := spill{store: s}, int64(0)
	defer func() { w.discard(); s.discarded(bytes) }()
	err := s.scanItems([]byte(partsPrefix+prefix), nil, func(item *badger.Item) (bool, error) {
		if !pointedTo(s.heads, item.Key()) {
			w.set(item.KeyCopy(nil), nil)
			bytes += item.EstimatedSize()
		}
		return true, nil
	})
	return errors.Join(err, w.commit())
}
