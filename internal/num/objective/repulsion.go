package objective

import (
	"context"
	"sync"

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
	// Partners is the number that each item meets, a power of two from kernel.PushCols to 128.
	Partners int
}

const (
	longestLine, mostSeats = 8, 256
	// groupStep is that from one group of a desk to the next. It keeps them out of each other's sets in the cache.
	groupStep = mostSeats + 16
	planeStep = longestLine * groupStep
	// beyondCache is the number of coordinates from which a task fetches its lines ahead.
	beyondCache = 128 << 10
)

// seat is where the lines of a column sit in a draw.
type seat struct {
	shift  int32 // from a task to its row
	column uint8
	flip   uint8 // the k-th item of a line joins the group k^flip
}

// Add adds the gradient of a sample, which depends on the source alone.
func (r Repulsion) Add(ctx context.Context, x, grad []float32, source rng.Source) {
	items, t := len(x)/r.Dim, table{seats: make([]seat, 2*r.Partners), line: longestLine}
	for t.line > 1 && items < 8*t.line*len(t.seats) { // the last row is filled up with nothing, and should be one of many
		t.line /= 2
	}
	t.rows = (items-1)/(t.line*len(t.seats)) + 1
	t.turns = make([]int, t.rows)
	for row := range t.turns {
		t.turns[row] = source.IntN(len(t.seats))
	}
	for k, column := range source.Perm(len(t.seats)) {
		t.seats[k] = seat{int32(source.IntN(t.rows)), uint8(column), uint8(source.IntN(t.line))}
	}
	// Two items share a group once in all groups, and are then on different sides half of the time.
	scale := float32(r.Scale*2*float64(t.rows*t.line)) * 2 * (1 - r.Floor)
	par.For(ctx, t.rows, func(task int) {
		d, _ := desks.Get().(*desk)
		defer desks.Put(d)
		t.locate(d, task, r.Dim)
		t.fetch(d, x, r.Dim)
		t.load(d, x, r.Dim)
		t.fetch(d, grad, r.Dim)
		planes := kernel.Planes{X: d.x[:], Grad: d.grad[:], Stride: planeStep, Dim: r.Dim}
		for group := range t.line {
			first := group * groupStep
			planes.Push(kernel.Block{Row: first + r.Partners, Rows: r.Partners, Col: first, Cols: r.Partners}, r.Floor)
		}
		t.unload(d, grad, r.Dim, scale)
		for c := range r.Dim {
			clear(d.grad[c*planeStep:][:t.line*groupStep])
		}
	})
}

// desk is a task's memory. Between tasks its gradient is 0.
type desk struct {
	x, grad [3 * planeStep]float32
	firsts  [mostSeats]int // by seat, the first coordinate of its line
}

var desks = sync.Pool{New: func() any { return new(desk) }}

// table is a draw of a Repulsion.
type table struct {
	seats      []seat
	turns      []int // by row
	line, rows int
}

// locate finds the lines of a task. Beyond the last item they are short, or lie outside.
func (t *table) locate(d *desk, task, dim int) {
	for k, s := range t.seats {
		row := task + int(s.shift) - t.rows
		row += t.rows & (row >> 63) // without a branch, which would be a toss-up
		d.firsts[k] = (row*len(t.seats) + (int(s.column) ^ t.turns[row])) * t.line * dim
	}
}

// fetch starts to bring the task's lines of a large array into the cache.
func (t *table) fetch(d *desk, values []float32, dim int) {
	if len(values) < beyondCache {
		return
	}
	for _, first := range d.firsts[:len(t.seats)] {
		kernel.Prefetch(values[min(first, len(values)):min(first+t.line*dim, len(values))])
	}
}

// load fills the groups of a task. Seats without an item lie far away.
func (t *table) load(d *desk, x []float32, dim int) {
	line := t.line
	if line == 1 && dim == 2 {
		for k, first := range d.firsts[:len(t.seats)] {
			if d.x[k], d.x[planeStep+k] = kernel.Far, kernel.Far; first < len(x) {
				d.x[k], d.x[planeStep+k] = x[first], x[first+1]
			}
		}
		return
	}
	for k, s := range t.seats {
		at := k % mostSeats
		first := d.firsts[at]
		if dim == 2 && first+2*longestLine <= len(x) {
			some := (*[2 * longestLine]float32)(x[first:])
			for group := range min(line, longestLine) {
				c := 2 * ((group ^ int(s.flip)) & (longestLine - 1))
				d.x[group*groupStep+at], d.x[planeStep+group*groupStep+at] = some[c], some[c+1]
			}
			continue
		}
		for group := range line {
			for c := range dim {
				if d.x[c*planeStep+group*groupStep+at] = kernel.Far; first+(group^int(s.flip))*dim < len(x) {
					d.x[c*planeStep+group*groupStep+at] = x[first+(group^int(s.flip))*dim+c]
				}
			}
		}
	}
}

// unload adds scale times the gradient to that of the items that load took.
func (t *table) unload(d *desk, grad []float32, dim int, scale float32) {
	line := t.line
	if line == 1 && dim == 2 {
		for k, first := range d.firsts[:len(t.seats)] {
			if first < len(grad) {
				grad[first], grad[first+1] = grad[first]+scale*d.grad[k], grad[first+1]+scale*d.grad[planeStep+k]
			}
		}
		return
	}
	for k, s := range t.seats {
		at := k % mostSeats
		first := d.firsts[at]
		if dim == 2 && first+2*longestLine <= len(grad) {
			some := (*[2 * longestLine]float32)(grad[first:])
			for group := range min(line, longestLine) {
				c := 2 * ((group ^ int(s.flip)) & (longestLine - 1))
				some[c], some[c+1] = some[c]+scale*d.grad[group*groupStep+at], some[c+1]+scale*d.grad[planeStep+group*groupStep+at]
			}
			continue
		}
		for group := range line {
			for c := 0; c < dim && first+(group^int(s.flip))*dim < len(grad); c++ {
				grad[first+(group^int(s.flip))*dim+c] += scale * d.grad[c*planeStep+group*groupStep+at]
			}
		}
	}
}
