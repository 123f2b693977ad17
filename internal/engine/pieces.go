package engine

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"
)

// Checkpoints and jobs lie in the work bucket, in pieces.
const (
	pieceSize = 4 << 20
	pace      = 16 << 20 // bytes a second
)

// pieceWriter stores what is written, a piece at a time.
type pieceWriter struct {
	ctx    context.Context //nolint:containedctx // an io.Writer takes none
	bucket bucket
	folder string
	names  []string
	bytes  int64
	paced  bool
}

func (w *pieceWriter) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, pieceSize) {
		w.names, w.bytes = append(w.names, fmt.Sprint(w.folder, len(w.names))), w.bytes+int64(len(piece))
		if err := w.bucket.Put(w.ctx, w.names[len(w.names)-1], piece); err != nil {
			return 0, err
		}
		// NATS caches what it stores for some seconds, so a burst would take as much memory.
		if w.paced {
			pause(w.ctx, time.Duration(len(piece))*time.Second/pace)
		}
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
