package format

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

const convertSparse = `convert it: python -c "import scipy.sparse as s; s.save_npz('out.npz', s.load_npz('FILE').tocsr())"`

// sparseMatrix is a matrix as SciPy's save_npz stores it, in several arrays. Collections of graphs
// put several in one archive, each with a prefix to its arrays' names, as in adj_indptr.
type sparseMatrix struct {
	prefix     string
	rows, cols int
	entries    []sparseEntry
}

type sparseEntry struct {
	row, col int32
	value    float64
}

func (s sparseMatrix) name() string { return strings.TrimRight(s.prefix, "_.") }

// sparseMatrices finds the archive's matrices, and does not read them.
func (z *npzArchive) sparseMatrices() (found []sparseMatrix) {
	for _, m := range z.members {
		prefix, isShape := strings.CutSuffix(m.name, "shape")
		has := func(part string) bool { return z.find(prefix+part) != nil }
		if isShape && has("data") && (has("format") || has("indptr") || has("row")) {
			found = append(found, sparseMatrix{prefix: prefix})
		}
	}
	return found
}

// readLikeliestSparse reads the only matrix, or else the one that is named as an adjacency matrix.
func (z *npzArchive) readLikeliestSparse(found []sparseMatrix) error {
	if len(found) == 1 {
		return z.readSparse(found[0])
	}
	var names []string
	for _, s := range found {
		names = append(names, s.name())
	}
	k := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, "adj") })
	if k < 0 || z.Vectors {
		return fmt.Errorf("the archive has several sparse matrices; choose one with %s", vectorFlags(names))
	}
	z.notice("read the matrix %q; for another, pass %s", names[k], vectorFlags(slices.Delete(slices.Clone(names), k, k+1)))
	return z.readSparse(found[k])
}

// part loads one of a matrix's arrays, which must be flat and hold numbers.
func (z *npzArchive) part(s *sparseMatrix, name string) (loaded, error) {
	m := z.find(s.prefix + name)
	if m == nil {
		return loaded{}, fmt.Errorf("the sparse matrix lacks the array %q; %s", s.prefix+name, convertSparse)
	}
	if unread := (unreadType{}); errors.As(m.fault, &unread) {
		return loaded{}, fmt.Errorf("the sparse matrix %w; %s", unread, strings.Replace(convertSparse, "s.load_npz('FILE')", "abs(s.load_npz('FILE')).astype(float)", 1))
	}
	values, err := z.load(m)
	if err == nil && (len(values.shape) != 1 || values.holdsText()) {
		err = fmt.Errorf("the sparse matrix is damaged: %q is no flat array of numbers", m.name)
	}
	return values, err
}

// index returns a value of a flat array if it lies in [0, end), and otherwise −1.
func (l loaded) index(k, end int) int {
	if v := l.number(l.at(k)); v >= 0 && v < float64(end) {
		return int(v)
	}
	return -1
}

// decodeSparse fills in a matrix's shape and entries.
func (z *npzArchive) decodeSparse(s *sparseMatrix) error {
	shape, err := z.part(s, "shape")
	if err != nil {
		return err
	}
	if shape.shape[0] != 2 {
		return fmt.Errorf("the sparse array has %d dimensions; reshape it to two", shape.shape[0])
	}
	s.rows, s.cols = shape.index(0, math.MaxInt32), shape.index(1, math.MaxInt32)
	if s.rows < 0 || s.cols < 0 {
		return fmt.Errorf("the sparse matrix has more than %d rows or columns", math.MaxInt32-1)
	}
	layout, err := z.sparseLayout(s)
	if err != nil {
		return err
	}
	if layout != "csr" && layout != "csc" && layout != "coo" {
		return fmt.Errorf("the sparse matrix has the format %.20q, and embedd reads csr, csc and coo; %s", layout, convertSparse)
	}
	z.detail("a sparse %d by %d matrix (%s)", s.rows, s.cols, layout)
	values, err := z.part(s, "data")
	if err != nil {
		return err
	}
	if layout == "coo" {
		return z.decodeCoordinates(s, values)
	}
	return z.decodeCompressed(s, values, layout == "csc")
}

func (z *npzArchive) sparseLayout(s *sparseMatrix) (string, error) {
	if flag := z.find(s.prefix + "_is_array"); flag != nil {
		flag.used = true
	}
	stated := z.find(s.prefix + "format")
	switch {
	case stated == nil && z.find(s.prefix+"row") != nil:
		return "coo", nil
	case stated == nil:
		return "csr", nil
	}
	layout, err := z.load(stated)
	if err != nil || len(layout.data) == 0 {
		return "", err
	}
	return layout.text(layout.at(0)), nil
}

var errSparseIndex = errors.New("the sparse matrix is damaged: its indices do not fit its shape and its values; save it again")

func (z *npzArchive) decodeCoordinates(s *sparseMatrix, values loaded) error {
	rows, err := z.part(s, "row")
	if err != nil {
		return err
	}
	cols, err := z.part(s, "col")
	if err != nil {
		return err
	}
	if rows.shape[0] != values.shape[0] || cols.shape[0] != values.shape[0] {
		return errSparseIndex
	}
	s.entries = make([]sparseEntry, values.shape[0])
	for k := range s.entries {
		i, j := rows.index(k, s.rows), cols.index(k, s.cols)
		if i < 0 || j < 0 {
			return errSparseIndex
		}
		s.entries[k] = sparseEntry{row: int32(i), col: int32(j), value: values.number(values.at(k))}
	}
	return nil
}

// decodeCompressed reads entries that are grouped by row, or by column.
func (z *npzArchive) decodeCompressed(s *sparseMatrix, values loaded, byColumn bool) error {
	starts, err := z.part(s, "indptr")
	if err != nil {
		return err
	}
	indices, err := z.part(s, "indices")
	if err != nil {
		return err
	}
	groups, width, count := s.rows, s.cols, values.shape[0]
	if byColumn {
		groups, width = width, groups
	}
	if starts.shape[0] != groups+1 || indices.shape[0] != count {
		return errSparseIndex
	}
	s.entries = make([]sparseEntry, 0, count)
	for group := range groups {
		start, end := starts.index(group, count+1), starts.index(group+1, count+1)
		if start != len(s.entries) || end < start {
			return errSparseIndex
		}
		for k := start; k < end; k++ {
			e := sparseEntry{row: int32(group), col: int32(indices.index(k, width)), value: values.number(values.at(k))}
			if e.col < 0 {
				return errSparseIndex
			}
			if byColumn {
				e.row, e.col = e.col, e.row
			}
			s.entries = append(s.entries, e)
		}
	}
	return nil
}
