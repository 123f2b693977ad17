package format

import (
	"fmt"
	"math"
)

// roundingError is how far from its true value a computed distance or similarity may be, as a share of its scale.
const roundingError = 1e-4

var matrixChoices = []Choice{{"--matrix distances", "distances, which keep nodes apart"}, {"--matrix weights", "weights, which draw nodes together"}}

// matrixRole returns the role that the user gives to the values of a matrix, or "".
func (f *fieldReader) matrixRole() string {
	if role := f.valueRole(); role != "" || f.Options.Format != "matrix" {
		return role
	}
	return roleDistance
}

// looksLikeMatrix reports whether the first rows of a square are symmetric, or have a zero diagonal and no negative values.
func looksLikeMatrix(rows [][]float32) bool {
	var scale, skew, diagonal, least float64
	for i, values := range rows {
		for j, v := range values[:len(rows)] {
			scale = max(scale, math.Abs(float64(v)))
			skew = max(skew, math.Abs(float64(v-rows[j][i])))
			least = min(least, float64(v))
		}
		diagonal = max(diagonal, math.Abs(float64(values[i])))
	}
	noise := roundingError * scale
	return len(rows) > 2 && (skew <= noise || diagonal <= noise && least >= -noise)
}

// readDenseMatrix reads a node for each row, and an edge for each pair.
func (f *fieldReader) readDenseMatrix(a loaded, facts rowFacts, role string) error {
	if !a.square() || a.holdsText() {
		return fmt.Errorf("the array is %s, and --matrix needs a square one of numbers; if pdist made it, %s", a.shapeText(),
			inPython("import numpy, scipy.spatial.distance as d; numpy.save('out.npy', d.squareform(numpy.load('FILE')))"))
	}
	f.detail("a %s matrix of %ss", a.shapeText(), role)
	f.AllPairs = role == roleDistance
	ids, err := f.matrixNodes(facts, a.shape[0])
	for i := range ids {
		for j := 0; j < i && err == nil; j++ {
			err = f.passPair(Edge{Source: ids[j], Target: ids[i], Line: i + 1}, role, a.numberAt(i*len(ids)+j), a.numberAt(j*len(ids)+i))
		}
	}
	return err
}

// matrixNodes passes on a node for each row of a matrix, and returns their ids.
func (f *fieldReader) matrixNodes(facts rowFacts, rows int) (ids []string, err error) {
	for i := 0; i < rows && err == nil; i++ {
		n := facts.node(i)
		if facts.ids == nil {
			if n.ID = f.nextNumber(); n.ID == "" {
				return nil, fmt.Errorf("--ids has %d ids, and the matrix has more rows", len(f.IDs))
			}
		}
		ids, err = append(ids, n.ID), f.node(n)
	}
	return ids, err
}

// passPair passes on the edge for the two values that a matrix has for a pair. A zero that faces another
// value is the empty half of a triangular matrix or a directed graph, and NaN is a missing value.
func (f *fieldReader) passPair(e Edge, role string, a, b float64) error {
	value := a/2 + b/2
	switch {
	case math.IsNaN(a) || a == 0 && !math.IsNaN(b):
		value = b
	case math.IsNaN(b) || b == 0:
		value = a
	case math.Abs(a-b) > roundingError*math.Abs(a):
		f.notice("the matrix is not symmetric; a pair with two values got their mean")
	}
	switch {
	case role == roleWeight && value == 0:
		return nil
	case math.IsNaN(value) || role == roleDistance && math.IsInf(value, 1):
		f.notice("pairs whose value is NaN or infinite got no edge")
		return nil
	case role == roleDistance && value < 0 && value > -roundingError: // as 1 − cos gives
		value = 0
	}
	e = e.withValue(role, value)
	if err := f.checkEdge(&e); err != nil {
		return f.badPart(e.Line, err)
	}
	return f.passEdge(e)
}
