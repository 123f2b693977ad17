package store

import (
	"errors"
	"runtime"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/embedd/embedd/internal/base/disk"
)

const (
	// shedAfter is the bytes written or read after which Badger's mapped files, which
	// would otherwise all stay resident, are let go.
	shedAfter = 24 << 20
	// Deleted records are collected after this many bytes of them, or this long.
	collectAfter = 64 << 20
	collectEvery = 10 * time.Minute
)

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// touched counts bytes that went through Badger's files.
func (s *Store) touched(bytes int) {
	if s.traffic.Add(int64(bytes)) > shedAfter {
		nudge(s.shed)
	}
}

// discarded counts bytes that were deleted.
func (s *Store) discarded(bytes int64) {
	if s.garbage.Add(bytes) > collectAfter {
		nudge(s.collect)
	}
}

// Bytes returns the disk that the store takes.
func (s *Store) Bytes() int64 { return disk.Used(s.db.Opts().Dir) }

func (s *Store) shedLoop() {
	for {
		select {
		case <-s.closing:
			return
		case <-s.shed:
			s.traffic.Store(0)
			disk.Shed(s.db.Opts().Dir, ".vlog", ".sst")
		}
	}
}

func (s *Store) collectLoop() {
	for {
		select {
		case <-s.closing:
			return
		case <-s.collect:
		case <-time.After(collectEvery):
		}
		if s.garbage.Load() == 0 {
			continue
		}
		if err := s.Collect(); err != nil {
			s.db.Opts().Logger.Warningf("collecting deleted records: %v", err)
		}
	}
}

// Collect frees the disk that deleted records and segments take. The store does so by itself
// from time to time; commits wait for a moment.
func (s *Store) Collect() error {
	s.collecting.Lock()
	defer s.collecting.Unlock()
	s.garbage.Store(0)
	runtime.GC() // which ends the mappings of deleted segments
	for name := range s.undeleted.Range {
		s.undeleted.Delete(name)
		s.removeSegment(name.(string))
	}
	err := s.compact()
	for err == nil {
		err = s.rewriteOne()
		nudge(s.shed)
	}
	if errors.Is(err, badger.ErrNoRewrite) {
		return nil
	}
	return err
}

// rewriteOne collects one file of values. Badger reads its memtable's version meanwhile
// without a lock, so no commit may run.
func (s *Store) rewriteOne() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.db.RunValueLogGC(0.4)
}

// compact makes Badger count its garbage, which it otherwise does only after many
// keys. Dropping a prefix is its one way to flush the memtable.
func (s *Store) compact() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	key := []byte(flushKey)
	if err := s.db.Update(func(txn *badger.Txn) error { return txn.Set(key, nil) }); err != nil {
		return err
	}
	if err := s.db.DropPrefix(key); err != nil {
		return err
	}
	return s.db.Flatten(1)
}
