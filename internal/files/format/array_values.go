package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// array describes a NumPy or IDX file: rows of values of one type.
type array struct {
	kind     byte // f, i, u, b, or U and S for text
	size     int  // in bytes
	order    binary.ByteOrder
	shape    []int
	byColumn bool // the first index runs fastest, as in Fortran
}

// tooMany stands for any number of values that no file has.
const tooMany = 1 << 40

// countValues multiplies sizes, up to tooMany.
func countValues(sizes []int) int {
	count := 1.0
	for _, n := range sizes {
		count = min(count*float64(n), tooMany)
	}
	return int(count)
}

func (a array) holdsText() bool { return a.kind == 'U' || a.kind == 'S' }

func (a array) holdsIntegers() bool { return a.kind == 'i' || a.kind == 'u' }

func (a array) square() bool { return len(a.shape) == 2 && a.shape[0] == a.shape[1] }

// rowLength needs an array that is no scalar.
func (a array) rowLength() int { return countValues(a.shape[1:]) }

func (a array) shapeText() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.shape), "[]"), " ", " by ")
}

// loaded is an array with all its values.
type loaded struct {
	array
	data []byte
}

// load reads the values, and orders them by row. It allocates by what the input has, and not by what the shape states.
func (a array) load(in io.Reader) (loaded, error) {
	size := int64(countValues(a.shape)) * int64(a.size)
	data, err := io.ReadAll(io.LimitReader(in, size))
	if err == nil && int64(len(data)) < size {
		err = io.ErrUnexpectedEOF
	}
	if err == nil && a.byColumn && len(a.shape) > 1 && size > 0 {
		data = a.appendByRow(make([]byte, 0, size), data, a.shape, a.size)
	}
	a.byColumn = false
	return loaded{array: a, data: data}, err
}

// appendByRow appends values whose first index runs fastest, a stride apart, so that the last one does.
func (a array) appendByRow(out, stored []byte, shape []int, stride int) []byte {
	for k := range shape[0] {
		if len(shape) == 1 {
			out = append(out, stored[k*stride:][:a.size]...)
		} else {
			out = a.appendByRow(out, stored[k*stride:], shape[1:], stride*shape[0])
		}
	}
	return out
}

// readFull is io.ReadFull for bytes that a file has announced.
func readFull(in io.Reader, data []byte) error {
	_, err := io.ReadFull(in, data)
	return cutShort(err)
}

// cutShort turns the end of the input into an error.
func cutShort(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	return io.ErrUnexpectedEOF
}

// at returns the bytes of the k-th value.
func (l loaded) at(k int) []byte { return l.data[k*l.size:][:l.size] }

func (l loaded) numberAt(k int) float64 { return l.number(l.at(k)) }

func (a array) bits(data []byte) uint64 {
	switch a.size {
	case 1:
		return uint64(data[0])
	case 2:
		return uint64(a.order.Uint16(data))
	case 4:
		return uint64(a.order.Uint32(data))
	}
	return a.order.Uint64(data)
}

func (a array) signed(bits uint64) int64 { return int64(bits<<(64-8*a.size)) >> (64 - 8*a.size) }

func (a array) number(data []byte) float64 {
	switch bits := a.bits(data); {
	case a.kind == 'i':
		return float64(a.signed(bits))
	case a.kind != 'f':
		return float64(bits)
	case a.size == 2:
		return float64(float16.Frombits(uint16(bits)).Float32())
	case a.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	default:
		return math.Float64frombits(bits)
	}
}

func (a array) label(data []byte) any {
	switch a.kind {
	case 'S':
		return strings.ToValidUTF8(string(bytes.TrimRight(data, "\x00")), "\ufffd")
	case 'U':
		letters := make([]rune, len(data)/4)
		_, _ = binary.Decode(data, a.order, letters) // the length fits
		return strings.TrimRight(string(letters), "\x00")
	case 'b':
		return a.bits(data) != 0
	case 'i':
		return typed(strconv.FormatInt(a.signed(a.bits(data)), 10), "long")
	case 'f':
		return typed(strconv.FormatFloat(a.number(data), 'f', -1, 64), "double")
	}
	return typed(strconv.FormatUint(a.bits(data), 10), "long")
}

// textAt returns the k-th value as an id.
func (l loaded) textAt(k int) string { return fmt.Sprint(l.label(l.at(k))) }

func (l loaded) cell(k int) cell {
	return cell{text: l.textAt(k), quoted: l.holdsText(), boolean: l.kind == 'b'}
}
