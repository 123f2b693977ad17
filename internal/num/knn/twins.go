package knn

import (
	"context"
	"hash/maphash"
	"slices"
	"unsafe"

	"github.com/embedd/embedd/internal/num/par"
)

// twins are the sets of identical vectors. Find searches for one of each set, since the others
// would fill the lists and lead the descent nowhere.
type twins struct {
	firsts []int32 // the lowest slot of each set
	next   []int32 // by slot, the next of its set, in a ring
}

func findTwins(ctx context.Context, vectors [][]float32) twins {
	seed, hashes := maphash.MakeSeed(), make([]uint64, len(vectors))
	par.Ranges(ctx, len(vectors), 4096, func(lo, hi int) {
		for slot := lo; slot < hi; slot++ {
			hashes[slot] = maphash.Bytes(seed, bytesOf(vectors[slot]))
		}
	})
	t := twins{next: make([]int32, len(vectors))}
	lasts := make(map[uint64]int32, len(vectors))
	for slot := range int32(len(vectors)) {
		if vectors[slot] == nil {
			continue
		}
		hash := hashes[slot]
		last, seen := lasts[hash]
		for seen && !slices.Equal(vectors[last], vectors[slot]) {
			hash++
			last, seen = lasts[hash]
		}
		lasts[hash] = slot
		if seen {
			t.next[slot], t.next[last] = t.next[last], slot
		} else {
			t.next[slot] = slot
			t.firsts = append(t.firsts, slot)
		}
	}
	return t
}

func bytesOf(vector []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(vector))), 4*len(vector))
}

// expand turns the lists of the sets into those of the slots. A vector's first neighbours are the
// twins that follow it, so that none of them becomes a hub.
func (t twins) expand(ctx context.Context, near [][]Hit, k int) Lists {
	l, all := Lists{K: k, Near: make([][]Hit, len(t.next))}, make([]Hit, k*len(t.next))
	par.Ranges(ctx, len(t.firsts), 4096, func(lo, hi int) {
		for set := lo; set < hi; set++ {
			for slot := t.firsts[set]; l.Near[slot] == nil; slot = t.next[slot] {
				hits := t.appendOthers(all[int(slot)*k:][:0:k], Hit{Slot: slot})
				for _, h := range near[set] {
					if len(hits) < k {
						h.Slot = t.firsts[h.Slot]
						hits = t.appendOthers(append(hits, h), h)
					}
				}
				l.Near[slot] = hits
			}
		}
	})
	return l
}

// appendOthers appends the twins of a hit at its distance, as far as there is room.
func (t twins) appendOthers(hits []Hit, h Hit) []Hit {
	for slot := t.next[h.Slot]; slot != h.Slot && len(hits) < cap(hits); slot = t.next[slot] {
		hits = append(hits, Hit{slot, h.Distance})
	}
	return hits
}
