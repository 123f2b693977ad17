package eigen

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/base/queue"
)

// factors is a sparse matrix as L·D·Lᵀ, with its rows in another order. It is computed a
// row at a time along the elimination tree (Liu, 1990).
type factors struct {
	order    []int32 // the row at each place
	diagonal []float64
	rows     [][]int32 // of each column of L, below the diagonal
	values   [][]float64
}

// maxEntries bounds L, at 12 bytes each.
const maxEntries = 20_000_000

// leastDegree orders the rows so that L stays sparse: it takes the one with the fewest
// entries, and links its neighbours. What is left when that gets dear is nearly dense.
func leastDegree(ctx context.Context, m *Sparse) (order []int32) {
	n := len(m.Diagonal)
	linked, done, seen := make([][]int32, n), make([]bool, n), make([]int, n)
	var next queue.Min[int, int32]
	for i := range linked {
		linked[i] = slices.Clone(m.Column[m.Start[i]:m.Start[i+1]])
		next.Push(len(linked[i]), int32(i))
	}
	for work, stamp := 0, 0; next.Len() > 0 && work < 3e8 && ctx.Err() == nil; {
		degree, i := next.Pop()
		if done[i] || degree != len(linked[i]) {
			continue
		}
		done[i], order = true, append(order, i)
		for _, j := range linked[i] {
			stamp, work = stamp+1, work+len(linked[j])+degree
			own := slices.DeleteFunc(linked[j], func(k int32) bool { seen[k] = stamp; return k == i })
			for _, k := range linked[i] {
				if k != j && seen[k] != stamp {
					own = append(own, k)
				}
			}
			linked[j] = own
			next.Push(len(own), j)
		}
		linked[i] = nil
	}
	sparse := len(order)
	for i := range int32(n) {
		if !done[i] {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order[sparse:], func(a, b int32) int { return cmp.Compare(len(linked[a]), len(linked[b])) })
	return order
}

// factor returns the factors of m + shift·I, or nil if they are too dear.
func factor(ctx context.Context, m *Sparse, shift, operations float64) *factors {
	n := len(m.Diagonal)
	f := &factors{order: leastDegree(ctx, m), diagonal: make([]float64, n), rows: make([][]int32, n), values: make([][]float64, n)}
	place, parent, seen := make([]int32, n), slices.Repeat([]int32{-1}, n), make([]int32, n)
	for at, i := range f.order {
		place[i] = int32(at)
	}
	// pattern lists the columns in which row r of L has entries.
	var columns []int32
	pattern := func(r int32) {
		columns, seen[r] = columns[:0], r
		for _, j := range m.Column[m.Start[f.order[r]]:m.Start[f.order[r]+1]] {
			for c := place[j]; c < r && seen[c] != r; c = parent[c] {
				if seen[c], columns = r, append(columns, c); parent[c] < 0 {
					parent[c] = r
				}
			}
		}
	}
	counts, entries := make([]int, n), 0
	for r := range int32(n) {
		pattern(r)
		for _, c := range columns {
			counts[c], operations = counts[c]+1, operations-float64(counts[c])
		}
		if entries += len(columns); entries > maxEntries || operations < 0 {
			return nil
		}
	}
	work := make([]float64, n)
	for r := range int32(n) {
		i := f.order[r]
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			if c := place[m.Column[k]]; c < r {
				work[c] += m.Value[k]
			}
		}
		pattern(r)
		slices.Sort(columns)
		f.diagonal[r], f.rows[r], f.values[r] = m.Diagonal[i]+shift, make([]int32, 0, counts[r]), make([]float64, 0, counts[r])
		for _, c := range columns {
			v, values := work[c], f.values[c][:len(f.rows[c])]
			for k, below := range f.rows[c] {
				work[below] -= v * values[k]
			}
			work[c], f.rows[c], f.values[c] = 0, append(f.rows[c], r), append(values, v/f.diagonal[c])
			f.diagonal[r] -= v * v / f.diagonal[c]
		}
		if !(f.diagonal[r] > 0) || ctx.Err() != nil {
			return nil
		}
	}
	return f
}

// solve is the Operator of the inverse.
func (f *factors) solve(dst, v []float64) {
	x := make([]float64, len(v))
	for at, i := range f.order {
		x[at] = v[i]
	}
	for c, rows := range f.rows {
		v, values := x[c], f.values[c][:len(rows)]
		for k, r := range rows {
			x[r] -= v * values[k]
		}
	}
	for c, rows := range slices.Backward(f.rows) {
		v, values := x[c]/f.diagonal[c], f.values[c][:len(rows)]
		for k, r := range rows {
			v -= x[r] * values[k]
		}
		x[c], dst[f.order[c]] = v, v
	}
}
