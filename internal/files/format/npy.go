package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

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
	a.order = binary.BigEndian
	if binary.Read(r.in, a.order, shape) != nil {
		return io.ErrUnexpectedEOF
	}
	for _, n := range shape {
		a.shape = append(a.shape, int(n))
	}
	return r.readArray(a, r.in, rowFacts{})
}

func (r *reader) readNPY() error {
	r.Report.Format = "NumPy"
	a, err := readNPYHeader(r.in)
	if unread := (unreadType{}); errors.As(err, &unread) {
		return unread.refuse("numpy.load('FILE', allow_pickle=True)")
	}
	if err != nil {
		return err
	}
	return r.readArray(a, r.in, rowFacts{})
}

var (
	npyType    = regexp.MustCompile(`['"]descr['"]: *['"]([<>|=])(f[248]|[iub][1248]|[US][1-9][0-9]{0,4})['"]`)
	npyAnyType = regexp.MustCompile(`['"]descr['"]: *(\[|['"][<>|=]?[A-Za-z])`)
	npyShape   = regexp.MustCompile(`['"]shape['"]: *\(([0-9, L]*)\)`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]: *True`)
)

// readNPYHeader reads up to the values. For an array of another type than numbers and
// strings, its error is an unreadType.
func readNPYHeader(in io.Reader) (array, error) {
	header, err := npyHeaderText(in)
	if err != nil {
		return array{}, err
	}
	shape, anyType := npyShape.FindSubmatch(header), npyAnyType.FindSubmatch(header)
	if shape == nil || anyType == nil {
		return array{}, fmt.Errorf("the NumPy array is damaged: its header is %.80q", bytes.TrimSpace(header))
	}
	kind := npyType.FindSubmatch(header)
	if kind == nil {
		return array{}, unreadType{kind: anyType[1][len(anyType[1])-1]}
	}
	a := array{kind: kind[2][0], order: binary.LittleEndian, byColumn: npyFortran.Match(header)}
	a.size, _ = strconv.Atoi(string(kind[2][1:]))
	if a.kind == 'U' {
		a.size *= 4
	}
	if kind[1][0] == '>' {
		a.order = binary.BigEndian
	}
	for field := range strings.FieldsFuncSeq(string(shape[1]), func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := strconv.Atoi(field) // too large a one becomes the largest int
		a.shape = append(a.shape, n)
	}
	return a, nil
}

func npyHeaderText(in io.Reader) ([]byte, error) {
	start := make([]byte, 12) // the magic, the version, and a length of two or four bytes
	n, err := io.ReadFull(in, start[:10])
	if n == 0 || !strings.HasPrefix(npyMagic, string(start[:min(n, len(npyMagic))])) {
		return nil, errors.New("the file is not a NumPy array")
	}
	if err == nil && start[6] > 1 {
		_, err = io.ReadFull(in, start[10:])
	}
	if err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	const longest = 1 << 20
	length := int64(binary.LittleEndian.Uint32(start[8:]))
	if length > longest {
		return nil, fmt.Errorf("the NumPy array is damaged: it announces a header of %d bytes", length)
	}
	header, err := io.ReadAll(io.LimitReader(in, length))
	if err == nil && int64(len(header)) < length {
		err = io.ErrUnexpectedEOF
	}
	return header, err
}

// unreadType is the error for an array whose values are not read.
type unreadType struct {
	kind byte // NumPy's letter for the type, or [ for records
}

func (u unreadType) Error() string {
	switch u.kind {
	case '[':
		return "holds records with named fields"
	case 'O':
		return "holds Python objects"
	case 'c':
		return "holds complex numbers"
	case 'M', 'm':
		return "holds times"
	}
	return "holds values of another type"
}

// refuse adds the line that converts the array, which the Python expression gives.
func (u unreadType) refuse(expression string) error {
	var remedy string
	switch u.kind {
	case '[':
		remedy = inPython("import numpy, pandas; a = " + expression + "; pandas.DataFrame({k: list(a[k]) for k in a.dtype.names}).to_parquet('out.parquet')")
	case 'O':
		remedy = "if you trust the file, " + inPython("import numpy; numpy.save('out.npy', numpy.array("+expression+".tolist()))")
	case 'c':
		remedy = inPython("import numpy; numpy.save('out.npy', abs(" + expression + "))")
	default:
		remedy = inPython("import numpy; numpy.save('out.npy', " + expression + ".astype(float))")
	}
	return fmt.Errorf("the array is not one of plain numbers or strings: it %w; %s", u, remedy)
}
