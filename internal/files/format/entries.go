package format

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
)

// entry is a cell of a sparse square matrix.
type entry struct {
	row, column int32
	value       float64
	line        int
}

// entriesInTask is how many one task deals with.
const entriesInTask = 8 << 10

// mirrorsSkipped is the reason for skipping the second half of a symmetric matrix or list.
const mirrorsSkipped = "that mirror another"

// withoutMirrors returns one triangle and the diagonal of a symmetric matrix, since a
// pair that is passed on twice is summed. Any other matrix is a directed graph, and stays whole.
func (r *reader) withoutMirrors(entries []entry) []entry {
	ctx := context.Background()
	count := func(holds func(e *entry) bool) int {
		return int(par.Sum(ctx, len(entries), entriesInTask, func(lo, hi int) (sum float64) {
			for k := lo; k < hi; k++ {
				if holds(&entries[k]) {
					sum++
				}
			}
			return sum
		}))
	}
	lower := count(func(e *entry) bool { return e.row > e.column })
	if lower == 0 || lower != count(func(e *entry) bool { return e.row < e.column }) || !trianglesAgree(ctx, entries) {
		return entries
	}
	r.Skipped[mirrorsSkipped] += lower
	return par.Concat(ctx, par.Map(ctx, len(entries), entriesInTask, func(lo, hi int) []entry {
		return slices.DeleteFunc(entries[lo:hi], func(e entry) bool { return e.row > e.column })
	}))
}

// trianglesAgree compares the two triangles, in buckets that each have both entries of a pair.
func trianglesAgree(ctx context.Context, entries []entry) bool {
	type cell struct {
		pair  uint64
		value float64
	}
	buckets := min(1+len(entries)/1024, 2048)
	cells, start := par.Deal(ctx, len(entries), 2*buckets, func(lo, hi int, to par.Dealer[cell]) {
		for _, e := range entries[lo:hi] {
			bucket := 2 * (int(min(e.row, e.column)) % buckets)
			if e.row < e.column {
				to.Put(bucket, cell{uint64(e.row)<<32 | uint64(e.column), e.value})
			} else if e.row > e.column {
				to.Put(bucket+1, cell{uint64(e.column)<<32 | uint64(e.row), e.value})
			}
		}
	})
	sorted := func(bucket int) []cell {
		own := cells[start[bucket]:start[bucket+1]]
		slices.SortFunc(own, func(a, b cell) int {
			if a.pair != b.pair {
				return cmp.Compare(a.pair, b.pair)
			}
			return cmp.Compare(a.value, b.value)
		})
		return own
	}
	const rounding = 1e-6 // of float32, with which the two halves may have been computed
	return !slices.Contains(par.Map(ctx, buckets, 1, func(k, _ int) bool {
		return slices.EqualFunc(sorted(2*k), sorted(2*k+1), func(a, b cell) bool {
			return a.pair == b.pair && math.Abs(a.value-b.value) <= rounding*math.Abs(a.value)
		})
	}), false)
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
