package object

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/base/wait"
)

// PieceSize is that of the objects in which checkpoints and jobs lie.
const PieceSize = 4 << 20

// Bucket is where pieces lie.
type Bucket interface {
	Put(ctx context.Context, name string, data []byte) error
	Get(ctx context.Context, name string) ([]byte, error)
}

// Pieces are the objects that together hold a file.
type Pieces struct {
	Names []string
	Bytes int64
}

// WritePieces stores what write writes, in objects whose names start with a folder. It lists
// them also when it fails. A pace that is not 0 bounds the bytes a second.
func WritePieces(ctx context.Context, to Bucket, folder string, pace int, write func(io.Writer) error) (Pieces, error) {
	w := &pieceWriter{ctx: ctx, bucket: to, folder: folder, pace: pace}
	out := bufio.NewWriterSize(w, PieceSize)
	err := write(out)
	if err == nil {
		err = out.Flush()
	}
	return w.Pieces, err
}

type pieceWriter struct {
	Pieces
	ctx    context.Context //nolint:containedctx // an io.Writer takes none
	bucket Bucket
	folder string
	pace   int
}

func (w *pieceWriter) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, PieceSize) {
		name := fmt.Sprint(w.folder, len(w.Names))
		w.Names = append(w.Names, name)
		w.Bytes += int64(len(piece))
		if err := Put(w.ctx, w.bucket, name, piece, w.pace); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

// Put stores an object, and then pauses as a pace in bytes a second asks, unless that is 0.
func Put(ctx context.Context, to Bucket, name string, data []byte, pace int) error {
	err := to.Put(ctx, name, data)
	if err == nil && pace > 0 {
		wait.Pause(ctx, time.Duration(len(data))*time.Second/time.Duration(pace))
	}
	return err
}

// ReadPieces returns a reader of some objects, one after the other.
func ReadPieces(ctx context.Context, from Bucket, names []string) io.Reader {
	return &pieceReader{ctx: ctx, bucket: from, names: names}
}

type pieceReader struct {
	ctx    context.Context //nolint:containedctx // an io.Reader takes none
	bucket Bucket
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
