package load

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/num/par"
)

// untimed is the Time of an edge that has none.
const untimed = math.MinInt64

// blank is the edge of a row that gives nothing but its ends.
var blank = graph.Edge{Weight: 1, Distance: math.NaN(), Time: untimed}

// edgeOf returns one row as an edge.
func edgeOf(e *format.Edge) graph.Edge {
	edge := blank
	if e.HasWeight {
		edge.Weight = e.Weight
	}
	if e.HasDistance {
		edge.Distance = e.Distance
	}
	if !e.Time.IsZero() {
		edge.Time = e.Time.UnixMicro()
	}
	return edge
}

// edgeTable holds edges by column. A column is nil while no row has a value in it.
type edgeTable struct {
	graph.Rows
	time    []int64
	origins []origin // nil unless they are wanted
}

func (t *edgeTable) len() int { return len(t.A) }

// at returns the edge of a row.
func (t *edgeTable) at(row int32) graph.Edge {
	return graph.Edge{Weight: valueAt(t.Weight, row, blank.Weight), Distance: valueAt(t.Distance, row, blank.Distance), Time: valueAt(t.time, row, blank.Time)}
}

func valueAt[T any](column []T, row int32, absent T) T {
	if column == nil {
		return absent
	}
	return column[row]
}

// push adds a row.
func (t *edgeTable) push(a, b int32, e graph.Edge) {
	t.Weight = pushValue(t.Weight, t.len(), e.Weight, blank.Weight, e.Weight != blank.Weight)
	t.Distance = pushValue(t.Distance, t.len(), e.Distance, blank.Distance, !math.IsNaN(e.Distance))
	t.time = pushValue(t.time, t.len(), e.Time, blank.Time, e.Time != blank.Time)
	t.A, t.B = append(t.A, a), append(t.B, b)
}

func pushValue[T any](column []T, rows int, value, absent T, given bool) []T {
	switch {
	case column != nil:
		return append(column, value)
	case given:
		return append(slices.Repeat([]T{absent}, rows), value)
	}
	return nil
}

// concat returns the rows of some tables in one.
func concat(ctx context.Context, tables []*edgeTable) edgeTable {
	starts := make([]int, len(tables)+1)
	for k, t := range tables {
		starts[k+1] = starts[k] + t.len()
	}
	return edgeTable{
		Rows: graph.Rows{
			A:        concatColumn(ctx, tables, starts, 0, func(t *edgeTable) []int32 { return t.A }),
			B:        concatColumn(ctx, tables, starts, 0, func(t *edgeTable) []int32 { return t.B }),
			Weight:   concatColumn(ctx, tables, starts, blank.Weight, func(t *edgeTable) []float64 { return t.Weight }),
			Distance: concatColumn(ctx, tables, starts, blank.Distance, func(t *edgeTable) []float64 { return t.Distance }),
		},
		time:    concatColumn(ctx, tables, starts, blank.Time, func(t *edgeTable) []int64 { return t.time }),
		origins: concatColumn(ctx, tables, starts, origin{}, func(t *edgeTable) []origin { return t.origins }),
	}
}

func concatColumn[T any](ctx context.Context, tables []*edgeTable, starts []int, absent T, of func(*edgeTable) []T) []T {
	if !slices.ContainsFunc(tables, func(t *edgeTable) bool { return of(t) != nil }) {
		return nil
	}
	column := huge.Make[T](starts[len(tables)])
	par.Ranges(ctx, len(tables), 16, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			for row := starts[k] + copy(column[starts[k]:], of(tables[k])); row < starts[k+1]; row++ {
				column[row] = absent
			}
		}
	})
	return column
}

// pair names the two ends of an edge, whichever comes first.
type pair [2]int32

func pairOf(a, b int32) pair { return pair{min(a, b), max(a, b)} }

func (t *edgeTable) pair(row int32) pair { return pairOf(t.A[row], t.B[row]) }

// weigh gives the table its column of weights.
func (t *edgeTable) weigh() {
	if t.Weight == nil {
		t.Weight = slices.Repeat([]float64{blank.Weight}, t.len())
	}
}

// fold gives a row the sum of two weights, the shorter distance and the later time. Its own must be in their columns.
func (t *edgeTable) fold(row int32, e graph.Edge) {
	t.Weight[row] += e.Weight
	if !math.IsNaN(e.Distance) && !(t.Distance[row] < e.Distance) {
		t.Distance[row] = e.Distance
	}
	if e.Time != untimed {
		t.time[row] = max(t.time[row], e.Time)
	}
}

// makeRoom adds the columns that fold needs for an edge.
func (t *edgeTable) makeRoom(e graph.Edge) {
	if t.weigh(); t.Distance == nil && !math.IsNaN(e.Distance) {
		t.Distance = slices.Repeat([]float64{blank.Distance}, t.len())
	}
	if t.time == nil && e.Time != untimed {
		t.time = slices.Repeat([]int64{blank.Time}, t.len())
	}
}

// merge folds each row into the first of its pair. It returns those first rows, ordered by their pairs. Self-loops
// are left out unless they are wanted.
func (t *edgeTable) merge(ctx context.Context, loops bool) (firsts []int32) {
	const size = 64 << 10
	keys := huge.Make[uint64](t.len()) // an end above a row
	for _, end := range []int{1, 0} {
		par.Ranges(ctx, len(keys), size, func(lo, hi int) {
			for k := lo; k < hi; k++ {
				row := int32(keys[k])
				if end == 1 {
					row = int32(k)
				}
				keys[k] = uint64(t.pair(row)[end])<<32 | uint64(row)
			}
		})
		par.Sort(ctx, keys, 32)
	}
	t.weigh()
	repeats := func(k int) bool {
		return k > 0 && keys[k]>>32 == keys[k-1]>>32 && t.pair(int32(keys[k])) == t.pair(int32(keys[k-1]))
	}
	return par.Concat(ctx, par.Map(ctx, len(keys), size, func(lo, hi int) []int32 {
		firsts := make([]int32, 0, hi-lo)
		for k := lo; k < len(keys); k++ { // a pair belongs to the task that has its first row
			switch again := repeats(k); {
			case k >= hi && (!again || len(firsts) == 0):
				return firsts
			case !loops && t.isLoop(int32(keys[k])):
			case !again:
				firsts = append(firsts, int32(keys[k]))
			case len(firsts) > 0:
				t.fold(firsts[len(firsts)-1], t.at(int32(keys[k])))
			}
		}
		return firsts
	}))
}

// edge returns that of a row, from the lower slot to the higher. A distance that was not given is 1.
func (t *edgeTable) edge(row int32, ids []string) api.Edge {
	ends, e := t.pair(row), t.at(row)
	if math.IsNaN(e.Distance) {
		e.Distance = 1
	}
	return api.Edge{Source: ids[ends[0]], Target: ids[ends[1]], Weight: e.Weight, Distance: e.Distance}
}

// list merges the rows, and returns the edges without the self-loops.
func (t *edgeTable) list(ctx context.Context, ids []string) []api.Edge {
	rows := t.merge(ctx, false)
	edges := huge.Make[api.Edge](len(rows))
	par.Ranges(ctx, len(rows), 16<<10, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			edges[k] = t.edge(rows[k], ids)
		}
	})
	return edges
}

func (t *edgeTable) isLoop(row int32) bool { return t.A[row] == t.B[row] }
