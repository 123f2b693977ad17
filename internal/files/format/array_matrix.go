package format

import (
	"fmt"
	"io"
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// cornerSize is how many rows and columns of a square array show whether it is a matrix of pairs.
const cornerSize = 64

// roundingError is how far from its true value a computed distance or similarity may be, as a share of its scale.
const roundingError = 1e-4

// looksLikeMatrix reports whether a square is symmetric, or has a zero diagonal and no negative values.
func looksLikeMatrix(corner [][]float32) bool {
	if len(corner) < 3 {
		return false
	}
	var scale, skew, diagonal, least float64
	for i, values := range corner {
		for j, v := range values {
			scale = max(scale, math.Abs(float64(v)))
			skew = max(skew, math.Abs(float64(v-corner[j][i])))
			least = min(least, float64(v))
		}
		diagonal = max(diagonal, math.Abs(float64(values[i])))
	}
	noise := roundingError * scale
	return skew <= noise || diagonal <= noise && least >= -noise
}

// pairValue merges the two values that a matrix has for a pair. A zero that faces another value
// is the empty half of a triangular matrix or a directed graph, and NaN is a missing value.
func (r *reader) pairValue(a, b float64) float64 {
	switch {
	case math.IsNaN(a) || a == 0 && !math.IsNaN(b):
		return b
	case math.IsNaN(b) || b == 0 || a == b:
		return a
	case math.Abs(a-b) > roundingError*math.Abs(a):
		r.notice("the matrix is not symmetric; a pair with two values got their mean")
	}
	return a/2 + b/2
}

// matrixEdge returns the edge for a value of a matrix that holds Distances or Weights.
func matrixEdge(source, target string, value float64, role string) Edge {
	e := Edge{Source: source, Target: target}
	if role == Weights {
		e.Weight, e.HasWeight = value, true
		return e
	}
	if value < 0 && value > -roundingError { // as 1 − cos gives
		value = 0
	}
	e.Distance, e.HasDistance = value, true
	return e
}

// readDenseMatrix reads a node for each row, and its edges to the rows above. A row counts as
// taken or skipped as a whole.
func (r *reader) readDenseMatrix(a array, in io.Reader, facts rowFacts, role string) error {
	if len(a.shape) == 1 {
		return fmt.Errorf("the array has one dimension, and --matrix needs a square one; if pdist made it, %s",
			inPython("import numpy, scipy.spatial.distance as d; numpy.save('out.npy', d.squareform(numpy.load('FILE')))"))
	}
	if !a.square() || a.holdsText() {
		return fmt.Errorf("the array is %s, and --matrix needs a square one of numbers; without that flag, its rows are vectors", a.shapeText())
	}
	all, err := a.load(in)
	if err != nil {
		return err
	}
	r.detail("a %s matrix of %s", a.shapeText(), role)
	r.AllPairs = role == Distances
	ids := make([]string, a.shape[0]) // "" for a row that is left out
	for i := range ids {
		id, err := r.rowID(facts, i)
		if err != nil {
			return err
		}
		if facts.ids == nil {
			r.Numbered++
		}
		edges, fault := r.edgesAbove(all, ids[:i], id, role)
		if fault != nil {
			if err := r.bad(i+1, fault); err != nil {
				return err
			}
			continue
		}
		ids[i] = id
		err = r.node(Node{ID: id, Attrs: facts.attrsAt(i), Line: i + 1})
		for k := 0; k < len(edges) && err == nil; k++ {
			err = r.sink.Edge(edges[k])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// edgesAbove returns the edges between a row and those above it, or why the row is bad.
func (r *reader) edgesAbove(all loaded, above []string, id, role string) (edges []Edge, err error) {
	if err := api.CheckID(id); err != nil {
		return nil, err
	}
	i := len(above)
	for j, other := range above {
		value := r.pairValue(all.number(all.cell(i, j)), all.number(all.cell(j, i)))
		e := matrixEdge(other, id, value, role)
		e.Line = i + 1
		switch {
		case other == "" || role == Weights && value == 0:
		case math.IsNaN(value) || role == Distances && math.IsInf(value, 1):
			r.notice("pairs whose value is NaN or infinite got no edge")
		case event.Overflows(value):
			return nil, fmt.Errorf("the value %v in column %d overflows float32", value, j+1)
		case e.Distance < 0:
			return nil, fmt.Errorf("the distance %v in column %d is negative; for similarities, pass --matrix weights", value, j+1)
		default:
			edges = append(edges, e)
		}
	}
	return edges, nil
}
