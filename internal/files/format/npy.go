package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// array describes a NumPy or IDX file: rows of values of one type.
type array struct {
	kind     byte // f, i, u, or U and S for text
	size     int  // in bytes
	order    binary.ByteOrder
	shape    []int
	byColumn bool
}

func isIDX(magic []byte) bool {
	return len(magic) == 4 && magic[0] == 0 && magic[1] == 0 && idxTypes[magic[2]].size > 0 && magic[3] > 0
}

var idxTypes = map[byte]array{8: {kind: 'u', size: 1}, 9: {kind: 'i', size: 1}, 11: {kind: 'i', size: 2}, 12: {kind: 'i', size: 4}, 13: {kind: 'f', size: 4}, 14: {kind: 'f', size: 8}}

func (r *reader) readIDX() error {
	r.Report.Format = "IDX"
	var magic [4]byte
	if _, err := io.ReadFull(r.in, magic[:]); err != nil || !isIDX(magic[:]) {
		return errors.New("the file is not IDX")
	}
	a, shape := idxTypes[magic[2]], make([]uint32, magic[3])
	if a.order = binary.BigEndian; binary.Read(r.in, a.order, shape) != nil {
		return io.ErrUnexpectedEOF
	}
	for _, n := range shape {
		a.shape = append(a.shape, int(n))
	}
	return r.readArray(a)
}

var (
	npyType  = regexp.MustCompile(`'descr': *'([<>|=])(f[248]|[iub][1248]|[US][1-9][0-9]{0,3})'`)
	npyShape = regexp.MustCompile(`'shape': *\(([0-9, L]+)\)`)
)

func (r *reader) readNPY() error {
	r.Report.Format = "NumPy"
	start := make([]byte, 10, 12)
	if _, err := io.ReadFull(r.in, start); err != nil || !bytes.HasPrefix(start, []byte("\x93NUMPY")) {
		return errors.New("the file is not a NumPy array")
	}
	if start[6] > 1 { // the length has two more bytes, which no header of ours needs
		_, _ = r.in.Discard(2)
	}
	header := make([]byte, binary.LittleEndian.Uint16(start[8:]))
	if _, err := io.ReadFull(r.in, header); err != nil {
		return io.ErrUnexpectedEOF
	}
	kind, shape := npyType.FindSubmatch(header), npyShape.FindSubmatch(header)
	if kind == nil || shape == nil {
		return fmt.Errorf("the array is not one of plain numbers or strings: %.80s; convert it with astype", bytes.TrimSpace(header))
	}
	a := array{kind: kind[2][0], order: binary.LittleEndian, byColumn: bytes.Contains(header, []byte("'fortran_order': True"))}
	if a.size, _ = strconv.Atoi(string(kind[2][1:])); a.kind == 'U' {
		a.size *= 4
	}
	if kind[1][0] == '>' {
		a.order = binary.BigEndian
	}
	for field := range strings.FieldsFuncSeq(string(shape[1]), func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := strconv.Atoi(field) // too large a one becomes the largest int
		a.shape = append(a.shape, n)
	}
	return r.readArray(a)
}

// readArray reads a row per node: its label if the array is flat, or else its vector.
func (r *reader) readArray(a array) error {
	if len(a.shape) == 0 {
		return errors.New("the array has no rows")
	}
	rows, length := a.shape[0], 1
	for _, n := range a.shape[1:] {
		length = min(length*min(n, 1<<30), 1<<30)
	}
	labels := len(a.shape) == 1 || length == 1 && r.Nodes
	switch {
	case labels && !r.Nodes:
		return errors.New("the array has one dimension; pass it with --nodes if it holds labels, or with --ids")
	case !labels && (a.kind == 'U' || a.kind == 'S'):
		return errors.New("the array holds text, and not vectors")
	case length < 1 || length > api.MaxVector:
		return fmt.Errorf("the array's rows have %d values; a vector has 1 to %d", length, api.MaxVector)
	case labels:
		r.detail("%d labels", rows)
	default:
		r.detail("%d vectors of length %d", rows, length)
	}
	if a.byColumn {
		r.boundWhole()
	}
	next, err := a.rows(r.in, rows, length)
	for i := 0; i < rows && err == nil; i++ {
		var data []byte
		if data, err = next(i); err != nil {
			return io.ErrUnexpectedEOF
		}
		n := Node{Line: i + 1}
		if labels {
			n.Attrs = map[string]any{"label": a.label(data)}
		} else {
			n.Vector = a.vector(data)
		}
		err = r.numbered(n)
	}
	return err
}

// rows returns the function that gives the bytes of each row in turn.
func (a array) rows(in io.Reader, rows, length int) (func(i int) ([]byte, error), error) {
	row := make([]byte, length*a.size)
	if !a.byColumn {
		return func(int) ([]byte, error) {
			_, err := io.ReadFull(in, row)
			return row, err
		}, nil
	}
	all, err := io.ReadAll(in)
	if err == nil && len(all)/len(row) < rows {
		err = io.ErrUnexpectedEOF
	}
	return func(i int) ([]byte, error) {
		for c := range length {
			copy(row[c*a.size:][:a.size], all[(c*rows+i)*a.size:])
		}
		return row, nil
	}, err
}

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
		return half(uint16(bits))
	case a.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	default:
		return math.Float64frombits(bits)
	}
}

// half converts IEEE 754's 16-bit format.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

func (a array) vector(data []byte) []float32 {
	v := make([]float32, len(data)/a.size)
	if a.size == 1 && a.kind == 'u' { // images
		for c, b := range data {
			v[c] = float32(b)
		}
		return v
	}
	for c := range v {
		v[c] = float32(a.number(data[c*a.size:]))
	}
	return v
}

func (a array) label(data []byte) any {
	switch a.kind {
	case 'S':
		return strings.ToValidUTF8(string(bytes.TrimRight(data, "\x00")), "\ufffd")
	case 'U':
		letters := make([]rune, len(data)/4)
		_, _ = binary.Decode(data, a.order, letters) // the length fits
		return strings.TrimRight(string(letters), "\x00")
	case 'i':
		return typed(strconv.FormatInt(a.signed(a.bits(data)), 10), "long")
	case 'f':
		return typed(strconv.FormatFloat(a.number(data), 'f', -1, 64), "double")
	}
	return typed(strconv.FormatUint(a.bits(data), 10), "long")
}
