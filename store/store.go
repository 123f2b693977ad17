// Package store keeps the daemon's state in Badger: for each space a list of
// packed records, the bodies of its snapshots and how far it is applied; an outbox; and the
// position in the log that all spaces have reached. Vectors lie in segment files beside Badger's.
// It does not look inside what it keeps.
//
// A commit can be larger than a Badger transaction. So it first writes what
// nothing points to yet, and then switches the pointers and the position in one
// transaction. What a crash leaves unpointed is overwritten or swept.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/embedd/embedd/internal/vectors/segment"
)

// format is the version of the key layout and of everything stored under it.
// Each format only adds to the one before, so an older store opens as it is. Format 2 added a space's own
// mark, notes, further topics of letters, and further operations in records. Format 3 added letters
// that hold many refusals, segments, and further fields in records.
const format, oldestFormat = 3, 1

// Position is a place in one particular log.
type Position struct {
	Log  string    `json:"log"` // the log's identity
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"` // of the message at Seq, if that is known
	// Restores counts how often the store went on in another log than its own.
	Restores uint64 `json:"restores,omitempty"`
}

// Mark is a message of the log.
type Mark struct {
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time,omitzero"` // when it was stored, if that is known
}

// head points to what a space consists of.
type head struct {
	Applied    Mark     `json:"applied,omitzero"` // the space's last message, if Update stored it
	Generation uint64   `json:"generation"`
	Records    uint64   `json:"records"`
	Bytes      int      `json:"bytes"`
	Bodies     []uint64 `json:"bodies,omitempty"`
}

// Store is an open data folder. Any goroutine may use it, but for what Commit and Update say.
// Import and Rebase need it to themselves.
type Store struct {
	db *badger.DB

	mu       sync.Mutex // guards the next five, and is never held during a write
	position Position
	config   []byte
	heads    map[string]head
	writers  map[string]*spaceWriter
	segments map[string][]*segment.Segment

	switching sync.RWMutex // held for reading while the stored lists of segments may differ from those
	damage    error        // of the segments, when they were opened
	undeleted sync.Map     // the names of unlisted files that are still there

	writing          sync.RWMutex // held alone while Badger refuses writes, or collects
	collecting       sync.Mutex
	traffic, garbage atomic.Int64
	shed, collect    chan struct{}
	closing          chan struct{}
	close            func() error
}

func checkFormat(stored int) error {
	if stored < oldestFormat || stored > format {
		return fmt.Errorf("it has format %d, and this embedd reads formats up to %d; use the release that wrote it, or a later one", stored, format)
	}
	return nil
}

// open loads the store, which is empty if an import was cut short.
func (s *Store) open() error {
	importing := 0
	if err := errors.Join(os.MkdirAll(s.segmentFolder(), 0o700), s.getJSON(importingKey, &importing)); err != nil {
		return err
	}
	if importing != 0 {
		return s.Clear()
	}
	return s.load(nil)
}

// load reads the pointers, and deletes what nothing points to. fetch is that of openSegments.
func (s *Store) load(fetch func(segment.ID) ([]byte, error)) error {
	stored := format
	if err := s.getJSON(formatKey, &stored); err != nil {
		return err
	}
	if err := checkFormat(stored); err != nil {
		return err
	}
	if err := s.openSegments(fetch); err != nil {
		return err
	}
	if err := s.getJSON(positionKey, &s.position); err != nil {
		return err
	}
	if err := s.getJSON(configKey, (*json.RawMessage)(&s.config)); err != nil {
		return err
	}
	err := s.scan([]byte(headPrefix), nil, func(key, value []byte) (bool, error) {
		var h head
		err := json.Unmarshal(value, &h)
		s.heads[string(key[len(headPrefix):])] = h
		return true, err
	})
	if err != nil {
		return err
	}
	w := spill{store: s}
	defer w.discard()
	if err := w.finish(map[string]any{formatKey: format}); err != nil {
		return err
	}
	if err := s.finishRebase(); err != nil {
		return err
	}
	return s.sweep()
}

// getJSON leaves v alone if the key is missing.
func (s *Store) getJSON(key string, v any) error {
	return s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get([]byte(key))
		if errors.Is(err, badger.ErrKeyNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		return item.Value(func(value []byte) error { return json.Unmarshal(value, v) })
	})
}

// scan visits the keys with a prefix, from a key on if that is not nil, until
// visit returns false. Keys and values are valid only during the visit.
func (s *Store) scan(prefix, from []byte, visit func(key, value []byte) (bool, error)) error {
	return s.scanItems(prefix, from, func(item *badger.Item) (more bool, err error) {
		err = s.value(item, func(value []byte) (err error) {
			more, err = visit(item.Key(), value)
			return err
		})
		return more, err
	})
}

// value passes on a copy of an item's value, which is valid during the call. While the value itself is
// in use Badger locks its file, and all writes would wait for that once the file is full.
func (s *Store) value(item *badger.Item, use func([]byte) error) error {
	buffer, _ := valueBuffers.Get().(*[]byte)
	defer valueBuffers.Put(buffer)
	value, err := item.ValueCopy(*buffer)
	if err != nil {
		return err
	}
	*buffer = value
	s.touched(len(value))
	if len(value) == 0 { // Badger only logs that a value is damaged
		return fmt.Errorf("the value of the key %q is damaged", item.Key())
	}
	return use(value)
}

var valueBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (s *Store) scanItems(prefix, from []byte, visit func(*badger.Item) (bool, error)) error {
	return s.db.View(func(txn *badger.Txn) (err error) {
		it := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
		defer it.Close()
		more := true
		for it.Seek(from); more && err == nil && it.Valid(); it.Next() {
			more, err = visit(it.Item())
		}
		return err
	})
}

// Close releases the folder.
func (s *Store) Close() error { return s.close() }

// Position returns how far the log is applied in all spaces; for a new store, the zero value.
func (s *Store) Position() Position {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.position
}

// Config returns the JSON last committed as Commit.Config, or nil.
func (s *Store) Config() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.config
}

// Spaces returns the names of all spaces ever stored.
func (s *Store) Spaces() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.heads))
}

func (s *Store) head(space string) head {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.heads[space]
}

// Size returns the bytes that a space's records take.
func (s *Store) Size(space string) int { return s.head(space).Bytes }

// Applied returns the last message that Update stored for a space. It counts only if it lies
// beyond the Position.
func (s *Store) Applied(space string) Mark { return s.head(space).Applied }

// Note returns what was last stored under a name, or nil.
func (s *Store) Note(name string) (note []byte, err error) {
	err = s.getJSON(notePrefix+name, (*json.RawMessage)(&note))
	return note, err
}

// Records yields a space's records in order. Each is valid until the next.
func (s *Store) Records(space string) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		h, read, wanted := s.head(space), uint64(0), true
		err := s.scan(partPrefix(recordKind, space, h.Generation), nil, func(_, value []byte) (bool, error) {
			if read == h.Records {
				return false, nil
			}
			read, wanted = read+1, yield(value, nil)
			return wanted, nil
		})
		if err == nil && read < h.Records {
			err = fmt.Errorf("the store has only %d of %d records", read, h.Records)
		}
		if err != nil && wanted {
			yield(nil, err)
		}
	}
}

// ErrNoBody reports that a snapshot is not, or no longer, kept.
var ErrNoBody = errors.New("the store does not have that snapshot")

// Body returns the body of a snapshot.
func (s *Store) Body(space string, version uint64) (body []byte, err error) {
	err = s.scan(partPrefix(bodyKind, space, version), nil, func(_, value []byte) (bool, error) {
		body = append(body, value...)
		return true, nil
	})
	if err == nil && body == nil {
		err = ErrNoBody
	}
	return body, err
}
