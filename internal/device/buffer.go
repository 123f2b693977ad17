package device

import (
	"fmt"
	"unsafe"

	"github.com/dustin/go-humanize"
)

// Element is a type that Go and OpenCL C lay out alike. A Go int is none.
type Element interface {
	~int8 | ~uint8 | ~int16 | ~uint16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32
}

// Buffer is an array on the device.
type Buffer[T Element] struct {
	*memory
	session *Session
	length  int
}

type memory struct {
	handle Handle
	bytes  int // 0 unless it is allocated
}

func (m *memory) argument() Handle { return m.handle }

// Room returns the bytes that buffers may still take. Other sessions share them, and a tenth is left to the driver.
func (s *Session) Room() int { return s.Memory - s.Memory/10 - int(s.device.taken.Load()) }

// Make returns a buffer whose values are undefined. One that is too large fails the session with ErrMemory.
func Make[T Element](s *Session, length int) *Buffer[T] {
	b := &Buffer[T]{memory: new(memory), session: s, length: length}
	if s.Err() != nil {
		return b
	}
	bytes := max(1, length) * int(unsafe.Sizeof(T(0))) // OpenCL has no empty buffers
	if room := min(s.LargestBuffer, s.Room()); bytes > room {
		s.fail(fmt.Errorf("%w: a buffer needs %s, and can have %s", ErrMemory, humanize.IBytes(uint64(bytes)), humanize.IBytes(uint64(max(0, room)))))
		return b
	}
	if b.handle, s.err = s.driver.Buffer(bytes); s.err == nil {
		b.bytes, s.buffers = bytes, append(s.buffers, b.memory)
		s.device.taken.Add(int64(bytes))
	}
	return b
}

// Upload returns a buffer with a copy of some values.
func Upload[T Element](s *Session, values []T) *Buffer[T] {
	b := Make[T](s, len(values))
	b.Write(0, values)
	return b
}

// Len is the number of values.
func (b *Buffer[T]) Len() int { return b.length }

// Write copies values to the buffer, from an index on. It may wait for the launches before it.
func (b *Buffer[T]) Write(at int, values []T) { b.transfer(b.session.driver.Write, at, values) }

// Read waits for the launches before it, and fills values from an index on.
func (b *Buffer[T]) Read(at int, values []T) {
	if b.transfer(b.session.driver.Read, at, values); b.session.err != nil {
		clear(values)
	}
}

// Download returns all values.
func (b *Buffer[T]) Download() []T {
	values := make([]T, b.length)
	b.Read(0, values)
	return values
}

func (b *Buffer[T]) transfer(copyBytes func(queue, buffer Handle, offset int, data []byte) error, at int, values []T) {
	if at < 0 || at+len(values) > b.length {
		panic(fmt.Sprintf("device: values %d to %d of a buffer of %d", at, at+len(values), b.length))
	}
	if s, size := b.session, int(unsafe.Sizeof(T(0))); len(values) > 0 && s.Err() == nil {
		s.fail(copyBytes(s.queue, b.handle, at*size, unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*size)))
	}
}

// Free waits for the launches so far, and releases the buffer before its session ends.
func (b *Buffer[T]) Free() {
	if b.session.Finish(); b.session.err == nil {
		b.session.release(b.memory)
	}
}

func (s *Session) release(m *memory) {
	if m.bytes > 0 {
		s.driver.Release(BufferKind, m.handle)
		s.device.taken.Add(int64(-m.bytes))
		*m = memory{}
	}
}
