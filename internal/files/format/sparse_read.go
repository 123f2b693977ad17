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

// readSparse reads a square matrix as a graph, and another as vectors if its rows are short
// enough, or else as a bipartite graph.
func (z *npzArchive) readSparse(s sparseMatrix) error {
	z.Report.Format = "SciPy archive"
	if err := z.decodeSparse(&s); err != nil {
		return err
	}
	role := z.matrixRole()
	if role == "" && z.given.has(roleDistance) {
		role = Distances
	} else if role == "" && z.given.has(roleWeight) {
		role = Weights
	}
	saysGraph := role != "" || asksForEdges(z.Options, z.given)
	saysVectors := z.Vectors || z.given.has(roleVector) && !saysGraph
	fits := s.cols >= 1 && s.cols <= api.MaxVector
	switch {
	case saysVectors && !fits:
		return fmt.Errorf("the matrix's rows have %d values, and a vector has 1 to %d; reduce them, as scikit-learn's TruncatedSVD does, "+
			"or read a graph with --input-format edges", s.cols, api.MaxVector)
	case saysVectors:
		return z.readSparseVectors(s)
	case s.rows == s.cols:
		return z.readSparseGraph(s, role)
	case saysGraph:
		return z.readBipartite(s, role)
	case fits:
		z.notice("the matrix is not square, so its rows were read as vectors; for a bipartite graph of rows and columns, pass --input-format edges")
		return z.readSparseVectors(s)
	}
	z.notice("the matrix is not square, and its rows are longer than a vector's %d values, so it was read as a bipartite graph", api.MaxVector)
	return z.readBipartite(s, role)
}

// checkSpread refuses a shape that makes too much of a small file.
func (z *npzArchive) checkSpread(nodes, valuesEach int) error {
	const bytesPerNode = 64
	if int64(nodes)*int64(bytesPerNode+4*valuesEach) > z.limit {
		return unpacksTooFar(z.limit)
	}
	return nil
}

func (z *npzArchive) readSparseVectors(s sparseMatrix) error {
	if err := z.checkSpread(s.rows, s.cols); err != nil {
		return err
	}
	facts, err := z.facts(s.rows)
	if err != nil {
		return err
	}
	z.detail("%d vectors of length %d", s.rows, s.cols)
	rest := s.entries
	slices.SortFunc(rest, func(a, b sparseEntry) int { return cmp.Compare(a.row, b.row) })
	for i := range s.rows {
		vector := make([]float32, s.cols)
		for ; len(rest) > 0 && int(rest[0].row) == i; rest = rest[1:] {
			vector[rest[0].col] += float32(rest[0].value)
		}
		if err := z.arrayNode(facts, i, Node{Vector: vector}); err != nil {
			return err
		}
	}
	return nil
}

// readSparseGraph reads an edge for each pair that has an entry in either triangle.
func (z *npzArchive) readSparseGraph(s sparseMatrix, role string) error {
	if err := z.checkSpread(s.rows, 0); err != nil {
		return err
	}
	facts, err := z.facts(s.rows)
	if err != nil {
		return err
	}
	if role == "" && s.rows <= api.MaxVector {
		z.notice("the matrix is square, so it was read as a graph; if its rows are vectors, pass --vectors")
	}
	role = z.valueRole(s, role)
	ids := make([]string, s.rows)
	for i := range ids {
		if ids[i], err = z.rowID(facts, i); err != nil {
			return err
		}
		if err := z.declare(Node{ID: ids[i], Attrs: facts.attrsAt(i), Line: i + 1}); err != nil {
			return err
		}
	}
	if facts.ids == nil {
		z.Numbered += s.rows
	}
	pairs := 0
	err = eachPair(s.entries, sparseEntry.upper, func(pair sparseEntry, entries []sparseEntry) error {
		var above, below float64 // SciPy sums the entries that repeat
		for _, e := range entries {
			if e.row <= e.col {
				above += e.value
			} else {
				below += e.value
			}
		}
		if pair.row != pair.col {
			pairs++
		}
		pair.value = z.pairValue(above, below)
		return z.sparseEdge(ids[pair.row], ids[pair.col], pair, len(entries), role)
	})
	z.AllPairs = role == Distances && pairs > 0 && pairs == s.rows*(s.rows-1)/2
	return err
}

// readBipartite reads the nodes r0, r1, … and c0, c1, …, and an edge for each entry.
func (z *npzArchive) readBipartite(s sparseMatrix, role string) error {
	if z.IDs != nil {
		return errors.New("--ids cannot name the nodes of a bipartite matrix, which are its rows and its columns")
	}
	if err := z.checkSpread(s.rows+s.cols, 0); err != nil {
		return err
	}
	id := func(side string, k int) string { return side[:1] + strconv.Itoa(z.FirstID+k) }
	z.detail("bipartite, with the nodes %s to %s and %s to %s", id("row", 0), id("row", s.rows-1), id("column", 0), id("column", s.cols-1))
	role = z.valueRole(s, role)
	for k := range s.rows + s.cols {
		side, place := "row", k
		if k >= s.rows {
			side, place = "column", k-s.rows
		}
		if err := z.declare(Node{ID: id(side, place), Attrs: map[string]any{"side": side}}); err != nil {
			return err
		}
	}
	itself := func(e sparseEntry) sparseEntry { return e }
	return eachPair(s.entries, itself, func(pair sparseEntry, entries []sparseEntry) error {
		pair.value = 0
		for _, e := range entries {
			pair.value += e.value
		}
		return z.sparseEdge(id("row", int(pair.row)), id("column", int(pair.col)), pair, len(entries), role)
	})
}

// declare passes on a node that a matrix's shape implies. It does not count as taken: the entries do.
func (z *npzArchive) declare(n Node) error {
	if err := api.CheckID(n.ID); err != nil {
		return fmt.Errorf("row %d: %w", n.Line, err)
	}
	return z.sink.Node(n)
}

// valueRole settles what the values are, and says so.
func (z *npzArchive) valueRole(s sparseMatrix, role string) string {
	if role == "" && slices.ContainsFunc(s.entries, func(e sparseEntry) bool { return e.value != 1 }) {
		z.notice("the matrix's values were read as weights; if they are distances, pass --matrix distances")
	}
	role = cmp.Or(role, Weights)
	z.detail("the values are %s", role)
	return role
}

// upper returns the entry's place in the upper triangle.
func (e sparseEntry) upper() sparseEntry {
	return sparseEntry{row: min(e.row, e.col), col: max(e.row, e.col)}
}

// eachPair sorts the entries, and passes on together those that have the same place.
func eachPair(entries []sparseEntry, place func(sparseEntry) sparseEntry, use func(pair sparseEntry, entries []sparseEntry) error) error {
	compare := func(a, b sparseEntry) int {
		a, b = place(a), place(b)
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.col, b.col))
	}
	slices.SortFunc(entries, compare)
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && compare(entries[0], entries[n]) == 0 {
			n++
		}
		if err := use(place(entries[0]), entries[:n]); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// sparseEdge passes on the edge that count entries make, and counts each of them as taken or skipped.
func (z *npzArchive) sparseEdge(source, target string, pair sparseEntry, count int, role string) error {
	switch {
	case source == target:
		z.Skipped["on the diagonal"] += count
		return nil
	case pair.value == 0 && role == Weights:
		z.Skipped["zeros"] += count
		return nil
	}
	e := matrixEdge(source, target, pair.value, role)
	e.Line = int(pair.row) + 1
	taken := z.Taken
	var err error
	if math.IsNaN(pair.value) {
		err = z.bad(e.Line, fmt.Errorf("the value in column %d is NaN", pair.col+1))
	} else {
		err = z.edge(e)
	}
	switch {
	case z.Taken > taken:
		z.Taken += count - 1
	case count > 1:
		z.Skipped["mirrors or repeats of those"] += count - 1
	}
	return err
}
