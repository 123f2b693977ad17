package store

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/embedd/embedd/internal/vectors/segment"
)

// An archive is a store in one file, for a backup or a checkpoint. After the magic
// come keys and values, each after its length in four bytes, big-endian; then an empty
// key, and the SHA-256 of all before it. A backup holds the segments, and a checkpoint only names them.
const archiveMagic = "embedd-archive-1\n"

// backupFormatKey holds the format of a backup of format 2, whose formatKey says 1.
const backupFormatKey = "!format"

// maxEntry bounds a key or a value.
const maxEntry = 64 << 20

// ErrDamagedArchive marks a file that is not what Export wrote.
var ErrDamagedArchive = errors.New("the file is damaged or cut short")

// Attachment is a file that an archive carries beside the store's own data.
type Attachment struct {
	Name string
	Data []byte
}

// readArchive visits the entries, which are sound only if it then returns nil.
func readArchive(r io.Reader, visit func(key, value []byte) error) error {
	sum, buffered := sha256.New(), bufio.NewReaderSize(r, 256<<10)
	in := io.TeeReader(buffered, sum)
	magic := make([]byte, len(archiveMagic))
	if _, err := io.ReadFull(in, magic); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	} else if !bytes.HasPrefix(magic, []byte("embedd-archive-")) {
		return errors.New("the file is no embedd backup")
	} else if string(magic) != archiveMagic {
		return fmt.Errorf("the file is of the kind %q, which is newer than this embedd, or damaged", bytes.TrimSpace(magic))
	}
	var failure error
	next := func(size uint32) []byte {
		if failure != nil || size > maxEntry {
			failure = errors.Join(failure, ErrDamagedArchive)
			return nil
		}
		var data bytes.Buffer // grows with what is there, whatever the size claims
		data.Grow(int(min(size, 1<<20)) + bytes.MinRead)
		if _, failure = io.CopyN(&data, in, int64(size)); errors.Is(failure, io.EOF) {
			failure = ErrDamagedArchive
		}
		return data.Bytes()
	}
	sized := func() []byte {
		if size := next(4); failure == nil {
			return next(binary.BigEndian.Uint32(size))
		}
		return nil
	}
	for key := sized(); len(key) > 0 && failure == nil; key = sized() {
		if value := sized(); failure == nil {
			failure = visit(key, value)
		}
	}
	if want := sum.Sum(nil); failure == nil && (!bytes.Equal(next(sha256.Size), want) || buffered.Buffered() > 0) {
		return ErrDamagedArchive
	}
	return failure
}

// CheckArchive reads an archive to its end, and returns its position if it is sound.
func CheckArchive(r io.Reader) (at Position, err error) {
	stored := 0
	err = readArchive(r, func(key, value []byte) error {
		isFormat := string(key) == formatKey || string(key) == backupFormatKey // the latter comes last
		if string(key) == positionKey && json.Unmarshal(value, &at) != nil || isFormat && json.Unmarshal(value, &stored) != nil {
			return ErrDamagedArchive
		}
		return nil
	})
	if err == nil {
		err = checkFormat(stored)
	}
	return at, err
}

// Import replaces all that the store holds by an archive. It gets the segments that neither that nor
// the store has from fetch, which may be nil. After an error, or a crash meanwhile, the store is
// empty when it is next opened.
func (s *Store) Import(r io.Reader, fetch func(segment.ID) ([]byte, error)) error {
	return s.replace(fetch, func(w *spill) error {
		return readArchive(r, func(key, value []byte) error {
			if string(key) == backupFormatKey {
				key = []byte(formatKey)
			}
			if len(value) == 0 || len(key) > 1024 || key[0] == '!' {
				return ErrDamagedArchive
			}
			if id, isFile := bytes.CutPrefix(key, []byte(filePrefix)); isFile && len(id) == 8 {
				return segment.Save(s.segmentFolder(), segment.ID(binary.BigEndian.Uint64(id)), value)
			}
			w.set(key, value)
			return w.err
		})
	})
}

// Clear deletes all that the store holds.
func (s *Store) Clear() error { return s.replace(nil, func(*spill) error { return nil }) }

// replace deletes all keys, and has others written. A mark says that this is under way.
func (s *Store) replace(fetch func(segment.ID) ([]byte, error), write func(*spill) error) error {
	w := spill{store: s}
	defer w.discard()
	w.put([]byte(importingKey), []byte("1"))
	if err := errors.Join(w.commit(), s.deleteAll("")); err != nil {
		return err
	}
	s.position, s.config, s.heads = Position{}, nil, map[string]head{}
	s.segments, s.damage = map[string][]*segment.Segment{}, nil
	s.undeleted.Clear()
	if err := errors.Join(write(&w), w.commit()); err != nil {
		return err
	}
	if err := errors.Join(s.load(fetch), s.damage); err != nil {
		return err
	}
	if err := segment.Sync(s.segmentFolder(), slices.Concat(slices.Collect(maps.Values(s.segments))...)); err != nil {
		return err
	}
	w.put([]byte(importingKey), nil)
	return w.commit()
}

func (s *Store) deleteAll(prefix string) error {
	w := spill{store: s}
	defer w.discard()
	err := s.scanItems([]byte(prefix), nil, func(item *badger.Item) (bool, error) {
		if key := string(item.Key()); key != importingKey && key != flushKey {
			w.set(item.KeyCopy(nil), nil)
			s.discarded(item.EstimatedSize())
		}
		return true, nil
	})
	return errors.Join(err, w.commit())
}

// Detach hands over the attachments that an import brought, and then deletes them.
func (s *Store) Detach(take func(Attachment) error) error {
	err := s.scan([]byte(attachmentPrefix), nil, func(key, value []byte) (bool, error) {
		return true, take(Attachment{string(key[len(attachmentPrefix):]), value})
	})
	if err != nil {
		return err
	}
	return s.deleteAll(attachmentPrefix)
}
