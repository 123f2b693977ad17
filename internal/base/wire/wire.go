// Package wire reads and writes the packed records of the store and of snapshot
// bodies: varints, little-endian floats, and slices after their length.
package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// ErrDamaged marks stored data that cannot be what was written.
var ErrDamaged = errors.New("the data is damaged")

// Writer appends values to itself.
type Writer []byte

// Byte writes one byte.
func (w *Writer) Byte(v byte) { *w = append(*w, v) }

// Uint writes an unsigned varint.
func (w *Writer) Uint(v uint64) { *w = binary.AppendUvarint(*w, v) }

// Slot writes a number that is not negative.
func (w *Writer) Slot(v int32) { w.Uint(uint64(v)) }

// Signed writes a signed varint.
func (w *Writer) Signed(v int64) { *w = binary.AppendVarint(*w, v) }

// Float64 writes eight bytes.
func (w *Writer) Float64(v float64) { *w = binary.LittleEndian.AppendUint64(*w, math.Float64bits(v)) }

// Float32 writes four bytes.
func (w *Writer) Float32(v float32) { *w = binary.LittleEndian.AppendUint32(*w, math.Float32bits(v)) }

// Text writes a string after its length.
func (w *Writer) Text(v string) {
	w.Uint(uint64(len(v)))
	*w = append(*w, v...)
}

// Floats writes four bytes per value, after their count.
func (w *Writer) Floats(v []float32) {
	w.Uint(uint64(len(v)))
	out := slices.Grow(*w, 4*len(v))
	for _, f := range v {
		out = binary.LittleEndian.AppendUint32(out, math.Float32bits(f))
	}
	*w = out
}

// Ints writes the differences between successive values, after their count.
func (w *Writer) Ints(v []int32) { writeDeltas(w, v) }

// Longs is Ints for 64-bit values.
func (w *Writer) Longs(v []uint64) { writeDeltas(w, v) }

func writeDeltas[T int32 | uint64](w *Writer, v []T) {
	w.Uint(uint64(len(v)))
	var last T
	for _, i := range v {
		w.Signed(int64(i - last))
		last = i
	}
}

// Reader reads what a Writer wrote. After the first fault it returns zeros, and
// Close reports the fault.
type Reader struct {
	data    []byte
	damaged bool
}

// NewReader returns a reader of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// More reports whether sound data is left.
func (r *Reader) More() bool { return len(r.data) > 0 }

// Require records a fault unless ok, and reports whether there has been none.
func (r *Reader) Require(ok bool) bool {
	if !ok {
		r.data, r.damaged = nil, true
	}
	return !r.damaged
}

// Close returns ErrDamaged after a fault, or if data is left.
func (r *Reader) Close() error {
	if r.damaged || r.More() {
		return ErrDamaged
	}
	return nil
}

// Take returns the next n bytes, without copying them.
func (r *Reader) Take(n int) []byte {
	if !r.Require(n <= len(r.data)) {
		return nil
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

// Rest returns all that is left.
func (r *Reader) Rest() []byte { return r.Take(len(r.data)) }

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if b := r.Take(1); b != nil {
		return b[0]
	}
	return 0
}

// Uint reads an unsigned varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.data)
	if !r.Require(n > 0) {
		return 0
	}
	r.data = r.data[n:]
	return v
}

// Int reads an unsigned varint that fits an int32.
func (r *Reader) Int() int {
	if v := r.Uint(); r.Require(v <= math.MaxInt32) {
		return int(v)
	}
	return 0
}

// Slot reads what Writer.Slot wrote.
func (r *Reader) Slot() int32 { return int32(r.Int()) }

// Signed reads a signed varint.
func (r *Reader) Signed() int64 {
	v := r.Uint()
	return int64(v>>1) ^ -int64(v&1)
}

// Float64 reads eight bytes.
func (r *Reader) Float64() float64 {
	if b := r.Take(8); b != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	return 0
}

// Float32 reads four bytes.
func (r *Reader) Float32() float32 {
	if b := r.Take(4); b != nil {
		return math.Float32frombits(binary.LittleEndian.Uint32(b))
	}
	return 0
}

// Text reads a string.
func (r *Reader) Text() string { return string(r.Take(r.Int())) }

// Count reads the length of a list whose elements take at least size bytes each.
func (r *Reader) Count(size int) int {
	if n := r.Int(); r.Require(n <= len(r.data)/size) {
		return n
	}
	return 0
}

// Floats reads what Writer.Floats wrote.
func (r *Reader) Floats() []float32 {
	v := make([]float32, r.Count(4))
	data := r.Take(4 * len(v))
	for i := range v {
		v[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
	return v
}

// Ints reads what Writer.Ints wrote.
func (r *Reader) Ints() []int32 { return readDeltas[int32](r) }

// Longs reads what Writer.Longs wrote.
func (r *Reader) Longs() []uint64 { return readDeltas[uint64](r) }

func readDeltas[T int32 | uint64](r *Reader) []T {
	v := make([]T, r.Count(1))
	var last T
	for i := range v {
		last += T(r.Signed())
		v[i] = last
	}
	return v
}
