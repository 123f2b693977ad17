package livemap

import (
	"compress/gzip"
	"encoding/gob"
	"errors"
	"fmt"
	"io"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/space"
)

// A saved map is gob values within gzip, whose checksum covers them: a header, each kept version, the
// space's records as the daemon's store has them, and an empty record. The format has the store's number.
const (
	magic  = "embedd-livemap"
	format = 3
)

type header struct {
	Magic    string
	Format   int
	Seq      uint64
	Versions int
}

type savedVersion struct {
	Number uint64
	Body   []byte
	IDs    []string
}

// Save writes the whole map as it is now, with its settings and its kept snapshots. Events and queries go
// on meanwhile. Every later release of embedd can load it.
func (m *Map) Save(w io.Writer) error {
	m.applying.Lock()
	at, dump := m.shown.Load(), m.space.Dump()
	m.applying.Unlock()

	zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
	out := gob.NewEncoder(zipped)
	if err := out.Encode(header{Magic: magic, Format: format, Seq: at.seq, Versions: len(at.Kept())}); err != nil {
		return err
	}
	for _, kept := range at.Kept() {
		v := at.versions[kept.Version]
		body, err := v.MarshalBinary()
		if err == nil {
			err = out.Encode(savedVersion{Number: v.Number, Body: body, IDs: v.ids})
		}
		if err != nil {
			return err
		}
	}
	for record := range dump.Records() {
		if err := out.Encode(record); err != nil {
			return err
		}
	}
	return errors.Join(out.Encode([]byte{}), zipped.Close())
}

// Load reads what Save wrote, to its end. The map goes on exactly as the saved one would have.
func Load(r io.Reader) (*Map, error) {
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return nil, fmt.Errorf("livemap: this is not a saved map: %w", err)
	}
	in, h := gob.NewDecoder(unzipped), header{}
	if in.Decode(&h) != nil || h.Magic != magic {
		return nil, errors.New("livemap: this is not a saved map, or its start is damaged")
	}
	if h.Format > format {
		return nil, fmt.Errorf("livemap: the map has the format %d, and this release reads up to %d; use a later one", h.Format, format)
	}
	versions, records, err := read(in, h)
	if err == nil {
		_, err = io.Copy(io.Discard, unzipped) // the checksum comes last
	}
	var m *Map
	if err == nil {
		m, err = rebuild(h, versions, records)
	}
	if err != nil {
		return nil, fmt.Errorf("livemap: the saved map is damaged or cut short: %w", err)
	}
	return m, nil
}

func read(in *gob.Decoder, h header) (versions map[uint64]savedVersion, records [][]byte, err error) {
	versions = map[uint64]savedVersion{}
	for range h.Versions {
		var v savedVersion
		if err := in.Decode(&v); err != nil {
			return nil, nil, err
		}
		versions[v.Number] = v
	}
	for {
		var record []byte
		if err := in.Decode(&record); err != nil || len(record) == 0 {
			return versions, records, err
		}
		records = append(records, record)
	}
}

func rebuild(h header, saved map[uint64]savedVersion, records [][]byte) (*Map, error) {
	each := func(yield func([]byte, error) bool) {
		for k := 0; k < len(records) && yield(records[k], nil); k++ {
			records[k] = nil
		}
	}
	s, err := space.Load(api.DefaultSpace, config, each, func(number uint64) ([]byte, error) { return saved[number].Body, nil })
	if err != nil {
		return nil, err
	}
	if h.Format < format { // it comes under today's rules and defaults, as a daemon's spaces do by its config
		if err := s.Reconfigure(h.Seq, config, nil); err != nil {
			return nil, err
		}
		s.Flush()
	}
	at := &state{View: s.View(), seq: h.Seq, versions: map[uint64]version{}}
	for _, kept := range at.Kept() {
		v := version{Version: at.Current(), ids: saved[kept.Version].IDs}
		if kept.Version != at.Version() {
			if v.Version, err = layout.DecodeVersion(kept.Version, saved[kept.Version].Body, nil); err != nil {
				return nil, err
			}
		}
		at.versions[kept.Version] = v
	}
	return newMap(s, at), nil
}
