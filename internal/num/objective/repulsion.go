package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// Repulsion is a Sample of kernel.LogRatio that is used once, for its gradient alone, by items of equal mass in two
// or three dimensions. It needs no list of the pairs.
//
// A few consecutive items form a line, and 2·Partners consecutive lines a row, in a new order for each
// draw. Each task takes one line from each
// column of that table, at random, and deals the items of each to as many groups. So
// threads share no cache line. The few pairs within a line are left out.
type Repulsion struct {
	Scale float64
	Floor float32
	Dim   int
	// Partners is the number that each item meets, a power of two from kernel.PushCols on.
	Partners int
}

// seat is where the lines of a column sit in a draw.
type seat struct {
	column int
	shift  int // from a task to its row
	flip   int // the k-th item of a line joins the group k^flip
}

// Add adds the gradient of a sample, which depends on the source alone.
func (r Repulsion) Add(ctx context.Context, x, grad []float32, source rng.Source) {
	items, t := len(x)/r.Dim, table{seats: make([]seat, 2*r.Partners), line: 8}
	for t.line > 1 && items < 8*t.line*len(t.seats) { // the last row is filled up with nothing, and should be one of many
		t.line /= 2
	}
	t.rows = (items-1)/(t.line*len(t.seats)) + 1
	for range t.rows {
		t.turns = append(t.turns, source.IntN(len(t.seats)))
	}
	for k, column := range source.Perm(len(t.seats)) {
		t.seats[k] = seat{int(column), source.IntN(t.rows), source.IntN(t.line)}
	}
	// Two items share a group once in all groups, and are then on different sides half of the time.
	scale := float32(r.Scale*2*float64(t.rows*t.line)) * 2 * (1 - r.Floor)
	par.For(ctx, t.rows, func(task int) {
		w := borrow(t.line*t.step(), r.Dim)
		defer workspaces.Put(w)
		t.load(w, task, x)
		for first := 0; first < w.Stride; first += t.step() {
			w.Push(kernel.Block{Row: first + r.Partners, Rows: r.Partners, Col: first, Cols: r.Partners}, r.Floor)
		}
		t.unload(w, task, grad, scale)
	})
}

// table is a draw of a Repulsion.
type table struct {
	seats      []seat
	turns      []int // by row
	line, rows int
}

// step is that from one group of a workspace to the next. It keeps them out of each other's sets in the cache.
func (t *table) step() int { return len(t.seats) + 16 }

// lineOf returns the coordinates of the line that a task has at a seat. Beyond the last item it is short.
func (t *table) lineOf(x []float32, dim, task int, s seat) []float32 {
	row := task + s.shift
	if row >= t.rows {
		row -= t.rows
	}
	first := (row*len(t.seats) + (s.column ^ t.turns[row])) * t.line * dim
	return x[min(first, len(x)):min(first+t.line*dim, len(x))]
}

// load fills the groups of a task. Seats without an item lie far away.
func (t *table) load(w *workspace, task int, x []float32) {
	dim, step, u, v := w.Dim, t.step(), w.X[:w.Stride], w.X[w.Stride:][:w.Stride]
	for k, s := range t.seats {
		some := t.lineOf(x, dim, task, s)
		if dim == 2 && len(some) == 2*t.line {
			for c := 1; c < len(some); c += 2 {
				at := (c>>1^s.flip)*step + k
				u[at], v[at] = some[c-1], some[c]
			}
			continue
		}
		for item := range t.line {
			for c, at := item*dim, (item^s.flip)*step+k; c < (item+1)*dim; c, at = c+1, at+w.Stride {
				if w.X[at] = kernel.Far; c < len(some) {
					w.X[at] = some[c]
				}
			}
		}
	}
}

// unload adds scale times the gradient to that of the items that load took.
func (t *table) unload(w *workspace, task int, grad []float32, scale float32) {
	dim, step, u, v := w.Dim, t.step(), w.Grad[:w.Stride], w.Grad[w.Stride:][:w.Stride]
	for k, s := range t.seats {
		some := t.lineOf(grad, dim, task, s)
		if dim == 2 {
			for c := 1; c < len(some); c += 2 {
				at := (c>>1^s.flip)*step + k
				some[c-1], some[c] = some[c-1]+scale*u[at], some[c]+scale*v[at]
			}
			continue
		}
		for item := 0; item*dim < len(some); item++ {
			for c, at := item*dim, (item^s.flip)*step+k; c < (item+1)*dim; c, at = c+1, at+w.Stride {
				some[c] += scale * w.Grad[at]
			}
		}
	}
}
