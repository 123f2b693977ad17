package graph

import (
	"hash/maphash"
	"unsafe"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
)

// idTable gives the id in a slot, and the slot of an id. The latter is a hash table with
// linear probing, at most half full, since Go's map cannot be read while it changes.
type idTable struct {
	bySlot cow.Array[string]
	cells  cow.Array[cell] // their number is a power of two
	count  int
}

type cell struct {
	hash uint32
	slot int32 // plus 1; 0 in an empty cell
}

// hashSeed differs between processes, so that no input can aim at collisions. It decides
// nothing that can be observed.
var hashSeed = maphash.MakeSeed()

func hashOf(id string) uint32 { return uint32(maphash.String(hashSeed, id)) }

func (t *idTable) view() idTable {
	return idTable{bySlot: t.bySlot.View(), cells: t.cells.View(), count: t.count}
}

// wrap returns the place of a cell, counting round the end.
func (t *idTable) wrap(at int32) int32 { return at & int32(t.cells.Len()-1) }

func (t *idTable) find(id string) (slot int32, ok bool) {
	if t.count == 0 {
		return 0, false
	}
	hash := hashOf(id)
	for at := t.wrap(int32(hash)); ; at = t.wrap(at + 1) {
		c := *t.cells.At(at)
		if c.slot == 0 {
			return 0, false
		}
		if c.hash == hash && *t.bySlot.At(c.slot - 1) == id {
			return c.slot - 1, true
		}
	}
}

// prefetch starts to fetch what find will read for some ids, and appends their likely slots. Each
// loop follows pointers that the one before has fetched, so that the waits for memory overlap.
func (t *idTable) prefetch(slots []int32, ids []string) []int32 {
	if t.count == 0 {
		return slots
	}
	hashes := make([]uint32, 0, 128)
	for k, id := range ids {
		hashes = append(hashes, hashOf(id))
		kernel.Prefetch(t.cells.One(t.wrap(int32(hashes[k]))))
	}
	first := len(slots)
	for _, hash := range hashes {
		at := t.wrap(int32(hash))
		for t.cells.At(at).slot != 0 && t.cells.At(at).hash != hash {
			at = t.wrap(at + 1)
		}
		if slot := t.cells.At(at).slot - 1; slot >= 0 {
			slots = append(slots, slot)
			kernel.Prefetch(t.bySlot.One(slot))
		}
	}
	for _, slot := range slots[first:] {
		id := *t.bySlot.At(slot)
		kernel.Prefetch(unsafe.Slice(unsafe.StringData(id), len(id)))
	}
	return slots
}

// add takes an id that is absent.
func (t *idTable) add(slot int32, id string) {
	t.count++
	if 2*t.count > t.cells.Len() {
		t.double()
	}
	t.put(cell{hash: hashOf(id), slot: slot + 1})
	t.bySlot.Grow(int(slot) + 1)
	*t.bySlot.Edit(slot) = id
}

func (t *idTable) put(c cell) {
	at := t.wrap(int32(c.hash))
	for t.cells.At(at).slot != 0 {
		at = t.wrap(at + 1)
	}
	*t.cells.Edit(at) = c
}

func (t *idTable) double() {
	old := t.cells.View()
	t.cells = cow.Array[cell]{}
	t.cells.Grow(max(16, 2*old.Len()))
	for at := range int32(old.Len()) {
		if c := *old.At(at); c.slot != 0 {
			t.put(c)
		}
	}
}

// remove empties a slot that is in use. The cells after its own move up where they may,
// so that no search stops short at the gap.
func (t *idTable) remove(slot int32) {
	gap := t.wrap(int32(hashOf(*t.bySlot.At(slot))))
	for t.cells.At(gap).slot != slot+1 {
		gap = t.wrap(gap + 1)
	}
	for at := t.wrap(gap + 1); t.cells.At(at).slot != 0; at = t.wrap(at + 1) {
		c := *t.cells.At(at)
		if fromHome := t.wrap(at - int32(c.hash)); fromHome >= t.wrap(at-gap) {
			*t.cells.Edit(gap) = c
			gap = at
		}
	}
	*t.cells.Edit(gap) = cell{}
	*t.bySlot.Edit(slot) = ""
	t.count--
}
