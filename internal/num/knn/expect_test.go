package knn

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// The vectors come cluster by cluster, so that many have their nearest among those expected with them.
func TestExpectedVectorsFindEachOtherOnAnyNumberOfThreads(t *testing.T) {
	const count, together, k = 3200, 64, 10
	source, centre := rng.New(1), make([]float32, 8)
	vectors := make([][]float32, count)
	for i := range vectors {
		if i%25 == 0 {
			source.Direction(centre, 6)
		}
		vectors[i] = make([]float32, len(centre))
		for c, v := range centre {
			vectors[i][c] = v + float32(0.3*source.Normal())
		}
	}
	build := func(threads int) Lists {
		ix, ctx := New(k, false), par.WithLimit(t.Context(), func() int { return threads })
		for first := 0; first < count; first += together {
			some, keys := vectors[first:first+together], make([]uint64, together)
			for i := range keys {
				keys[i] = uint64(first + i)
			}
			expected := ix.Expect(ctx, some, keys)
			for i, v := range some {
				if old := int32(first - 1 - i); i%8 == 5 && first > 0 { // so that some that were found are gone
					ix.Remove(old)
					expected.Insert(ix, old, vectors[old], 1)
				}
				expected.Insert(ix, int32(first+i), v, keys[i])
			}
		}
		return ix.Lists(nil)
	}
	got, exact := build(1), Lists{K: k, Near: make([][]Hit, count)}
	if !slices.EqualFunc(got.Near, build(3).Near, slices.Equal) {
		t.Error("one thread and three differ")
	}
	late := source.Perm(count - exactUpTo)
	for i := range late {
		late[i] += exactUpTo
	}
	exact.scan(t.Context(), late, vectors, false)
	found := 0
	for _, i := range late {
		for _, h := range exact.Near[i] {
			if Rank(got.Near[i], h.Slot) >= 0 {
				found++
			}
		}
	}
	if recall := float64(found) / float64(k*len(late)); recall < 0.99 {
		t.Errorf("the recall is %.3f", recall)
	}
}
