package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/dgraph-io/badger/v4"

	"github.com/embedd/embedd/internal/vectors/segment"
)

// Commit moves the position that all spaces have reached.
type Commit struct {
	Position Position
	Config   []byte // JSON; nil keeps it
	// Notes are small JSON values to keep by name.
	Notes map[string][]byte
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
	// Segments are all that the space has afterwards. The new ones are written, and the others are deleted.
	Segments []*segment.Segment
}

const (
	// pieceSize is that of a piece of a body.
	pieceSize = 512 << 10
	// recordOverhead is about what Badger adds to a record.
	recordOverhead = 64
)

// Commit makes a commit durable, whole or not at all. Its notes must be few, some hundreds at most.
// One goroutine at a time may call it. After an error the store must be closed.
func (s *Store) Commit(c Commit) error {
	w := spill{store: s}
	defer w.discard()
	pointers := notePointers(c.Notes)
	pointers[positionKey] = c.Position
	if c.Config != nil {
		pointers[configKey] = json.RawMessage(c.Config)
	}
	if err := w.finish(pointers); err != nil {
		return fmt.Errorf("committing to the store: %w", err)
	}
	s.mu.Lock()
	s.position = c.Position
	if c.Config != nil {
		s.config = c.Config
	}
	s.mu.Unlock()
	return nil
}

// Update is a commit that leaves the store's position alone.
type Update struct {
	// Change, if not nil, brings one space up to the message Applied.
	Change  *Change
	Applied Mark
	// Letters are put in the outbox, and Sent are taken out.
	Letters, Sent []Letter
	Notes         map[string][]byte
}

// Update makes an update durable: its change and notes whole or not at all, and its letters no
// later. Updates of different spaces run side by side, and share their syncs. After an error
// the store must be closed.
func (s *Store) Update(u Update) error {
	w := spill{store: s}
	defer w.discard()
	w.addLetters(u.Letters)
	for _, l := range u.Sent {
		w.set(l.key(), nil)
		s.discarded(int64(len(l.Data) + recordOverhead))
	}
	pointers := notePointers(u.Notes)
	if u.Change == nil {
		return w.finish(pointers)
	}
	space := u.Change.Space
	writer := s.writer(space)
	writer.Lock()
	defer writer.Unlock()
	var segments []*segment.Segment
	var err error
	var files sync.WaitGroup
	write := func() { segments, err = s.writeSegments(space, u.Change.Segments) }
	if slices.ContainsFunc(u.Change.Segments, func(each *segment.Segment) bool { return !each.Mapped() }) {
		files.Go(write)
	} else {
		write()
	}
	h := w.write(s.head(space), *u.Change)
	h.Applied = u.Applied
	pointers[headPrefix+space] = h
	if files.Wait(); err == nil {
		err = s.switchSegments(&w, pointers, space, segments)
	}
	if err != nil {
		return fmt.Errorf("committing to the store: %w", err)
	}
	return s.deleteReplaced(space, s.swapHead(space, h), h)
}

func notePointers(notes map[string][]byte) map[string]any {
	pointers := map[string]any{}
	for name, note := range notes {
		pointers[notePrefix+name] = json.RawMessage(note)
	}
	return pointers
}

// spaceWriter is locked while a space's head is being changed.
type spaceWriter struct {
	sync.Mutex
	generation uint64 // the last that was handed out; Store.mu guards it
}

func (s *Store) writer(space string) *spaceWriter {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writers == nil {
		s.writers = map[string]*spaceWriter{}
	}
	if s.writers[space] == nil {
		s.writers[space] = &spaceWriter{}
	}
	return s.writers[space]
}

// newGeneration returns a number under which nobody else writes records of the space.
func (s *Store) newGeneration(space string) uint64 {
	writer := s.writer(space)
	s.mu.Lock()
	defer s.mu.Unlock()
	writer.generation = max(writer.generation, s.heads[space].Generation) + 1
	return writer.generation
}

// swapHead follows the commit of a head, and returns the one before.
func (s *Store) swapHead(space string, next head) head {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.heads[space]
	s.heads[space] = next
	return old
}

// deleteReplaced deletes the records and bodies that an old head pointed to, and the next does not.
func (s *Store) deleteReplaced(space string, old, next head) (err error) {
	if old.Generation != next.Generation {
		err = s.deleteAll(string(partPrefix(recordKind, space, old.Generation)))
	}
	for _, version := range old.Bodies {
		if _, kept := slices.BinarySearch(next.Bodies, version); !kept && err == nil {
			err = s.deleteAll(string(partPrefix(bodyKind, space, version)))
		}
	}
	if err != nil {
		return fmt.Errorf("tidying the store: %w", err)
	}
	return nil
}

// sweep deletes the records and bodies that no head points to. Nothing else may write meanwhile.
func (s *Store) sweep() error {
	w := spill{store: s}
	defer w.discard()
	err := s.scanItems([]byte(partsPrefix), nil, func(item *badger.Item) (bool, error) {
		if !pointedTo(s.heads, item.Key()) {
			w.set(item.KeyCopy(nil), nil)
			s.discarded(item.EstimatedSize())
		}
		return true, nil
	})
	return errors.Join(err, w.commit())
}
