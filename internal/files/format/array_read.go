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

// rowPasser returns the function that passes on the node of a row.
func (f *fieldReader) rowPasser(facts rowFacts) func(Node) error {
	if facts.ids == nil {
		return f.numbered
	}
	return f.node
}

// passRows passes on a node for each row. It asks for their vectors in order, unless vector is nil.
func (f *fieldReader) passRows(facts rowFacts, rows int, vector func(i int) ([]float32, error)) (err error) {
	pass := f.rowPasser(facts)
	for i := 0; i < rows && err == nil; i++ {
		n := facts.node(i)
		if vector != nil {
			n.Vector, err = vector(i)
		}
		if err == nil {
			err = pass(n)
		}
	}
	return err
}

// readArray reads an array as edges or as a matrix if the user says so, or else as a node per row:
// its label if the array is flat, or else its vector.
func (f *fieldReader) readArray(a array, in io.Reader, facts rowFacts) error {
	if len(a.shape) == 0 {
		return errors.New("the array is a single value, and has no rows")
	}
	role, edges := f.matrixRole(), asksForEdges(f.Options, f.given) && f.Matrix == ""
	labels := len(a.shape) == 1 || a.rowLength() == 1 && f.Nodes
	switch {
	case f.unpacksBits() && (!a.holdsIntegers() || role != ""):
		return errors.New("--bits is for vectors of bytes, and the array is none")
	case !edges && role == "" && !labels && !a.byColumn: // the rows need not be kept
		return f.readVectorArray(a, in, facts)
	}
	f.boundWhole()
	switch all, err := a.load(in); {
	case err != nil:
		return err
	case edges:
		return f.readEdgeArray(all)
	case role != "":
		return f.readDenseMatrix(all, facts, role)
	case labels && !f.Nodes:
		return errors.New("the array has one dimension; pass it with --nodes if it holds labels, or with --ids")
	case labels:
		f.detail("%d labels", a.shape[0])
		return f.passRows(rowFacts{facts.ids, map[string]loaded{"label": all}}, a.shape[0], nil)
	default:
		return f.readVectorArray(all.array, bytes.NewReader(all.data), facts)
	}
}

// readVectorArray refuses rows that are no vectors, asks about those that may be something else, and reads the others.
func (f *fieldReader) readVectorArray(a array, in io.Reader, facts rowFacts) error {
	var others []Choice
	if a.mayBeEdges() {
		others = []Choice{{"--input-format edges", "the ends of edges"}}
	} else if a.square() {
		others = matrixChoices
	}
	rows, length := a.shape[0], a.rowLength()
	switch {
	case a.holdsText():
		return ask(errors.New("the array holds text, and not vectors"), others...)
	case length < 1 || length > api.MaxVector:
		return ask(fmt.Errorf("the array's rows have %d values; a vector has 1 to %d", length, api.MaxVector), others...)
	}
	values := make([]float32, min(rows, sampledVectors)*length)
	if _, err := a.readValues(in, values); err != nil {
		return err
	}
	first := slices.Collect(slices.Chunk(values, length))
	if !f.Vectors && !f.Nodes && !f.given.has(roleVector) && !f.unpacksBits() && (a.mayBeEdges() || a.square() && looksLikeMatrix(first)) {
		return ask(fmt.Errorf("it is not clear what the array of %s holds", a.shapeText()), append(slices.Clip(others), Choice{"--vectors", "a vector in each row"})...)
	}
	if err := f.askBits(first); err != nil && len(a.shape) == 2 && a.holdsIntegers() { // images have more dimensions
		return err
	}
	f.detail("%d vectors of length %d", rows, length)
	return f.passVectors(a, values, in, facts)
}

func (a array) mayBeEdges() bool {
	return len(a.shape) == 2 && slices.Contains(a.shape, 2) && (a.holdsIntegers() && a.size > 1 || a.holdsText())
}

// readEdgeArray reads an edge from each row, or from each column of a wide array such as
// PyTorch Geometric's edge_index.
func (f *fieldReader) readEdgeArray(a loaded) error {
	if len(a.shape) != 2 || slices.Min(a.shape) > edgeColumns || slices.Min(a.shape) < 1 || slices.Max(a.shape) < 2 {
		return ask(fmt.Errorf("the array is %s, and a list of edges is n by 2 or 2 by n", a.shapeText()), matrixChoices...)
	}
	count, width := a.shape[0], a.shape[1]
	at := func(i, j int) cell { return a.cell(i*width + j) }
	if wide := width > edgeColumns || count == 2 && width > max(2, len(f.given.places)+len(f.given.skipped)); wide {
		count, width = width, count
		at = func(i, j int) cell { return a.cell(j*count + i) }
		f.detail("an edge in each column")
	}
	names := []string{roleSource, roleTarget, "column3", "column4", "column5"}[:width]
	return f.readCells(names, count, at)
}
