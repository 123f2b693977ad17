package format

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/embedd/embedd/api"
)

// rowFacts is what an archive says of an array's rows. The zero value numbers them.
type rowFacts struct {
	ids   *loaded
	attrs map[string]loaded
}

// rowID returns the id of the i-th row of a file.
func (r *reader) rowID(facts rowFacts, i int) (string, error) {
	if facts.ids != nil {
		return facts.ids.text(facts.ids.at(i)), nil
	}
	r.Numbered = max(r.Numbered, i+1)
	switch row := r.FirstRow + i; {
	case r.IDs == nil:
		return fmt.Sprint(r.FirstID + row), nil
	case row < len(r.IDs):
		return r.IDs[row], nil
	}
	return "", fmt.Errorf("--ids has %d ids, and the matrix has more rows", len(r.IDs))
}

// attrsAt returns the attributes of the i-th row, or nil.
func (f rowFacts) attrsAt(i int) map[string]any {
	if len(f.attrs) == 0 {
		return nil
	}
	attrs := map[string]any{}
	for key, values := range f.attrs {
		switch data := values.at(i); {
		case values.kind == 'b':
			attrs[key] = values.number(data) != 0
		case values.kind == 'f' && math.IsNaN(values.number(data)): // a missing value
		default:
			attrs[key] = values.label(data)
		}
	}
	return attrs
}

// arrayNode passes on the node of the i-th row. Rows must come in order.
func (r *reader) arrayNode(facts rowFacts, i int, n Node) error {
	n.Line = i + 1
	if n.Attrs == nil {
		n.Attrs = facts.attrsAt(i)
	}
	if facts.ids == nil {
		return r.numbered(n)
	}
	n.ID = facts.ids.text(facts.ids.at(i))
	return r.node(n)
}

// matrixRole returns what the user says that a square matrix holds, or "".
func (r *reader) matrixRole() string {
	if r.Matrix == "" && r.Options.Format == "matrix" {
		return Distances
	}
	return r.Matrix
}

// readArray reads an array as a matrix or as edges if the user says so, or else as a node per row.
func (r *reader) readArray(a array, in io.Reader, facts rowFacts) error {
	given, err := parseColumns(r.Columns)
	if err != nil {
		return err
	}
	if len(a.shape) == 0 {
		return errors.New("the array is a single value, and has no rows")
	}
	role, edges := r.matrixRole(), asksForEdges(r.Options, given)
	if a.byColumn || role != "" || edges {
		r.boundWhole()
	}
	switch {
	case role != "":
		return r.readDenseMatrix(a, in, facts, role)
	case edges:
		return r.readEdgeArray(a, in, given)
	}
	return r.readArrayRows(a, in, facts)
}

// readArrayRows reads a node per row: its label if the array is flat, or else its vector.
func (r *reader) readArrayRows(a array, in io.Reader, facts rowFacts) error {
	rows, length := a.shape[0], a.rowLength()
	labels := len(a.shape) == 1 || length == 1 && r.Nodes
	if err := r.checkRows(a, labels); err != nil {
		return err
	}
	if labels {
		r.detail("%d labels", rows)
	} else {
		r.detail("%d vectors of length %d", rows, length)
	}
	unasked := !r.Vectors && !r.Nodes
	if unasked && a.mayBeEdges() {
		r.notice("the %s integers were read as vectors; if they are the ends of edges, pass --input-format edges", a.shapeText())
	}
	var corner [][]float32 // of a square array
	var room slab
	next, err := a.rows(in)
	for i := 0; i < rows && err == nil; i++ {
		var data []byte
		if data, err = next(i); errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		var n Node
		if labels {
			n.Attrs = map[string]any{"label": a.label(data)}
		} else {
			n.Vector = a.fill(room.take(length), data)
		}
		if unasked && a.square() && i < cornerSize {
			corner = append(corner, a.vector(data[:min(rows, cornerSize)*a.size]))
		}
		err = r.arrayNode(facts, i, n)
	}
	if err == nil && looksLikeMatrix(corner) {
		r.notice("the array is square and looks like a matrix of pairs, but its rows were read as vectors; %s", matrixAdvice)
	}
	return err
}

const matrixAdvice = "for a matrix, pass --matrix distances or --matrix weights"

func (r *reader) checkRows(a array, labels bool) error {
	const edgeAdvice = "if it lists the ends of edges, pass --input-format edges"
	length := a.rowLength()
	switch {
	case labels && !r.Nodes:
		return errors.New("the array has one dimension; pass it with --nodes if it holds labels, or with --ids")
	case labels:
		return nil
	case a.holdsText() && a.holdsPairs():
		return errors.New("the array holds text, and not vectors; " + edgeAdvice)
	case a.holdsText():
		return errors.New("the array holds text, and not vectors")
	case length >= 1 && length <= api.MaxVector:
		return nil
	}
	err := fmt.Errorf("the array's rows have %d values; a vector has 1 to %d", length, api.MaxVector)
	switch {
	case a.square():
		return fmt.Errorf("%w; %s", err, matrixAdvice)
	case a.mayBeEdges():
		return fmt.Errorf("%w; %s", err, edgeAdvice)
	}
	return err
}

func (a array) holdsPairs() bool { return len(a.shape) == 2 && (a.shape[0] == 2 || a.shape[1] == 2) }

func (a array) mayBeEdges() bool { return a.holdsPairs() && a.holdsIntegers() }

// readEdgeArray reads an edge from each row, or from each column of a wide array such as
// PyTorch Geometric's edge_index.
func (r *reader) readEdgeArray(a array, in io.Reader, given choices) error {
	if len(a.shape) != 2 || min(a.shape[0], a.shape[1]) > edgeColumns || max(a.shape[0], a.shape[1]) < 2 {
		return fmt.Errorf("the array is %s, and a list of edges is n by 2 or 2 by n; %s", a.shapeText(), matrixAdvice)
	}
	all, err := a.load(in)
	if err != nil {
		return err
	}
	count, width, at := a.shape[0], a.shape[1], all.cell
	if wide := width > edgeColumns || count == 2 && width > max(2, len(given.places)+len(given.skipped)); wide {
		count, width = width, count
		at = func(i, j int) []byte { return all.cell(j, i) }
		r.detail("an edge in each column")
	}
	if count == 0 || width == 0 {
		return nil
	}
	names := []string{roleSource, roleTarget, "column3", "column4", "column5"}[:width]
	return r.readCells(names, count, func(i, j int) cell { return cell{text: a.text(at(i, j))} })
}

// readCells reads a table that is in memory.
func (r *reader) readCells(names []string, count int, at func(i, j int) cell) error {
	rowAt := func(i int) row {
		cells := make([]cell, len(names))
		for j := range cells {
			cells[j] = at(i, j)
		}
		return row{line: i + 1, cells: cells}
	}
	t := typedTable{names: names, index: -1}
	for i := range min(count, sampleRows) {
		t.sample = append(t.sample, rowAt(i))
	}
	done := 0
	t.next = func() (row, error) {
		if done == count {
			return row{}, io.EOF
		}
		done++
		return rowAt(done - 1), nil
	}
	return r.readTyped(t)
}
