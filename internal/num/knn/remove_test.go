package knn

import (
	"context"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
)

// changedVectors returns how many vectors' lists changed since the last call.
func changedVectors(ix *Index) (count int) {
	for _, c := range ix.TakeChanges().Parts {
		count += int(c & Neighbors)
	}
	return count
}

func remove(ix *Index, slots ...int32) {
	ix.Remove(slots...)
	ix.Update(context.Background())
}

// found returns the share of some of the vectors that a search for themselves finds.
func found(ix *Index) float64 {
	hits, tries := 0.0, 0.0
	for slot := int32(0); slot < ix.slots(); slot += 7 {
		if p := ix.Point(slot); p != nil {
			tries++
			if ix.Search(p, 1)[0].Distance == 0 {
				hits++
			}
		}
	}
	return hits / tries
}

func TestAMassDeletionLeavesTheRecallOfAFreshIndex(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const n = 12_000
	vectors := blobs(n, 300, 8)
	full, _ := Build(t.Context(), vectors, 10, false, func(float64) {})
	source := rng.New(5)
	for name, gone := range map[string][]int32{
		"a fifth":        source.Perm(n)[:n/5],
		"half":           source.Perm(n)[:n/2],
		"four fifths":    source.Perm(n)[:n*4/5],
		"nearly all":     source.Perm(n)[:n-300],
		"whole clusters": firstSlots(n*3/4 + 100),
	} {
		t.Run(name, func(t *testing.T) {
			ix, left := restoredCopy(full), slices.Clone(vectors)
			slices.Sort(gone)
			remove(ix, gone...)
			checkInvariants(t, ix)
			for _, slot := range gone {
				left[slot] = nil
			}
			fresh, _ := Build(t.Context(), left, 10, false, func(float64) {})
			if got, want := recall(t, ix), recall(t, fresh); got < want-0.02 {
				t.Errorf("the recall is %v, and that of a fresh index %v", got, want)
			}
			if got, want := found(ix), found(fresh); got < want-0.02 {
				t.Errorf("searches find %v of the vectors, and in a fresh index %v", got, want)
			}
		})
	}
}

func firstSlots(n int) []int32 {
	slots := make([]int32, n)
	for i := range slots {
		slots[i] = int32(i)
	}
	return slots
}

func TestAMassDeletionLeavesAloneWhatLostNothing(t *testing.T) {
	vectors := blobs(5000, 100, 8)
	ix := filled(vectors, 10)
	changedVectors(ix)
	remove(ix, firstSlots(2500)...)
	if changed := changedVectors(ix); changed > 2500/2 {
		t.Errorf("deleting whole clusters changed %d of 2500 vectors in the others", changed)
	}
	remove(ix, firstSlots(6000)...)
	if ix.Len() != 0 || ix.Length() != 0 || changedVectors(ix) != 0 {
		t.Fatalf("%d vectors are left", ix.Len())
	}
	ix.Insert(7, vectors[0][:3])
	ix.Insert(3, vectors[1][:3])
	ix.Update(t.Context())
	checkInvariants(t, ix)
}
