// Package segment keeps vectors in files that never change, and maps those into memory.
//
// A segment is a header of 64 bytes, and then its vectors as rows of little-endian float32. The
// header has the magic, the length of a vector in four bytes, and random bytes that make each
// segment unique. Its id is the XXH64 of all that, so whoever has the id can check any copy.
//
// Go's collector does not see pointers into a mapping, which ends once its *Segment is
// unreachable. So whoever uses a row must keep the segment alive, or something that holds it.
package segment

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/cespare/xxhash/v2"
	"github.com/edsrzf/mmap-go"

	"github.com/embedd/embedd/internal/num/par"
)

const (
	magic      = "embedd-vectors-1"
	headerSize = 64 // which aligns the rows with the processor's cache lines
)

// ErrDamaged marks a segment that is missing, or is not what was written.
var ErrDamaged = errors.New("damaged vectors")

// ID names a segment, and is its checksum.
type ID uint64

// String returns the name of the segment's file.
func (id ID) String() string { return fmt.Sprintf("%016x.seg", uint64(id)) }

// Segment is some vectors of one length. Any goroutine may use it.
type Segment struct {
	ID     ID
	data   []byte
	length int

	// These are for one that is mapped.
	path     string
	unmap    func()
	modified atomic.Int64 // the file's time when it was last known to be sound, or 0 once it is not
}

// Len returns the number of vectors.
func (s *Segment) Len() int { return (len(s.data) - headerSize) / (4 * s.length) }

// Size returns the bytes of the file.
func (s *Segment) Size() int { return len(s.data) }

// Row returns a vector, which must not be changed.
func (s *Segment) Row(row int) []float32 {
	data := s.data[headerSize+4*s.length*row:][:4*s.length]
	return unsafe.Slice((*float32)(unsafe.Pointer(&data[0])), s.length) // all supported processors are little-endian
}

// New returns a segment on the heap, with copies of one or more vectors of one length.
func New(ctx context.Context, vectors [][]float32) *Segment {
	s := &Segment{length: len(vectors[0])}
	s.data = make([]byte, headerSize+4*s.length*len(vectors))
	binary.LittleEndian.PutUint32(s.data[copy(s.data, magic):], uint32(s.length))
	_, _ = rand.Read(s.data[headerSize-16 : headerSize]) // it never fails
	par.Ranges(ctx, len(vectors), 1+(64<<10)/s.length, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			copy(s.Row(row), vectors[row])
		}
	})
	s.ID = ID(xxhash.Sum64(s.data))
	s.path = s.ID.String()
	return s
}

// Mapped reports whether the segment is a file's, and not on the heap.
func (s *Segment) Mapped() bool { return s.unmap != nil }

// Write puts the segment in a new file in a folder, and maps that. The file is durable only
// after Sync, and nothing that is stored may name it before.
func (s *Segment) Write(folder string) (*Segment, error) {
	if err := create(folder, s.ID, s.data); err != nil {
		return nil, err
	}
	return Open(folder, s.ID)
}

// Save puts what Bytes has returned in a folder, for Open. It replaces any file of that segment.
func Save(folder string, id ID, data []byte) error {
	if _, err := Parse(id, data); err != nil {
		return err
	}
	_ = os.Remove(filepath.Join(folder, id.String())) // there may be none
	return create(folder, id, data)
}

func create(folder string, id ID, data []byte) error {
	path := filepath.Join(folder, id.String())
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// Sync makes some segments of a folder durable, with their names.
func Sync(folder string, segments []*Segment) (err error) {
	flush := func(path string, flag int) error {
		file, err := os.OpenFile(path, flag, 0)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	}
	for _, s := range segments {
		err = errors.Join(err, flush(s.path, os.O_RDWR))
	}
	if len(segments) > 0 && runtime.GOOS != "windows" { // which cannot sync a folder, and need not
		err = errors.Join(err, flush(folder, os.O_RDONLY))
	}
	return err
}

// Open maps a segment in a folder, and verifies it.
func Open(folder string, id ID) (*Segment, error) {
	s := &Segment{ID: id, path: filepath.Join(folder, id.String())}
	info, err := s.stat()
	if err != nil {
		return nil, err
	} else if info.Size() <= headerSize {
		return nil, s.damaged("is cut short")
	}
	file, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	mapping, err := mmap.Map(file, mmap.RDONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("mapping %s: %w", s.path, err)
	}
	s.data = mapping
	s.modified.Store(info.ModTime().UnixNano())
	if err := s.parse(); err != nil {
		return nil, errors.Join(err, mapping.Unmap())
	}
	s.unmap = sync.OnceFunc(func() { _ = mapping.Unmap() }) // it fails only for a wrong address
	runtime.AddCleanup(s, func(unmap func()) { unmap() }, s.unmap)
	return s, nil
}

// Close ends a mapping at once. Nobody may use the segment or its rows afterwards.
func (s *Segment) Close() { s.unmap() }

// Parse verifies what Bytes has returned, and keeps it as a segment on the heap.
func Parse(id ID, data []byte) (*Segment, error) {
	s := &Segment{ID: id, data: data, path: id.String()}
	return s, s.parse()
}

func (s *Segment) parse() error {
	if err := s.Verify(); err != nil {
		return err
	}
	if len(s.data) > headerSize && string(s.data[:len(magic)]) == magic {
		s.length = int(binary.LittleEndian.Uint32(s.data[len(magic):]))
	}
	if s.length == 0 || (len(s.data)-headerSize)%(4*s.length) != 0 {
		return s.damaged("is no segment")
	}
	return nil
}

// Verify reads the whole segment, and returns ErrDamaged unless it is as it was written.
func (s *Segment) Verify() error { return s.verify(func() []byte { return s.data }) }

// Bytes returns a copy of the file, once it has verified that copy.
func (s *Segment) Bytes() (data []byte, err error) {
	err = s.verify(func() []byte {
		data = slices.Clone(s.data)
		return data
	})
	return data, err
}

func (s *Segment) verify(read func() []byte) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil { // a page of the mapping is not in the file, or the disk cannot read it
			err = s.damaged("is cut short or unreadable")
		}
	}()
	if ID(xxhash.Sum64(read())) != s.ID {
		return s.damaged("is cut short or altered")
	}
	return nil
}

// Check is a quick Verify for a mapped segment. It reads that only if the file was touched or has
// failed a check, and also notices that the file is gone.
func (s *Segment) Check() error {
	info, err := s.stat()
	if err != nil || info.ModTime().UnixNano() == s.modified.Load() && info.Size() == int64(len(s.data)) {
		return err
	}
	if err := s.Verify(); err != nil {
		return err
	}
	_, err = Open(filepath.Dir(s.path), s.ID) // the name may now be another file's
	if err == nil {
		s.modified.Store(info.ModTime().UnixNano())
	}
	return err
}

func (s *Segment) stat() (fs.FileInfo, error) {
	info, err := os.Stat(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		err = s.damaged("is missing")
	}
	return info, err
}

func (s *Segment) damaged(cause string) error {
	s.modified.Store(0)
	return fmt.Errorf("%w: the file %s %s", ErrDamaged, s.path, cause)
}
