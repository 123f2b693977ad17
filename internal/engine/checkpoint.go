package engine

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// A checkpoint is an archive of the store, in pieces under checkpoints/<attempt>/ in the
// work bucket. Its manifest goes there last.
const (
	checkpointFolder = "checkpoints/"
	manifestName     = "manifest"
)

type manifest struct {
	Log    string    `json:"log"`
	Seq    uint64    `json:"seq"`
	Time   time.Time `json:"time"`
	Bytes  int64     `json:"bytes"`
	Pieces []string  `json:"pieces"`
	// Versions has, by space, a version whose marker is no later than Seq.
	Versions map[string]uint64 `json:"versions"`

	name string
}

// checkpoints returns the latest checkpoint of a log, or nil, and all objects in the work bucket.
func (e *Engine) checkpoints(ctx context.Context, log string) (latest *manifest, all []string, err error) {
	if all, err = e.work.List(ctx); err != nil {
		return nil, nil, err
	}
	missing := func(piece string) bool { _, found := slices.BinarySearch(all, piece); return !found }
	for _, name := range all {
		if !strings.HasPrefix(name, checkpointFolder) || !strings.HasSuffix(name, manifestName) {
			continue
		}
		m := &manifest{name: name}
		data, err := e.work.Get(ctx, name)
		if errors.Is(err, stream.ErrNoObject) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		if json.Unmarshal(data, m) == nil && m.Log == log && !slices.ContainsFunc(m.Pieces, missing) && (latest == nil || m.Seq > latest.Seq || m.Seq == latest.Seq && m.name > latest.name) {
			latest = m
		}
	}
	return latest, all, nil
}

// erase takes deleted nodes out of the store's records, and returns each space's last version.
func (e *Engine) erase(ctx context.Context) (map[string]uint64, error) {
	versions := map[string]uint64{}
	return versions, e.call(ctx, func() (err error) {
		for _, en := range e.entries() {
			if versions[en.name] = en.Lineage().Parent; en.Erased() && err == nil {
				err = e.rewrite(en)
			}
		}
		return err
	})
}

// checkpoint writes one.
func (e *Engine) checkpoint(ctx context.Context) (err error) {
	var m manifest
	if m.Versions, err = e.erase(ctx); err != nil {
		return err
	}
	e.bodyBytes.Store(0)
	pieces := &pieceWriter{ctx: ctx, bucket: e.work, folder: checkpointFolder + rand.Text() + "/", paced: true}
	out := bufio.NewWriterSize(pieces, pieceSize)
	at, err := e.store.Export(out, nil)
	if err = errors.Join(err, out.Flush()); err != nil {
		for _, name := range pieces.names {
			_ = e.work.Delete(ctx, name) // or else a later sweep does
		}
		return err
	}
	m.Log, m.Seq, m.Time, m.Bytes, m.Pieces = at.Log, at.Seq, time.Now(), pieces.bytes, pieces.names
	text, err := json.Marshal(m)
	if err == nil {
		err = e.work.Put(ctx, pieces.folder+manifestName, text)
	}
	if err == nil {
		e.log.Info().Uint64("seq", m.Seq).Int64("bytes", m.Bytes).Msg("checkpoint")
	}
	return err
}

// Backup writes an archive with all that the log has acknowledged so far, and the
// files of the kept snapshots.
func (e *Engine) Backup(ctx context.Context, w io.Writer) error {
	e.backups.Add(1)
	defer e.backups.Add(-1)
	if !e.short.Load() { // the log may then not be applied for long
		if err := e.Await(ctx, e.logEnd(ctx)); err != nil {
			return err
		}
	}
	_, err := e.store.Export(w, func(yield func(store.Attachment, error) bool) {
		objects, err := e.snapshots.List(ctx)
		for _, name := range objects {
			if !strings.HasSuffix(name, ".parquet") {
				continue
			}
			if data, err := e.snapshots.Get(ctx, name); !errors.Is(err, stream.ErrNoObject) && !yield(store.Attachment{Name: name, Data: data}, err) {
				return
			}
		}
		if err != nil {
			yield(store.Attachment{}, err)
		}
	})
	return err
}
