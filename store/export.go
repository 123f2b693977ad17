package store

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/dgraph-io/badger/v4"

	"github.com/embedd/embedd/internal/vectors/segment"
)

// Export writes the store as one commit left it, while others go on. It returns the position
// of that commit, and the segments that the archive names and does not hold.
func (s *Store) Export(w io.Writer) (Position, []*segment.Segment, error) {
	e := &exporter{heads: map[string]head{}}
	err := s.export(w, e, func(func(key, value []byte) error) error { return nil })
	return e.at, slices.Concat(slices.Collect(maps.Values(e.segments))...), err
}

// ExportBackup is Export for a store that will go on in another log. It leaves out what concerns only
// this one, and gives the position of the space that is furthest. The archive holds the segments,
// and some attachments, which are read after that moment.
func (s *Store) ExportBackup(w io.Writer, attachments iter.Seq2[Attachment, error]) (Position, error) {
	e := &exporter{heads: map[string]head{}, backup: true}
	err := s.export(w, e, func(write func(key, value []byte) error) error {
		for space, segments := range e.segments {
			for _, each := range segments {
				data, err := each.Bytes()
				if err != nil {
					return inSpace(space, err)
				}
				if err := write(numbered([]byte(filePrefix), uint64(each.ID)), data); err != nil {
					return err
				}
			}
		}
		for a, err := range attachments {
			if err == nil {
				err = write([]byte(attachmentPrefix+a.Name), a.Data)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	return e.at, err
}

// exporter decides what an archive has of each key. Heads come before the position and the parts.
type exporter struct {
	backup   bool
	heads    map[string]head
	segments map[string][]*segment.Segment
	furthest Mark
	at       Position
}

func (e *exporter) wants(key string) bool {
	switch {
	case strings.HasPrefix(key, partsPrefix):
		return pointedTo(e.heads, []byte(key))
	case strings.HasPrefix(key, notePrefix), strings.HasPrefix(key, outboxPrefix):
		return !e.backup
	}
	return key != flushKey
}

func (e *exporter) convert(key string, value []byte) ([]byte, error) {
	space, isHead := strings.CutPrefix(key, headPrefix)
	switch {
	case isHead:
		var h head
		if err := json.Unmarshal(value, &h); err != nil {
			return nil, err
		}
		if e.backup {
			if h.Applied.Seq > e.furthest.Seq {
				e.furthest = h.Applied
			}
			h.Applied = Mark{}
		}
		e.heads[space] = h
		return json.Marshal(h)
	case key == positionKey:
		if err := json.Unmarshal(value, &e.at); err != nil {
			return nil, err
		}
		if e.furthest.Seq > e.at.Seq {
			e.at.Seq, e.at.Time = e.furthest.Seq, e.furthest.Time
		}
		return json.Marshal(e.at)
	}
	return value, nil
}

// export writes an archive of the store's keys, and then of what more writes.
func (s *Store) export(w io.Writer, e *exporter, more func(write func(key, value []byte) error) error) error {
	sum := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(w, sum), 256<<10)
	sized := func(part []byte) error { // the writer keeps its first error
		_ = binary.Write(out, binary.BigEndian, uint32(len(part)))
		_, err := out.Write(part)
		return err
	}
	write := func(key, value []byte) error { return cmp.Or(sized(key), sized(value)) }
	_, _ = out.WriteString(archiveMagic)
	s.switching.Lock() // until the scan has its moment, so that these are the segments that it lists
	e.segments = s.allSegments()
	release := sync.OnceFunc(s.switching.Unlock)
	defer release()
	err := s.scanItems(nil, nil, func(item *badger.Item) (bool, error) {
		release()
		key := string(item.Key())
		if !e.wants(key) {
			return true, nil
		}
		return true, s.value(item, func(stored []byte) error {
			value, err := e.convert(key, stored)
			return errors.Join(err, write(item.Key(), value))
		})
	})
	if err == nil {
		err = more(write)
	}
	if err == nil {
		err = errors.Join(sized(nil), out.Flush())
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return err
}
