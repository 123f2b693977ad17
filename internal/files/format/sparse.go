package format

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/embedd/embedd/api"
)

// sparseMatrix is a matrix as SciPy's save_npz stores it, in several arrays. Collections of graphs
// put several in one archive, each with a prefix to its arrays' names, as in adj_indptr.
type sparseMatrix struct {
	rows, cols int
	entries    []sparseEntry
}

type sparseEntry struct {
	row, col int32
	value    float64
}

var errSparseIndex = errors.New("the sparse matrix is damaged: its indices do not fit its shape and its values; save it again")

// index returns a value of a flat array if it lies in [0, end), and otherwise −1.
func (l loaded) index(k, end int) int {
	if v := l.numberAt(k); v >= 0 && v < float64(end) {
		return int(v)
	}
	return -1
}

// decodeSparse reads the matrix whose arrays have a prefix.
func (z *npzArchive) decodeSparse(prefix string) (s sparseMatrix, err error) {
	layout, names := "csr", []string{"shape", "data", "indptr", "indices"}
	if z.find(prefix+"row") != nil {
		layout, names = "coo", []string{"shape", "data", "row", "col"}
	}
	if stated, err := z.load(prefix + "format"); err == nil && len(stated.data) > 0 {
		layout = stated.textAt(0)
	}
	if layout != "csr" && layout != "csc" && layout != "coo" {
		return s, fmt.Errorf("the sparse matrix has the format %.20q, and embedd reads csr, csc and coo; %s", layout,
			inPython("import scipy.sparse as s; s.save_npz('out.npz', s.load_npz('FILE').tocsr())"))
	}
	parts := make([]loaded, len(names))
	for k, name := range names {
		if parts[k], err = z.load(prefix + name); err != nil {
			return s, err
		}
		if len(parts[k].shape) != 1 || parts[k].holdsText() || k == 0 && parts[k].shape[0] != 2 {
			return s, fmt.Errorf("the sparse matrix is damaged, or has not two dimensions: %q does not fit", prefix+name)
		}
	}
	s.rows, s.cols = parts[0].index(0, math.MaxInt32), parts[0].index(1, math.MaxInt32)
	z.detail("a sparse %d by %d matrix (%s)", s.rows, s.cols, layout)
	return s, s.fill(layout, parts[1], parts[2], parts[3])
}

// fill gives the matrix its entries. In the layout coo, major has the row of each; otherwise it says where
// those of each row, or of each column, start. Minor has the other index of each.
func (s *sparseMatrix) fill(layout string, values, major, minor loaded) error {
	groups, width, count := s.rows, s.cols, values.shape[0]
	if layout == "csc" {
		groups, width = width, groups
	}
	if min(groups, width) < 0 || minor.shape[0] != count || layout == "coo" && major.shape[0] != count || layout != "coo" && major.shape[0] != groups+1 {
		return errSparseIndex
	}
	s.entries = make([]sparseEntry, count)
	group := 0
	for k := range s.entries {
		if layout == "coo" {
			group = major.index(k, groups)
		}
		for layout != "coo" && group < groups && major.index(group+1, count+1) <= k {
			group++
		}
		row, col := group, minor.index(k, width)
		if row < 0 || row == groups || col < 0 {
			return errSparseIndex
		}
		if layout == "csc" {
			row, col = col, row
		}
		s.entries[k] = sparseEntry{int32(row), int32(col), values.numberAt(k)}
	}
	return nil
}

// readSparse reads a square matrix as a graph, and another as vectors if its rows are short
// enough, or else as a bipartite graph.
func (z *npzArchive) readSparse(prefix string) error {
	z.Report.Format = "SciPy archive"
	s, err := z.decodeSparse(prefix)
	if err != nil {
		return err
	}
	saysGraph := z.matrixRole() != "" || asksForEdges(z.Options, z.given)
	fits := s.cols >= 1 && s.cols <= api.MaxVector
	vectors := z.Vectors || !saysGraph && (z.given.has(roleVector) || fits && s.rows != s.cols)
	nodes, nodeBytes := s.rows, 256 // about what one takes in memory
	switch {
	case vectors && !fits:
		return fmt.Errorf("the matrix's rows have %d values, and a vector has 1 to %d; reduce them, as scikit-learn's TruncatedSVD does, "+
			"or read a graph with --input-format edges", s.cols, api.MaxVector)
	case vectors:
		nodeBytes += 4 * s.cols
	case s.rows != s.cols:
		nodes += s.cols
	}
	// Nodes without entries take no room in the file, so they get a small share of the limit.
	if bare := nodes - 2*len(s.entries); int64(16*bare)*int64(nodeBytes) > z.wholeLimit() || vectors && int64(nodes)*int64(nodeBytes) > z.wholeLimit() {
		return fmt.Errorf("the matrix is %d by %d with %d entries, and would take too much memory; --max-bytes raises the limit", s.rows, s.cols, len(s.entries))
	}
	if vectors {
		return z.readSparseVectors(s)
	}
	return z.readSparseGraph(s)
}

func (z *npzArchive) readSparseVectors(s sparseMatrix) error {
	facts, err := z.facts(s.rows)
	if err != nil {
		return err
	}
	z.detail("%d vectors of length %d", s.rows, s.cols)
	rest := s.entries
	slices.SortFunc(rest, func(a, b sparseEntry) int { return cmp.Compare(a.row, b.row) })
	return z.passRows(facts, s.rows, func(i int) ([]float32, error) {
		v := make([]float32, s.cols)
		for ; len(rest) > 0 && int(rest[0].row) == i; rest = rest[1:] {
			v[rest[0].col] += float32(rest[0].value)
		}
		return v, nil
	})
}

// listsNearest reports whether the values differ and all rows have equally many, as in a search for nearest neighbours.
func (s sparseMatrix) listsNearest() bool {
	counts := make([]int32, s.rows)
	for _, e := range s.entries {
		counts[e.row]++
	}
	return slices.ContainsFunc(s.entries, func(e sparseEntry) bool { return e.value != s.entries[0].value }) && slices.Min(counts) == slices.Max(counts)
}

// readSparseGraph reads an edge for each pair that has an entry in either triangle.
func (z *npzArchive) readSparseGraph(s sparseMatrix) error {
	if z.matrixRole() == "" && s.rows == s.cols && s.listsNearest() {
		return ask(errors.New("each row has equally many values, which may be the distances to its nearest neighbours"), matrixChoices...)
	}
	role := cmp.Or(z.matrixRole(), roleWeight)
	z.detail("a graph with %ss", role)
	ids, err := z.sparseNodes(s)
	pairOf := func(e sparseEntry) int64 { return int64(min(e.row, e.col))<<32 | int64(max(e.row, e.col)) }
	rest, pairs := slices.DeleteFunc(s.entries, func(e sparseEntry) bool { return e.row == e.col }), 0
	slices.SortFunc(rest, func(a, b sparseEntry) int { return cmp.Compare(pairOf(a), pairOf(b)) })
	for ; len(rest) > 0 && err == nil; pairs++ {
		first := rest[0]
		var forth, back float64 // SciPy sums the entries that repeat
		for ; len(rest) > 0 && pairOf(rest[0]) == pairOf(first); rest = rest[1:] {
			if rest[0].row == first.row {
				forth += rest[0].value
			} else {
				back += rest[0].value
			}
		}
		i, j := min(first.row, first.col), max(first.row, first.col)
		err = z.passPair(Edge{Source: ids[i], Target: ids[j], Line: int(i) + 1}, role, forth, back)
	}
	z.AllPairs = role == roleDistance && pairs > 0 && pairs == len(ids)*(len(ids)-1)/2
	return err
}

// sparseNodes passes on the nodes of a matrix, and returns their ids. Those of a rectangular one are r0, r1, …
// and then c0, c1, …, and its entries' columns become places among them.
func (z *npzArchive) sparseNodes(s sparseMatrix) (ids []string, err error) {
	if s.rows == s.cols {
		facts, err := z.facts(s.rows)
		if err != nil {
			return nil, err
		}
		return z.matrixNodes(facts, s.rows)
	}
	if z.IDs != nil {
		return nil, errors.New("--ids cannot name the nodes of a bipartite matrix, which are its rows and its columns")
	}
	z.detail("bipartite, with nodes from r%d and from c%[1]d", z.FirstID)
	for k := range s.entries {
		s.entries[k].col += int32(s.rows)
	}
	for k := 0; k < s.rows+s.cols && err == nil; k++ {
		side, place := "row", k
		if k >= s.rows {
			side, place = "column", k-s.rows
		}
		ids = append(ids, side[:1]+strconv.Itoa(z.FirstID+place))
		err = z.node(Node{ID: ids[k], Attrs: map[string]any{"side": side}})
	}
	return ids, err
}
