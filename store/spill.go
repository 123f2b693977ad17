package store

import (
	"encoding/json"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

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
		h = head{Applied: h.Applied, Generation: w.store.newGeneration(c.Space)}
	}
	h.Bodies = slices.Sorted(slices.Values(c.Keep))
	for record := range c.Records {
		w.addRecord(c.Space, &h, record)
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

func (w *spill) addRecord(space string, h *head, record []byte) {
	w.set(numbered(partPrefix(recordKind, space, h.Generation), h.Records), record)
	h.Records++
	h.Bytes += len(record) + recordOverhead
}

func (w *spill) addLetters(letters []Letter) {
	for _, l := range letters {
		w.set(l.key(), slices.Concat([]byte(l.Subject+"\n"), l.Data))
	}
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
