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

func readIDX(r *fieldReader) error {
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

func readNPY(r *fieldReader) error {
	r.Report.Format = "NumPy"
	a, err := readNPYHeader(r.in, "")
	if err != nil {
		return err
	}
	return r.readArray(a, r.in, rowFacts{})
}

const maxDimensions, maxHeader = 64, 1 << 20 // the first is NumPy's own limit

var (
	npyType    = regexp.MustCompile(`['"]descr['"]: *['"]([<>|=])(f[248]|[iub][1248]|[US][1-9][0-9]{0,4})['"]`)
	npyAnyType = regexp.MustCompile(`['"]descr['"]: *(\[|['"][<>|=]?[A-Za-z])`)
	npyShape   = regexp.MustCompile(`['"]shape['"]: *\(([0-9, L]*)\)`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]: *True`)
)

// readNPYHeader reads up to the values. The subscript is what picks the array from its file in Python, or "".
// The library npyio refuses version 3, allocates whatever length a header announces, and panics on one that is cut short.
func readNPYHeader(in io.Reader, subscript string) (array, error) {
	header, err := npyHeaderText(in)
	if err != nil {
		return array{}, err
	}
	shape, anyType := npyShape.FindSubmatch(header), npyAnyType.FindSubmatch(header)
	if shape == nil || anyType == nil || bytes.Count(shape[1], []byte(",")) > maxDimensions {
		return array{}, fmt.Errorf("the NumPy array is damaged: its header is %.80q", bytes.TrimSpace(header))
	}
	kind := npyType.FindSubmatch(header)
	if kind == nil {
		return array{}, refuseType(anyType[1][len(anyType[1])-1], "numpy.load('FILE', allow_pickle=True)"+subscript)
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
	if err == nil && start[6] > 1 {
		err = readFull(in, start[10:])
	}
	length := binary.LittleEndian.Uint32(start[8:])
	switch {
	case n == 0 || !strings.HasPrefix(npyMagic, string(start[:min(n, len(npyMagic))])):
		return nil, errors.New("the file is not a NumPy array")
	case err != nil:
		return nil, io.ErrUnexpectedEOF
	case length > maxHeader:
		return nil, fmt.Errorf("the NumPy array is damaged: it announces a header of %d bytes", length)
	}
	header := make([]byte, length)
	return header, readFull(in, header)
}

// refuseType returns the error for an array of neither numbers nor strings, with the line that converts it. Kind is
// NumPy's letter for the type, or [ for records. The Python expression gives the array.
func refuseType(kind byte, expression string) error {
	what, code := "values of another type", "numpy.save('out.npy', a.astype(float))"
	switch kind {
	case '[':
		what, code = "records with named fields", "import pandas; pandas.DataFrame({k: list(a[k]) for k in a.dtype.names}).to_parquet('out.parquet')"
	case 'O':
		what, code = "Python objects, which are safe only if you trust the file (save ids and labels with .astype(str))", "numpy.save('out.npy', numpy.array(a.tolist()))"
	case 'c':
		what, code = "complex numbers", "numpy.save('out.npy', abs(a))"
	}
	return fmt.Errorf("the array is not one of plain numbers or strings: it holds %s; %s", what, inPython("import numpy; a = "+expression+"; "+code))
}
