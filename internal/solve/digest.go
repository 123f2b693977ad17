package solve

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/vectors"
)

// digests returns that of the node in each of some slots, or 0 where there is none.
func digests(s *space.View, set *vectors.Set, slots []int32) []int32 {
	const slotsPerTask = 2048
	all := make([]int32, len(slots))
	par.Ranges(context.Background(), len(slots), slotsPerTask, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			if s.Graph.Has(slots[k]) {
				all[k] = digestOf(s, set, slots[k])
			}
		}
	})
	return all
}

// digestOf hashes a node's own edges, neighbours, weight and pin. It reads no other node, so it changes only if the
// layout is told of this one. A snapshot keeps each node's, by which the next re-solve knows those that have changed.
func digestOf(s *space.View, set *vectors.Set, slot int32) int32 {
	var d digest
	for to, e := range s.Graph.Neighbors(slot, 0) {
		d.add(to, float32(e.Weight))
		d.add(to, float32(e.Distance))
	}
	for _, h := range set.Near(slot) {
		d.add(^h.Slot, h.Distance)
	}
	extras := s.Nodes.Extras(slot)
	d.add(slot, float32(extras.Weight))
	for _, v := range extras.Pin {
		d.add(slot, v)
	}
	return int32(d >> 32)
}

type digest uint64

func (d *digest) add(key int32, value float32) {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, as in Fibonacci hashing
	*d = (*d ^ *d>>29 ^ digest(uint32(key)) ^ digest(math.Float32bits(value))<<32) * golden
}
