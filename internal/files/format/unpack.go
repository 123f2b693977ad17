package format

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/num/par"
)

// unpack makes r.in give the input, without any gzip around it. The caller must call r.close.
func (r *reader) unpack(in io.Reader, name string) error {
	name = strings.ToLower(name)
	r.in = bufio.NewReaderSize(in, 64<<10)
	if magic, _ := r.in.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(r.in)
		if err != nil {
			return err
		}
		r.ahead = readAhead(unzipped, r.Live)
		r.unpacked = &bounded{Reader: r.ahead}
		r.unpacked.limit.Store(cmp.Or(r.MaxBytes, 64<<30))
		r.in, name, r.Details = bufio.NewReaderSize(r.unpacked, 64<<10), strings.TrimSuffix(name, ".gz"), []string{"gzip"}
	} else if file, ok := in.(seekable); ok {
		r.file = file
	}
	r.extension = filepath.Ext(name)
	return nil
}

func (r *reader) close() {
	if r.ahead != nil {
		close(r.ahead.stop)
	}
}

type seekable interface {
	io.ReaderAt
	io.Seeker
}

// rest returns what is left of a plain file, of which any goroutine may read any part. It returns nil for another input.
func (r *reader) rest() *io.SectionReader {
	if r.file == nil {
		return nil
	}
	at, err := r.file.Seek(0, io.SeekCurrent)
	if err != nil { // a pipe
		return nil
	}
	end, err := r.file.Seek(0, io.SeekEnd)
	if _, back := r.file.Seek(at, io.SeekStart); err != nil || back != nil || at < int64(r.in.Buffered()) {
		return nil
	}
	at -= int64(r.in.Buffered())
	return io.NewSectionReader(r.file, at, end-at)
}

// ahead reads on a goroutine of its own, so that inflating overlaps all else. That ends after stop is closed.
type ahead struct {
	filled, emptied chan []byte
	stop            chan struct{}
	err             error // is set before filled is closed
	buffer, unread  []byte
}

// readAhead passes on a live input as it comes.
func readAhead(in io.Reader, live bool) *ahead {
	const buffers, size = 8, 128 << 10
	a := &ahead{filled: make(chan []byte, buffers), emptied: make(chan []byte, buffers), stop: make(chan struct{})}
	for range buffers {
		a.emptied <- nil
	}
	go func() {
		defer close(a.filled)
		for a.err == nil {
			select {
			case <-a.stop:
				a.err = io.ErrClosedPipe
			case buffer := <-a.emptied:
				buffer = slices.Grow(buffer[:0], size)
				for n := 0; a.err == nil && len(buffer) < size && (!live || len(buffer) == 0); buffer = buffer[:len(buffer)+n] {
					n, a.err = in.Read(buffer[len(buffer):size])
				}
				a.filled <- buffer
			}
		}
	}()
	return a
}

func (a *ahead) Read(into []byte) (int, error) {
	for len(a.unread) == 0 {
		if a.buffer != nil {
			a.emptied <- a.buffer
		}
		var more bool
		if a.buffer, more = <-a.filled; !more {
			return 0, a.err
		}
		a.unread = a.buffer
	}
	n := copy(into, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

// bounded fails once it has read too much.
type bounded struct {
	io.Reader
	read  int64
	limit atomic.Int64
}

func (b *bounded) Read(into []byte) (int, error) {
	n, err := b.Reader.Read(into)
	if b.read += int64(n); b.read > b.limit.Load() {
		return 0, unpacksTooFar(b.limit.Load())
	}
	return n, err
}

// whole returns all that is left of the input.
func (r *reader) whole() ([]byte, error) {
	const piece = 2 << 20
	file := r.rest()
	if file == nil {
		r.boundWhole()
		return io.ReadAll(r.in)
	}
	data := huge.Make[byte](int(file.Size()))
	return data, cmp.Or(par.Map(context.Background(), len(data), piece, func(lo, hi int) error {
		_, err := file.ReadAt(data[lo:hi], int64(lo))
		return cutShort(err)
	})...)
}

func (r *reader) boundWhole() {
	if r.unpacked != nil {
		r.unpacked.limit.Store(r.wholeLimit())
	}
}
