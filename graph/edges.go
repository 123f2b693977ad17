package graph

import "github.com/embedd/embedd/internal/base/cow"

// edgeTable holds what the edges carry. Both ends of an edge point to one place in it.
type edgeTable struct {
	cow.Array[Edge]
	free    []int32 // places; a view has none
	count   int
	special int // the edges that are not plain
}

// noEdge stands for the place of an edge that is gone.
const noEdge = -1

func (t *edgeTable) view() edgeTable {
	return edgeTable{Array: t.View(), count: t.count, special: t.special}
}

// isPlain reports whether an edge has weight and distance 1.
func (e *Edge) isPlain() bool { return e.Weight == 1 && e.Distance == 1 }

// plain returns a bit for each place, set if its edge is plain, or nil if all are. The bits stay in the
// cache where the edges of a large graph do not.
func (t *edgeTable) plain() []uint64 {
	if t.special == 0 {
		return nil
	}
	bits := make([]uint64, t.Len()/64+1)
	for i := range int32(t.Len()) {
		if t.At(i).isPlain() {
			bits[i/64] |= 1 << (i % 64)
		}
	}
	return bits
}

// add returns the place of a new edge.
func (t *edgeTable) add(e Edge) int32 {
	at := t.claim()
	*t.Edit(at) = e
	t.tally(at, +1)
	return at
}

func (t *edgeTable) replace(at int32, e Edge) {
	t.tally(at, -1)
	*t.Edit(at) = e
	t.tally(at, +1)
}

func (t *edgeTable) tally(at int32, step int) {
	if !t.At(at).isPlain() {
		t.special += step
	}
}

func (t *edgeTable) claim() int32 {
	t.count++
	if n := len(t.free); n > 0 {
		i := t.free[n-1]
		t.free = t.free[:n-1]
		return i
	}
	t.Grow(t.count)
	return int32(t.count - 1)
}

func (t *edgeTable) release(i int32) {
	t.count--
	if t.special > 0 { // which spares a plain graph the fetch
		t.tally(i, -1)
	}
	t.free = append(t.free, i)
}

// keepAfter leaves only the edges that are later than a time, without gaps. It returns, by
// old place, each edge's new one or noEdge.
func (t *edgeTable) keepAfter(time int64) (moved []int32) {
	moved = make([]int32, t.Len())
	for _, i := range t.free {
		moved[i] = noEdge
	}
	var kept edgeTable
	for i := range moved {
		e := t.At(int32(i))
		if moved[i] == noEdge || e.Time <= time {
			moved[i] = noEdge
			continue
		}
		moved[i] = kept.add(*e)
	}
	*t = kept
	return moved
}
