package par

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
)

func on(threads int) context.Context {
	return WithLimit(context.Background(), func() int { return threads })
}

func TestLoopsInARowAndWithinEachOtherKeepTheirLimits(t *testing.T) {
	var total atomic.Int64
	For(on(4), 8, func(int) {
		for round := range 300 {
			var running atomic.Int64
			limit := 1 + round%3
			For(on(limit), 7, func(i int) {
				if now := running.Add(1); now > int64(limit) {
					t.Errorf("%d tasks at once under a limit of %d", now, limit)
				}
				total.Add(int64(i))
				running.Add(-1)
			})
		}
	})
	if got := total.Load(); got != 8*300*21 {
		t.Errorf("the tasks add up to %d", got)
	}
}

func TestSortIsStable(t *testing.T) {
	source := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 100, 70_000} {
		for _, width := range []int{0, 3, 20, 44} {
			keys := make([]uint64, n)
			for i := range keys {
				keys[i] = source.Uint64() >> (44 - width)
			}
			want := slices.Clone(keys)
			slices.SortStableFunc(want, func(a, b uint64) int { return cmp.Compare(a>>20, b>>20) })
			if Sort(on(3), keys, 20); !slices.Equal(keys, want) {
				t.Errorf("%d keys of %d bits are out of order", n, width)
			}
		}
	}
}

func TestDealKeepsTheOrderInEachBucket(t *testing.T) {
	const n, buckets = 50_000, 7
	items, start := Deal(on(3), n, buckets, func(lo, hi int, to Dealer[int]) {
		for i := lo; i < hi; i++ {
			to.Put(i%buckets, i)
		}
	})
	for b := range buckets {
		for k, item := range items[start[b]:start[b+1]] {
			if item != b+k*buckets {
				t.Fatalf("item %d of bucket %d is %d", k, b, item)
			}
		}
	}
	if len(items) != n || start[buckets] != n {
		t.Errorf("%d items, which end at %d", len(items), start[buckets])
	}
}

func TestOffsets(t *testing.T) {
	for _, n := range []int{0, 5, 100_000} {
		counts := slices.Repeat([]int{3}, n)
		if total := Offsets(on(3), counts); total != 3*n {
			t.Errorf("the total of %d is %d", n, total)
		}
		for i, offset := range counts {
			if offset != 3*i {
				t.Fatalf("offset %d is %d", i, offset)
			}
		}
	}
}

func TestStreamKeepsTheOrderAndLeavesNothingRunning(t *testing.T) {
	for _, threads := range []int{1, 4} {
		var running atomic.Int64
		want := 0
		for got := range Stream(on(threads), slices.Values(make([]int, 1000)), func(int) *atomic.Int64 {
			running.Add(1)
			defer running.Add(-1)
			return &running
		}) {
			if want++; got != &running || want == 500 {
				break
			}
		}
		if want != 500 || running.Load() != 0 {
			t.Errorf("%d results, and %d calls still run", want, running.Load())
		}
		items := rand.New(rand.NewPCG(1, 2)).Perm(1000)
		if got := slices.Collect(Stream(on(threads), slices.Values(items), func(i int) int { return i })); !slices.Equal(got, items) {
			t.Errorf("%d threads change the order", threads)
		}
	}
}
