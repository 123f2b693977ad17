package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
)

// rowFacts is what an archive says of an array's rows. The zero value numbers them.
type rowFacts struct {
	ids   *loaded
	attrs map[string]loaded
}

// node returns the node of the i-th row, without a vector.
func (f rowFacts) node(i int) Node {
	n := Node{Line: i + 1}
	if f.ids != nil {
		n.ID = f.ids.textAt(i)
	}
	if len(f.attrs) > 0 {
		n.Attrs = map[string]any{}
	}
	for key, values := range f.attrs {
		if data := values.at(i); values.kind != 'f' || !math.IsNaN(values.number(data)) { // NaN is a missing value
			n.Attrs[key] = values.label(data)
		}
	}
	return n
}

// passRow passes on the node of a row. Rows must come in order.
func (f *fieldReader) passRow(facts rowFacts, n Node) error {
	if facts.ids == nil {
		return f.numbered(n)
	}
	return f.node(n)
}

// readArray reads an array as edges or as a matrix if the user says so, or else as a node per row.
func (f *fieldReader) readArray(a array, in io.Reader, facts rowFacts) error {
	role, edges := f.matrixRole(), asksForEdges(f.Options, f.given) && f.Matrix == ""
	if a.byColumn || role != "" || edges {
		f.boundWhole()
	}
	switch {
	case len(a.shape) == 0:
		return errors.New("the array is a single value, and has no rows")
	case f.unpacksBits() && (!a.holdsIntegers() || role != ""):
		return errors.New("--bits is for vectors of bytes, and the array is none")
	case edges:
		return f.readEdgeArray(a, in)
	case role != "":
		return f.readDenseMatrix(a, in, facts, role)
	case a.byColumn:
		all, err := a.load(in)
		if err != nil {
			return err
		}
		a, in = all.array, bytes.NewReader(all.data)
	}
	return f.readArrayRows(a, in, facts)
}

// readArrayRows reads a node per row: its label if the array is flat, or else its vector.
func (f *fieldReader) readArrayRows(a array, in io.Reader, facts rowFacts) error {
	rows, length := a.shape[0], a.rowLength()
	labels := len(a.shape) == 1 || length == 1 && f.Nodes
	switch {
	case labels && !f.Nodes:
		return errors.New("the array has one dimension; pass it with --nodes if it holds labels, or with --ids")
	case labels:
		f.detail("%d labels", rows)
	default:
		var err error
		if in, err = f.checkVectors(a, in); err != nil {
			return err
		}
		f.detail("%d vectors of length %d", rows, length)
	}
	var room slab
	data := make([]byte, length*a.size)
	for i := range rows {
		if err := readFull(in, data); err != nil {
			return err
		}
		n := facts.node(i)
		if labels {
			n.Attrs = map[string]any{"label": a.label(data)}
		} else {
			n.Vector = a.fill(room.take(length), data)
		}
		if err := f.passRow(facts, n); err != nil {
			return err
		}
	}
	return nil
}

// checkVectors refuses rows that are no vectors, and asks about those that may be something else. It
// returns the input from its start.
func (f *fieldReader) checkVectors(a array, in io.Reader) (io.Reader, error) {
	var others []Choice
	if a.mayBeEdges() {
		others = []Choice{{"--input-format edges", "the ends of edges"}}
	} else if a.square() {
		others = matrixChoices
	}
	length := a.rowLength()
	switch {
	case a.holdsText():
		return nil, ask(errors.New("the array holds text, and not vectors"), others...)
	case length < 1 || length > api.MaxVector:
		return nil, ask(fmt.Errorf("the array's rows have %d values; a vector has 1 to %d", length, api.MaxVector), others...)
	}
	start := make([]byte, min(a.shape[0], sampledVectors)*length*a.size)
	if err := readFull(in, start); err != nil {
		return nil, err
	}
	var first [][]float32
	for data := range slices.Chunk(start, length*a.size) {
		first = append(first, a.fill(make([]float32, length), data))
	}
	if !f.Vectors && !f.Nodes && !f.given.has(roleVector) && !f.unpacksBits() && (a.mayBeEdges() || a.square() && looksLikeMatrix(first)) {
		return nil, ask(fmt.Errorf("it is not clear what the array of %s holds", a.shapeText()), append(slices.Clip(others), Choice{"--vectors", "a vector in each row"})...)
	}
	if len(a.shape) > 2 || !a.holdsIntegers() { // images have more dimensions
		first = nil
	}
	return io.MultiReader(bytes.NewReader(start), in), f.askBits(first)
}

func (a array) mayBeEdges() bool {
	return len(a.shape) == 2 && slices.Contains(a.shape, 2) && (a.holdsIntegers() && a.size > 1 || a.holdsText())
}

// readEdgeArray reads an edge from each row, or from each column of a wide array such as
// PyTorch Geometric's edge_index.
func (f *fieldReader) readEdgeArray(a array, in io.Reader) error {
	if len(a.shape) != 2 || slices.Min(a.shape) > edgeColumns || slices.Min(a.shape) < 1 || slices.Max(a.shape) < 2 {
		return ask(fmt.Errorf("the array is %s, and a list of edges is n by 2 or 2 by n", a.shapeText()), matrixChoices...)
	}
	all, err := a.load(in)
	if err != nil {
		return err
	}
	count, width := a.shape[0], a.shape[1]
	at := func(i, j int) cell { return all.cell(i*width + j) }
	if wide := width > edgeColumns || count == 2 && width > max(2, len(f.given.places)+len(f.given.skipped)); wide {
		count, width = width, count
		at = func(i, j int) cell { return all.cell(j*count + i) }
		f.detail("an edge in each column")
	}
	names := []string{roleSource, roleTarget, "column3", "column4", "column5"}[:width]
	return f.readCells(names, count, at)
}

// readCells reads a table that is in memory.
func (r *reader) readCells(names []string, count int, at func(i, j int) cell) error {
	return r.readTable(names, -1, count, func(i int) (row, error) {
		cells := make([]cell, len(names))
		for j := range cells {
			cells[j] = at(i, j)
		}
		return row{line: i + 1, cells: cells}, nil
	})
}
