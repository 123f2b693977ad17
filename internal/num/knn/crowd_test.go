package knn

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/rng"
)

const crowdK = 5

func generated(n int, vector func(i int) []float32) *Index {
	vectors := make([][]float32, n)
	for i := range vectors {
		vectors[i] = vector(i)
	}
	return filled(vectors, crowdK)
}

// star restores identical vectors from lists of format 2 in which all hold the lowest slots.
func star(n int) *Index {
	ix := New(crowdK, false)
	for slot := range int32(n) {
		var w wire.Writer
		w.Uint(1)
		w.Uint(1<<(1+mostLevels) - 1)
		for _, size := range []int{crowdK, 1} {
			w.Uint(uint64(size))
			others := slices.DeleteFunc(firstSlots(size+1), func(other int32) bool { return other == slot })
			for _, other := range others[:size] {
				w.Slot(other)
				w.Float32(0)
			}
		}
		ix.Restore(slot, []float32{1, 2, 3})
		ix.Read(wire.NewReader(w), slot, nil)
	}
	ix.Reconnect(context.Background(), crowdK, false)
	return ix
}

// crowds returns makers of indexes in which many vectors have the same nearest ones.
func crowds(n int) map[string]func() *Index {
	groups := blobs(4, 1, 8)
	identical := func(int) []float32 { return groups[0] }
	return map[string]func() *Index{
		"identical":            func() *Index { return generated(n, identical) },
		"restored as a star":   func() *Index { return star(n) },
		"a star that is exact": func() *Index { return star(exactUpTo) },
		"groups of copies": func() *Index {
			return generated(n, func(i int) []float32 { return groups[i%len(groups)] })
		},
		"apart by rounding": func() *Index {
			source := rng.New(1)
			return generated(n, func(int) []float32 {
				v := slices.Clone(groups[0])
				c := source.IntN(len(v))
				v[c] = math.Nextafter32(v[c], float32(100*source.Normal()))
				return v
			})
		},
		"hubs amid a sphere": func() *Index {
			source := rng.New(1)
			return generated(n, func(i int) []float32 {
				v := make([]float32, 64)
				if i < 200 {
					source.Direction(v, float64(i)/2000)
				} else {
					source.Direction(v, 1)
				}
				return v
			})
		},
	}
}

func TestDeletionsInACrowdChangeEachListOnlyAFewTimes(t *testing.T) {
	const deletions = 200
	victims := map[string]func(ix *Index, step int32) int32{
		"the oldest": func(_ *Index, step int32) int32 { return step },
		"the most held": func(ix *Index, _ int32) int32 {
			return slices.MaxFunc(firstSlots(int(ix.slots())), func(a, b int32) int {
				return len(ix.Holders(a)) - len(ix.Holders(b))
			})
		},
	}
	for name, build := range crowds(exactUpTo + 2000) {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name == "hubs amid a sphere" {
				t.Skip("slow")
			}
			full := build()
			for order, victim := range victims {
				ix, changed := restoredCopy(full), 0
				for step := range int32(deletions) {
					remove(ix, victim(ix, step))
					ix.View()
					changed += changedVectors(ix)
				}
				checkInvariants(t, ix)
				// A vector may lose all the neighbours that it began with, and each deletion may change a cell more.
				if most := crowdK*full.Len() + deletions*largestCell; changed > most {
					t.Errorf("deleting %s changed %d vectors, want at most %d", order, changed, most)
				}
			}
		})
	}
}

func TestCopiesKeepCopiesAsNeighborsAndCanBeFound(t *testing.T) {
	ix := crowds(exactUpTo + 2000)["groups of copies"]()
	for slot := range int32(500) {
		remove(ix, slot)
	}
	for slot := int32(500); slot < ix.slots(); slot++ {
		for _, hits := range [][]Hit{ix.Near(slot), ix.Search(ix.Point(slot), crowdK)} {
			if len(hits) != crowdK || hits[crowdK-1].Distance != 0 {
				t.Fatalf("near %d are %v", slot, hits)
			}
		}
	}
}

func TestInsertedCopiesDoNotAllHoldTheSameOnes(t *testing.T) {
	ix := crowds(8000)["identical"]()
	for slot := range ix.slots() {
		if holders := len(ix.Holders(slot)); holders > 2*ix.crowd() {
			t.Fatalf("%d has %d holders", slot, holders)
		}
	}
}

func TestAMassDeletionMendsACrowd(t *testing.T) {
	for _, gone := range []int{500, 3000} {
		ix := star(6000)
		remove(ix, firstSlots(gone)...)
		checkInvariants(t, ix)
		changedVectors(ix)
		for slot := range int32(100) {
			remove(ix, int32(gone)+slot)
			if changed := changedVectors(ix); changed > 2*ix.crowd() {
				t.Fatalf("after deleting %d at once, one more changed %d vectors", gone, changed)
			}
		}
	}
}
