package par

import (
	"context"
	"math/bits"
	"slices"
)

// Offsets replaces each count by the sum of those before it, and returns the sum of all.
func Offsets[T int | int32](ctx context.Context, counts []T) (total T) {
	const size = 32 << 10
	if len(counts) <= size {
		return offsets(counts, 0)
	}
	firsts := Map(ctx, len(counts), size, func(lo, hi int) (sum T) {
		for _, count := range counts[lo:hi] {
			sum += count
		}
		return sum
	})
	total = offsets(firsts, 0)
	Ranges(ctx, len(counts), size, func(lo, hi int) { offsets(counts[lo:hi], firsts[lo/size]) })
	return total
}

func offsets[T int | int32](counts []T, sum T) T {
	for i, count := range counts {
		counts[i], sum = sum, sum+count
	}
	return sum
}

// Dealer takes the items of one task of Deal.
type Dealer[T any] struct {
	next  []int // by bucket
	items []T   // nil while they are counted
}

// Put adds an item to a bucket.
func (d Dealer[T]) Put(bucket int, item T) {
	if d.items != nil {
		d.items[d.next[bucket]] = item
	}
	d.next[bucket]++
}

// Deal sorts items into buckets, where they keep their order: bucket b is items[start[b]:start[b+1]]. each
// puts the items that stem from a range of [0, n). It is called twice for each range, and must do the
// same both times. Deal is quickest with up to a few thousand buckets.
func Deal[T any](ctx context.Context, n, buckets int, each func(lo, hi int, to Dealer[T])) (items []T, start []int) {
	start = deal(ctx, n, buckets, each, func(total int) []T {
		items = make([]T, total)
		return items
	})
	return items, start
}

// deal is Deal into the memory that room returns.
func deal[T any](ctx context.Context, n, buckets int, each func(lo, hi int, to Dealer[T]), room func(total int) []T) (start []int) {
	const mostTasks = 128
	size := max(8<<10, 8*buckets, n/mostTasks+1)
	next := Map(ctx, n, size, func(lo, hi int) []int {
		counts := make([]int, buckets)
		each(lo, hi, Dealer[T]{next: counts})
		return counts
	})
	start = make([]int, buckets+1)
	for _, counts := range next {
		for b, count := range counts {
			counts[b] = start[b]
			start[b] += count
		}
	}
	items := room(offsets(start, 0))
	Ranges(ctx, n, size, func(lo, hi int) {
		own := next[lo/size]
		for b := range own {
			own[b] += start[b]
		}
		each(lo, hi, Dealer[T]{own, items})
	})
	return start
}

// Sort orders keys by all but some lowest bits, which may carry an index. Keys that tie keep their order. It
// is a radix sort, whose time grows with the number of bits in which the keys differ.
func Sort(ctx context.Context, keys []uint64, ignored int) { new(Sorter).Sort(ctx, keys, ignored) }

// Sorter keeps its memory from one sort to the next.
type Sorter struct {
	spare  []uint64
	counts [1 << widest]int
}

// widest is the most bits that a pass of a sort takes.
const widest = 11

// Sort is the function of that name.
func (s *Sorter) Sort(ctx context.Context, keys []uint64, ignored int) {
	const size = 64 << 10
	differ := uint64(0)
	for _, part := range Map(ctx, len(keys), size, func(lo, hi int) (part uint64) {
		for _, key := range keys[lo:hi] {
			part |= key ^ keys[0]
		}
		return part
	}) {
		differ |= part >> ignored << ignored
	}
	if differ == 0 {
		return
	}
	low, high := bits.TrailingZeros64(differ), bits.Len64(differ)
	s.spare = slices.Grow(s.spare[:0], len(keys))
	from, to := keys, s.spare[:len(keys)]
	for passes := (high - low + widest - 1) / widest; passes > 0; passes-- {
		width := (high - low) / passes
		if len(keys) <= size {
			s.pass(to, from, uint(low), width)
		} else {
			passInTasks(ctx, to, from, uint(low), width)
		}
		from, to, low = to, from, low+width
	}
	if &from[0] != &keys[0] {
		Ranges(ctx, len(keys), size, func(lo, hi int) { copy(keys[lo:hi], from[lo:]) })
	}
}

// pass orders keys by some bits.
func (s *Sorter) pass(to, keys []uint64, shift uint, width int) {
	next, mask := s.counts[:1<<width], uint64(1)<<width-1
	clear(next)
	for _, key := range keys {
		next[key>>(shift%64)&mask]++
	}
	offsets(next, 0)
	for _, key := range keys {
		at := &next[key>>(shift%64)&mask]
		to[*at] = key
		*at++
	}
}

func passInTasks(ctx context.Context, to, keys []uint64, shift uint, width int) {
	deal(ctx, len(keys), 1<<width, func(lo, hi int, d Dealer[uint64]) {
		for _, key := range keys[lo:hi] {
			d.Put(int(key>>(shift%64)&(1<<width-1)), key)
		}
	}, func(int) []uint64 { return to })
}
