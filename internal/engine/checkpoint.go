package engine

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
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
	pieceSize        = 4 << 20
	pace             = 16 << 20 // bytes a second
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
		if json.Unmarshal(data, m) == nil && m.Log == log && (latest == nil || m.Seq > latest.Seq || m.Seq == latest.Seq && m.name > latest.name) {
			latest = m
		}
	}
	return latest, all, nil
}

// pieceWriter stores what is written, a piece at a time.
type pieceWriter struct {
	ctx    context.Context //nolint:containedctx // an io.Writer takes none
	bucket bucket
	folder string
	names  []string
	bytes  int64
}

func (w *pieceWriter) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, pieceSize) {
		w.names, w.bytes = append(w.names, fmt.Sprint(w.folder, len(w.names))), w.bytes+int64(len(piece))
		if err := w.bucket.Put(w.ctx, w.names[len(w.names)-1], piece); err != nil {
			return 0, err
		}
		// NATS caches what it stores for some seconds, so a burst would take as much memory.
		pause(w.ctx, time.Duration(len(piece))*time.Second/pace)
	}
	return len(data), nil
}

// pieceReader reads pieces as one.
type pieceReader struct {
	ctx    context.Context //nolint:containedctx // an io.Reader takes none
	bucket bucket
	names  []string
	rest   []byte
}

func (r *pieceReader) Read(into []byte) (n int, err error) {
	for ; len(r.rest) == 0; r.names = r.names[1:] {
		if len(r.names) == 0 {
			return 0, io.EOF
		}
		if r.rest, err = r.bucket.Get(r.ctx, r.names[0]); err != nil {
			return 0, err
		}
	}
	n = copy(into, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// checkpoint writes one. It first has deleted nodes taken out of the store's records.
func (e *Engine) checkpoint(ctx context.Context) (err error) {
	m := manifest{Versions: map[string]uint64{}}
	err = e.call(ctx, func() (err error) {
		e.bodyBytes.Store(0)
		for _, en := range e.entries() {
			if m.Versions[en.name] = en.Lineage().Parent; en.Erased() && err == nil {
				err = e.rewrite(en)
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	pieces := &pieceWriter{ctx: ctx, bucket: e.work, folder: checkpointFolder + rand.Text() + "/"}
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
