package store

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/dgraph-io/badger/v4"
)

// Export writes the store as one commit left it, while others go on, and returns the
// position of that commit. attachments may be nil; it is read after that moment.
func (s *Store) Export(w io.Writer, attachments iter.Seq2[Attachment, error]) (Position, error) {
	return s.export(w, attachments, &exporter{heads: map[string]head{}})
}

// ExportBackup is Export for a store that will go on in another log. It leaves out what concerns
// only this one, and gives the position of the space that is furthest.
func (s *Store) ExportBackup(w io.Writer, attachments iter.Seq2[Attachment, error]) (Position, error) {
	return s.export(w, attachments, &exporter{heads: map[string]head{}, backup: true})
}

// exporter decides what an archive has of each key. Heads come before the position and the parts.
type exporter struct {
	backup   bool
	heads    map[string]head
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

func (s *Store) export(w io.Writer, attachments iter.Seq2[Attachment, error], e *exporter) (_ Position, err error) {
	sum := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(w, sum), 256<<10)
	write := func(parts ...[]byte) (err error) { // the writer keeps its first error
		for _, part := range parts {
			_ = binary.Write(out, binary.BigEndian, uint32(len(part)))
			_, err = out.Write(part)
		}
		return err
	}
	_, _ = out.WriteString(archiveMagic)
	err = s.scanItems(nil, nil, func(item *badger.Item) (bool, error) {
		key := string(item.Key())
		if !e.wants(key) {
			return true, nil
		}
		return true, s.value(item, func(stored []byte) error {
			value, err := e.convert(key, stored)
			return errors.Join(err, write(item.Key(), value))
		})
	})
	if attachments != nil && err == nil {
		for a, failure := range attachments {
			if err = failure; err == nil {
				err = write([]byte(attachmentPrefix+a.Name), a.Data)
			}
			if err != nil {
				break
			}
		}
	}
	if err == nil {
		err = errors.Join(write(nil), out.Flush())
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return e.at, err
}
