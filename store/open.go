package store

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// Open opens or creates the store in a folder, which it locks. It verifies the
// checksums of all that is stored, and refuses a damaged store with the remedy. Damage to
// segments is left to CheckSegments.
func Open(dir string, log zerolog.Logger) (*Store, error) {
	db, err := openVerified(dir, log)
	if err != nil {
		return nil, err
	}
	s := &Store{db: db, heads: map[string]head{}, shed: make(chan struct{}, 1), collect: make(chan struct{}, 1), closing: make(chan struct{})}
	s.segments = map[string][]*segment.Segment{}
	if err := s.open(); err != nil {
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

const remedy = "move that folder out of the data folder and start again, which rebuilds it from the checkpoint and the log, or restore a backup"

func damaged(dir string, cause error) error {
	return fmt.Errorf("the store in %s is damaged: %w; %s", dir, cause, remedy)
}

// openVerified opens Badger, unless its files are damaged.
func openVerified(dir string, log zerolog.Logger) (*badger.DB, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("creating the data folder: %w", err)
	}
	logger := &badgerLog{log: log}
	opt := badgerOptions(dir).WithLogger(logger)
	// Badger panics on a damaged table, in a goroutine of its own, so tables go first.
	if err := verifyTables(opt); errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("opening the store in %s: %w; run embedd as the user who owns it", dir, err)
	} else if err != nil {
		return nil, damaged(dir, err)
	}
	db, err := openBadger(opt)
	if err != nil {
		return nil, err
	}
	if err := verifyValues(db); err != nil {
		return nil, errors.Join(damaged(dir, err), db.Close())
	}
	logger.opened.Store(true)
	return db, nil
}

func badgerOptions(dir string) badger.Options {
	return badger.DefaultOptions(dir).WithSyncWrites(true).
		// Badger's defaults would take some 700 MB. Records go to its value log, since
		// compactions would copy them again and again, through hundreds of MB of buffers.
		WithMemTableSize(8 << 20).WithNumMemtables(2).WithNumCompactors(2).WithValueLogFileSize(32 << 20).WithValueThreshold(largeValue).
		WithCompression(options.None).WithBlockCacheSize(0).WithDetectConflicts(false).WithMetricsEnabled(false).
		WithChecksumVerificationMode(options.OnBlockRead).WithVerifyValueChecksum(true)
}

// openBadger tells Badger's errors apart by their text, since they wrap no cause.
func openBadger(opt badger.Options) (*badger.DB, error) {
	db, err := badger.Open(opt)
	// A kill can leave empty files behind. Each attempt then repairs one and fails.
	for tries := 0; err != nil && strings.Contains(err.Error(), "Create a new file") && tries < 16; tries++ {
		db, err = badger.Open(opt)
	}
	switch {
	case err == nil:
		return db, nil
	case strings.Contains(err.Error(), "Another process is using"):
		return nil, fmt.Errorf("another embedd is using the data folder %s", opt.Dir)
	default:
		return nil, fmt.Errorf("opening the store in %s: %w; if it is damaged, %s", opt.Dir, err, remedy)
	}
}

// verifyTables checks the tables that the manifest lists, one at a time. A table is
// listed only while it is whole, so what a kill leaves half written is not looked at.
func verifyTables(opt badger.Options) error {
	listed, err := listedTables(opt)
	if err != nil {
		return err
	}
	for _, id := range listed {
		fault := verifyTable(opt, id)
		if fault == nil {
			continue
		}
		// The folder is not locked yet, and a running daemon may have retired the table.
		stillListed, err := listedTables(opt)
		if err != nil {
			return err
		}
		if slices.Contains(stillListed, id) {
			return fault
		}
	}
	return nil
}

// listedTables returns the ids of the tables in Badger's manifest.
func listedTables(opt badger.Options) ([]uint64, error) {
	file, err := os.Open(filepath.Join(opt.Dir, badger.ManifestFilename))
	if errors.Is(err, fs.ErrNotExist) && !hasTables(opt.Dir) {
		return nil, nil // a new store
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	manifest, _, err := badger.ReplayManifestFile(file, opt.ExternalMagicVersion, opt)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", badger.ManifestFilename, err)
	}
	return slices.Sorted(maps.Keys(manifest.Tables)), nil
}

func hasTables(dir string) bool {
	names, _ := fs.Glob(os.DirFS(dir), "*.sst") // the pattern is valid
	return len(names) > 0
}

func verifyTable(opt badger.Options, id uint64) (err error) {
	data, err := os.ReadFile(table.NewFilename(id, opt.Dir))
	if err != nil {
		return err
	}
	fault := fmt.Errorf("%s is cut short or altered", table.IDToFilename(id))
	defer func() { // Badger trusts the lengths that a table states
		if recover() != nil {
			err = fault
		}
	}()
	t, err := table.OpenInMemoryTable(data, id, &table.Options{BlockSize: opt.BlockSize, ChkMode: options.OnBlockRead})
	if err != nil || t.VerifyChecksum() != nil {
		return fault
	}
	return nil
}

// verifyValues reads the value of every key, which has Badger verify its checksum.
// Values are synced before their keys, so a kill leaves no key without its value.
func verifyValues(db *badger.DB) error {
	txn := db.NewTransaction(false)
	defer txn.Discard()
	it := txn.NewIterator(badger.IteratorOptions{})
	defer it.Close()
	resident := 0
	for it.Rewind(); it.Valid(); it.Next() {
		item := it.Item()
		err := item.Value(func(value []byte) error {
			resident += len(value)
			// Badger gives no error for a value that it cannot read, but an empty value.
			if len(value) == 0 && item.ValueSize() > 0 {
				return fmt.Errorf("the .vlog file with the value of %q is missing, cut short or altered", item.Key())
			}
			return nil
		})
		if err != nil {
			return err
		}
		if resident > shedAfter {
			disk.Shed(db.Opts().Dir, ".vlog", ".sst")
			resident = 0
		}
	}
	return nil
}

// badgerLog passes on Badger's warnings; the rest is routine.
type badgerLog struct {
	log zerolog.Logger
	// Until the store is opened, Badger's errors only repeat what Open repairs or returns.
	opened atomic.Bool
}

func (l *badgerLog) Errorf(format string, args ...any) {
	if l.opened.Load() {
		say(l.log.Error(), format, args)
	} else {
		say(l.log.Debug(), format, args)
	}
}

func (l *badgerLog) Warningf(format string, args ...any) { say(l.log.Warn(), format, args) }
func (l *badgerLog) Infof(format string, args ...any)    { say(l.log.Trace(), format, args) }
func (l *badgerLog) Debugf(format string, args ...any)   { say(l.log.Trace(), format, args) }

func say(e *zerolog.Event, format string, args []any) {
	e.Str("from", "badger").Msgf(strings.TrimSpace(format), args...)
}
