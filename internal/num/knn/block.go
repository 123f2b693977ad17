package knn

import (
	"math"
	"math/bits"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
)

// block is a copy of some sketches, side by side, with room for the kernels to read past the last.
type block struct {
	kernel.Sketches
	members []int32
	bytes   []int8
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// load fills a block, and keeps the members. Each starts with its blur as its limit.
func (b *block) load(s *sketched, members []int32) {
	const ahead = 4
	room := kernel.Pad(len(members))
	b.members = members
	b.bytes = resize(b.bytes, room*s.length)
	b.Norms, b.Steps, b.Limits = resize(b.Norms, room), resize(b.Steps, room), resize(b.Limits, room)
	for at, i := range members {
		size := s.sizes[i]
		b.Norms[at], b.Steps[at], b.Limits[at] = size.norm, size.step, size.blur
	}
	for at, i := range members {
		if at+ahead < len(members) {
			kernel.Prefetch(s.sketch(members[at+ahead]))
		}
		copy(b.bytes[at*s.length:], s.sketch(i))
	}
}

// bench is the memory of one thread.
type bench struct {
	rows, columns block
	dots          []int32
	squares       []float32
	marks         []uint64
	members       []int32
}

func (f *finder) borrowBench() *bench {
	if b, ok := f.benches.Get().(*bench); ok {
		return b
	}
	return new(bench)
}

// compare calls meet with the estimate for each row r from first on and each column c below
// width(r), unless the pair is beyond the limits of both. meet may lower those. width must not fall.
func (b *bench) compare(s *sketched, rows, columns *block, first int, width func(r int) int, meet func(r, c int, distance float32)) {
	room := len(columns.Norms)
	b.dots, b.squares, b.marks = resize(b.dots, kernel.SketchRows*room), resize(b.squares, room), resize(b.marks, room/64+1)
	for top := first - first%kernel.SketchRows; top < len(rows.members); top += kernel.SketchRows {
		end := min(top+kernel.SketchRows, len(rows.members))
		count := kernel.Pad(max(1, width(end-1)))
		kernel.DotRows(b.dots, rows.bytes[top*s.length:], columns.bytes, s.length, count)
		for r := max(top, first); r < end; r++ {
			kernel.Sift(b.marks, b.squares, b.dots[(r-top)*count:][:count], &rows.Sketches, r, &columns.Sketches)
			wanted := width(r)
			for word, marks := range b.marks[:(wanted+63)/64] {
				for ; marks != 0; marks &= marks - 1 {
					c := 64*word + bits.TrailingZeros64(marks)
					if c >= wanted {
						break
					}
					if squared := b.squares[c]; squared <= rows.Limits[r] || squared <= columns.Limits[c] {
						meet(r, c, s.estimate(rows.members[r], columns.members[c], squared))
					}
				}
			}
		}
	}
}

// introduce offers some different vectors to each other. Those before the first have met already.
func (f *finder) introduce(b *bench, members []int32, first int) {
	all := &b.rows
	all.load(f.sketched, members)
	for at, i := range members {
		all.Limits[at] = math.Float32frombits(f.guards[i].limit.Load())
		kernel.Prefetch(f.list(i))
	}
	b.compare(f.sketched, all, all, first, func(r int) int { return r }, func(r, c int, distance float32) {
		// Within one end's blur the distance is exact, and the other end's limit says nothing of it.
		squared := b.squares[c]
		blurred := squared <= f.sizes[members[r]].blur || squared <= f.sizes[members[c]].blur
		if blurred || squared <= all.Limits[r] {
			all.Limits[r] = f.offer(members[r], Hit{members[c], distance})
		}
		if blurred || squared <= all.Limits[c] {
			all.Limits[c] = f.offer(members[c], Hit{members[r], distance})
		}
	})
}
