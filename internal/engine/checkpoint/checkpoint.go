// Package checkpoint writes and finds checkpoints. One is an archive of the store, in pieces under
// checkpoints/<attempt>/ in the work bucket, and the segments that it names. Its manifest goes there last.
package checkpoint

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/base/object"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// The parts of a checkpoint's object names.
const (
	Folder       = "checkpoints/"
	ManifestName = "manifest"
)

// pace is in bytes a second. NATS caches what it stores for some seconds, so a burst would take
// as much memory.
const pace = 16 << 20

// Manifest describes a checkpoint.
type Manifest struct {
	Log      string       `json:"log"`
	Seq      uint64       `json:"seq"` // that every space has reached
	Time     time.Time    `json:"time"`
	Bytes    int64        `json:"bytes"` // with the segments
	Pieces   []string     `json:"pieces"`
	Segments []segment.ID `json:"segments,omitempty"`
	// Versions has, by space, a version whose marker is no later than Seq.
	Versions map[string]uint64 `json:"versions"`
	// Name is that of the manifest's own object.
	Name string `json:"-"`
}

// Objects returns the names of all that the checkpoint consists of, from its manifest on.
func (m *Manifest) Objects() []string {
	names := append([]string{m.Name}, m.Pieces...)
	for _, id := range m.Segments {
		names = append(names, SegmentObject(id))
	}
	return names
}

// Latest returns the latest whole checkpoint of a log, or nil, and all objects in the work bucket.
func Latest(ctx context.Context, work ports.Bucket, log string) (latest *Manifest, all []string, err error) {
	if all, err = work.List(ctx); err != nil {
		return nil, nil, err
	}
	missing := func(piece string) bool {
		_, found := slices.BinarySearch(all, piece)
		return !found
	}
	for _, name := range all {
		if !strings.HasPrefix(name, Folder) || !strings.HasSuffix(name, ManifestName) {
			continue
		}
		data, err := work.Get(ctx, name)
		if errors.Is(err, stream.ErrNoObject) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		m := &Manifest{Name: name}
		usable := json.Unmarshal(data, m) == nil && m.Log == log && !slices.ContainsFunc(m.Objects(), missing)
		if usable && (latest == nil || m.Seq >= latest.Seq) { // names rise, so all daemons pick the same
			latest = m
		}
	}
	return latest, all, nil
}

// Write stores a checkpoint of the store as it is now. It uploads only the segments that the bucket lacks.
func Write(ctx context.Context, from ports.Store, work ports.Bucket, versions map[string]uint64) (*Manifest, error) {
	folder := Folder + rand.Text() + "/"
	var at store.Position
	var segments []*segment.Segment
	pieces, err := object.WritePieces(ctx, work, folder, pace, func(w io.Writer) (err error) {
		at, segments, err = from.Export(w)
		return err
	})
	if err == nil {
		_, err = Upload(ctx, work, segments, pace)
	}
	if err != nil {
		for _, name := range pieces.Names {
			_ = work.Delete(ctx, name) // or else a later sweep does
		}
		return nil, err
	}
	m := &Manifest{Log: at.Log, Seq: at.Seq, Time: time.Now(), Bytes: pieces.Bytes, Pieces: pieces.Names, Versions: versions, Name: folder + ManifestName}
	for _, s := range segments {
		m.Segments, m.Bytes = append(m.Segments, s.ID), m.Bytes+int64(s.Size())
	}
	text, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	return m, work.Put(ctx, m.Name, text)
}

// Measure returns the bytes of a checkpoint of the store as it is now, and those of them that the bucket lacks.
func Measure(ctx context.Context, from ports.Store, work ports.Bucket) (whole, lacking int64, err error) {
	var archive byteCounter
	_, segments, err := from.Export(&archive)
	if err != nil {
		return 0, 0, err
	}
	whole, lacking = int64(archive), int64(archive)
	for _, s := range segments {
		whole += int64(s.Size())
	}
	err = eachLacking(ctx, work, segments, func(s *segment.Segment) error {
		lacking += int64(s.Size())
		return nil
	})
	return whole, lacking, err
}

type byteCounter int64

func (c *byteCounter) Write(data []byte) (int, error) {
	*c += byteCounter(len(data))
	return len(data), nil
}

// Load replaces all that a store holds by the checkpoint. It fetches only the segments that the store lacks.
func (m *Manifest) Load(ctx context.Context, work ports.Bucket, into ports.Store) error {
	return into.Import(object.ReadPieces(ctx, work, m.Pieces), func(id segment.ID) ([]byte, error) {
		return work.Get(ctx, SegmentObject(id))
	})
}
