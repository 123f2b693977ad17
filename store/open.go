package store

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/rs/zerolog"
)

// Open opens or creates the store in a folder, which it locks.
func Open(dir string, log zerolog.Logger) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("creating the data folder: %w", err)
	}
	opt := badger.DefaultOptions(dir).WithLogger(badgerLog{log}).WithSyncWrites(true).
		// Badger's defaults would take some 700 MB. Records go to its value log, since
		// compactions would copy them again and again, through hundreds of MB of buffers.
		WithMemTableSize(8 << 20).WithNumMemtables(2).WithNumCompactors(2).WithValueLogFileSize(32 << 20).WithValueThreshold(largeValue).
		WithCompression(options.None).WithBlockCacheSize(0).WithDetectConflicts(false).WithMetricsEnabled(false).
		WithChecksumVerificationMode(options.OnBlockRead).WithVerifyValueChecksum(true)
	db, err := badger.Open(opt)
	// A kill can leave empty files behind. Each attempt then repairs one and fails.
	for tries := 0; err != nil && strings.Contains(err.Error(), "Create a new file") && tries < 16; tries++ {
		db, err = badger.Open(opt)
	}
	if err != nil && strings.Contains(err.Error(), "directory lock") {
		return nil, fmt.Errorf("another embedd is using the data folder %s", dir)
	}
	if err != nil {
		return nil, fmt.Errorf("opening the store in %s: %w", dir, err)
	}
	s := &Store{db: db, heads: map[string]head{}, shed: make(chan struct{}, 1), collect: make(chan struct{}, 1), closing: make(chan struct{})}
	if err := s.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the store in %s: %w", dir, err), db.Close())
	}
	var chores sync.WaitGroup
	chores.Go(s.shedLoop)
	chores.Go(s.collectLoop)
	s.discarded(1) // what an earlier run left
	s.close = sync.OnceValue(func() error {
		close(s.closing)
		chores.Wait()
		return db.Close()
	})
	return s, nil
}

// badgerLog passes on Badger's warnings; the rest is routine.
type badgerLog struct{ zerolog.Logger }

func (l badgerLog) Errorf(format string, args ...any)   { say(l.Error(), format, args) }
func (l badgerLog) Warningf(format string, args ...any) { say(l.Warn(), format, args) }
func (l badgerLog) Infof(format string, args ...any)    { say(l.Trace(), format, args) }
func (l badgerLog) Debugf(format string, args ...any)   { say(l.Trace(), format, args) }

func say(e *zerolog.Event, format string, args []any) {
	e.Str("from", "badger").Msgf(strings.TrimSpace(format), args...)
}
