package format

import (
	"cmp"
	"math"
	"slices"
)

// entry is a cell of a sparse square matrix.
type entry struct {
	row, column int32
	value       float64
	line        int
}

// mirrorsSkipped is the reason for skipping the second half of a symmetric matrix or list.
const mirrorsSkipped = "that mirror another"

// withoutMirrors returns one triangle and the diagonal of a symmetric matrix, since a
// pair that is passed on twice is summed. Any other matrix is a directed graph, and stays whole.
func (r *reader) withoutMirrors(entries []entry) []entry {
	var upper, lower []entry
	for _, e := range entries {
		if e.row < e.column {
			upper = append(upper, e)
		} else if e.row > e.column {
			lower = append(lower, entry{row: e.column, column: e.row, value: e.value})
		}
	}
	if len(upper) == 0 || len(upper) != len(lower) {
		return entries
	}
	order := func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.column, b.column), cmp.Compare(a.value, b.value))
	}
	slices.SortFunc(upper, order)
	slices.SortFunc(lower, order)
	const rounding = 1e-6 // of float32, with which the two halves may have been computed
	symmetric := slices.EqualFunc(upper, lower, func(a, b entry) bool {
		return a.row == b.row && a.column == b.column && math.Abs(a.value-b.value) <= rounding*math.Abs(a.value)
	})
	if !symmetric {
		return entries
	}
	r.Skipped[mirrorsSkipped] += len(lower)
	return slices.DeleteFunc(entries, func(e entry) bool { return e.row > e.column })
}

// valueRole returns the role that the options give to the values of a matrix, or "".
func (f *fieldReader) valueRole() string {
	switch {
	case f.given.has(roleDistance):
		return roleDistance
	case f.given.has(roleWeight), f.Matrix == Weights:
		return roleWeight
	case f.Matrix == Distances:
		return roleDistance
	}
	return ""
}

// withValue returns an edge with its weight or its distance, or as it is for no role.
func (e Edge) withValue(role string, value float64) Edge {
	switch role {
	case roleWeight:
		e.Weight, e.HasWeight = value, true
	case roleDistance:
		e.Distance, e.HasDistance = value, true
	}
	return e
}
