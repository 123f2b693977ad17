package knn

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// blobs returns vectors in runs of size about a centre, each spread a tenth as far as those.
func blobs(n, size, length int) (vectors [][]float32) {
	source, centre := rng.New(1), make([]float32, length)
	for i := range n {
		if i%size == 0 {
			source.Direction(centre, 10)
		}
		v := make([]float32, length)
		source.Direction(v, source.Float())
		for c := range v {
			v[c] += centre[c]
		}
		vectors = append(vectors, v)
	}
	return vectors
}

// recall compares some lists with those that a plain scan gives.
func recall(t *testing.T, ix *Index) float64 {
	t.Helper()
	found, wanted := 0, 0
	for slot := int32(0); slot < ix.slots(); slot += 29 {
		p := ix.Point(slot)
		if p == nil {
			continue
		}
		var all []float32
		for other := range ix.slots() {
			if q := ix.Point(other); q != nil && other != slot {
				all = append(all, p.Distance(q))
			}
		}
		slices.Sort(all)
		wanted += ix.k
		for rank, h := range ix.Near(slot) {
			if h.Slot == slot || Rank(ix.Near(slot), h.Slot) != rank {
				t.Fatalf("%d has the neighbours %v", slot, ix.Near(slot))
			}
			if p.Distance(ix.Point(h.Slot)) <= all[ix.k-1] {
				found++
			}
		}
	}
	return float64(found) / float64(wanted)
}

func TestRecallThroughInsertionsAndDeletions(t *testing.T) {
	offset, twins := blobs(3000, 60, 64), blobs(3000, 3000, 6)
	for i := range offset {
		offset[i][0] += 1e4
		twins[i] = twins[i*(i%2)]
	}
	for name, c := range map[string]struct {
		vectors [][]float32
		least   float64
	}{
		"exact": {blobs(600, 600, 50), 1}, "small clusters": {blobs(4000, 40, 64), 0.97}, "a plane": {blobs(4000, 500, 2), 0.99},
		"far from 0": {offset, 0.97}, "half identical": {twins, 0.97}, "long": {blobs(2400, 300, 1600), 0.97}, "a line": {blobs(3000, 500, 1), 0.99},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if testing.Short() && c.least < 0.99 {
				t.Skip("slow")
			}
			ix, source := filled(c.vectors, 10), rng.New(2)
			inserted, gone := recall(t, ix), source.Perm(len(c.vectors))[:len(c.vectors)/3]
			for _, slot := range gone {
				ix.Remove(slot)
				ix.Update(t.Context())
			}
			deleted := recall(t, ix)
			for _, slot := range gone {
				ix.Insert(slot, c.vectors[slot])
				ix.Update(t.Context())
			}
			if replaced := recall(t, ix); min(inserted, deleted, replaced) < c.least {
				t.Errorf("the recall is %v, after deletions %v, after replacing them %v", inserted, deleted, replaced)
			}
		})
	}
}

func TestBuildGivesTheSameOnAnyThreadsAndSurvivesARestore(t *testing.T) {
	vectors := blobs(exactUpTo+600, 200, 8)
	built, _ := Build(t.Context(), vectors, 8, true, quiet)
	serial, _ := Build(par.Serial(t.Context()), vectors, 8, true, quiet)
	if got := recall(t, built); got < 0.97 || !reflect.DeepEqual(built.Lists(nil), serial.Lists(nil)) {
		t.Fatalf("the recall is %v, or the threads matter", got)
	}
	restored := New(1, false)
	for slot := range int32(len(vectors)) {
		var w wire.Writer
		built.Append(&w, slot, Everything)
		restored.Restore(slot, vectors[slot])
		restored.Read(wire.NewReader(w), slot, nil)
	}
	restored.Reconnect(t.Context(), 8, true)
	for _, ix := range []*Index{built, restored} {
		for slot := range int32(300) {
			ix.Remove(slot)
			ix.Insert(slot, vectors[7*slot])
			ix.Update(t.Context())
		}
	}
	if !reflect.DeepEqual(built.Lists(nil), restored.Lists(nil)) {
		t.Error("the restored index went another way")
	}
}

// The vectors come group by group, so that many have their nearest among those that arrive with them.
func TestVectorsThatArriveTogetherFindEachOtherOnAnyThreads(t *testing.T) {
	const together = 64
	vectors := blobs(3200, 25, 8)
	build := func(threads int) *Index {
		ix, ctx := New(10, false), par.WithLimit(t.Context(), func() int { return threads })
		for slot := range int32(len(vectors)) {
			if old := slot - together; slot%8 == 5 && old >= 0 {
				ix.Remove(old)
				ix.Insert(old, vectors[old])
			}
			if ix.Insert(slot, vectors[slot]); slot%together == together-1 {
				ix.Update(ctx)
				ix.View()
			}
		}
		return ix
	}
	ix := build(1)
	checkInvariants(t, ix)
	if !bytes.Equal(stored(ix), stored(build(3))) {
		t.Error("one thread and three differ")
	}
	if got := recall(t, ix); got < 0.99 {
		t.Errorf("the recall is %.3f", got)
	}
}

func TestRecallHoldsForAnyKInADriftingStream(t *testing.T) {
	vectors, source, centre := blobs(3000, 3000, 24), rng.New(2), make([]float32, 24)
	for _, v := range vectors {
		for c := range v {
			centre[c] += float32(0.02 * source.Normal())
			v[c] += centre[c]
		}
	}
	for _, k := range []int{1, 200} {
		ix := New(k, false)
		for slot, v := range vectors {
			if ix.Insert(int32(slot), v); slot%100 == 99 {
				ix.Update(t.Context())
			}
		}
		if got := recall(t, ix); got < 0.97 {
			t.Errorf("at a k of %d the recall is %.3f", k, got)
		}
	}
}

func TestEstimatesAreCloseAtAnyScale(t *testing.T) {
	for _, scale := range []float32{1e-35, 1, 1e35} {
		vectors := blobs(200, 20, 100)
		for _, v := range vectors {
			for c := range v {
				v[c] *= scale
			}
		}
		for i := 1; i < len(vectors); i++ {
			var dot, aa, bb, apart float64
			for c, v := range vectors[i] {
				a, b := float64(v), float64(vectors[i-1][c])
				dot, aa, bb, apart = dot+a*b, aa+a*a, bb+b*b, apart+(a-b)*(a-b)
			}
			for _, cosine := range []bool{false, true} {
				want := math.Sqrt(apart)
				if cosine {
					want = math.Sqrt(2 - 2*dot/math.Sqrt(aa)/math.Sqrt(bb))
				}
				p, q := NewSketch(vectors[i], cosine), NewSketch(vectors[i-1], cosine)
				if !(math.Abs(float64(p.Distance(&q.Point))/want-1) < 1e-4 && math.Abs(float64(p.Estimate(&q))/want-1) < 0.02) {
					t.Fatalf("the distance %v is given as %v, and estimated as %v", want, p.Distance(&q.Point), p.Estimate(&q))
				}
			}
		}
	}
}
