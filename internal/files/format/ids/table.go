// Package ids numbers the ids of a file in the order of their first appearance. Many goroutines look
// up the ids that are known, so that the one which keeps the order has only the new ones to deal with.
package ids

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
)

// Table gives each id a slot: 0, 1, 2 and so on. One goroutine owns it; only Look is for all.
type Table struct {
	numbers ByNumber // the slots, plus 1, of the ids that are small numbers
	arrays  atomic.Pointer[arrays]
	count   int32
	hashed  int             // the cells in use
	text    strings.Builder // holds the latest ids, so that they keep no file's text alive
}

// arrays are replaced when one is full. Whoever still has the old ones misses only the later ids.
type arrays struct {
	bySlot []string
	cells  []cell // a hash table with linear probing, at most half full; their number is a power of two
}

type cell struct {
	key  atomic.Uint64 // 0 in an empty cell; it is set last
	slot int32
}

// A key is a number, or an id of up to seven bytes below its length, or the hash of a longer one.
const (
	mostNumber = 1<<numberBits - 1
	longest    = 7
	isHash     = 1 << 63
)

// These differ between processes, so that no input can aim at collisions. They decide nothing that can be observed.
var (
	seed       = maphash.MakeSeed()
	multiplier = rand.Uint64() | 1
)

func keyOf(id string) (key uint64) {
	if number, ok := Number(id); ok && (id[0] != '0' || len(id) == 1) {
		return uint64(number)
	}
	if len(id) > longest || id == "" {
		return maphash.String(seed, id) | isHash
	}
	for k := range len(id) {
		key = key<<8 | uint64(id[k])
	}
	return key | uint64(len(id))<<(8*longest)
}

// New returns an empty table.
func New() *Table {
	t := new(Table)
	t.arrays.Store(&arrays{bySlot: make([]string, 16), cells: make([]cell, 16)})
	return t
}

// Len returns the number of ids.
func (t *Table) Len() int { return int(t.count) }

// All returns the ids by slot. Later calls of Add do not change them.
func (t *Table) All() []string { return t.arrays.Load().bySlot[:t.count:t.count] }

// ID returns the id in a slot.
func (t *Table) ID(slot int32) string { return t.arrays.Load().bySlot[slot] }

// Find returns the slot of an id.
func (t *Table) Find(id string) (slot int32, ok bool) {
	slot = t.find(t.arrays.Load(), id, keyOf(id))
	return slot, slot >= 0
}

// Add returns the slot of an id, which is the next one if the id is new.
func (t *Table) Add(id string) int32 { return t.add(id, keyOf(id)) }

// home returns the cell at which the search for a key starts.
func (a *arrays) home(key uint64) int {
	mixed := key * multiplier
	at, _ := bits.Mul64((mixed^mixed>>32)*multiplier, uint64(len(a.cells)))
	return int(at)
}

func (a *arrays) prefetch(key uint64) {
	if key > mostNumber {
		kernel.Prefetch(a.cells[a.home(key):][:1])
	}
}

// find returns −1 for an id that is absent.
func (t *Table) find(a *arrays, id string, key uint64) (slot int32) {
	if key <= mostNumber {
		return t.numbers.Get(uint32(key)) - 1
	}
	for at := a.home(key); ; at = (at + 1) & (len(a.cells) - 1) {
		c := &a.cells[at]
		switch held := c.key.Load(); {
		case held == 0:
			return -1
		case held == key && (key < isHash || int(c.slot) < len(a.bySlot) && a.bySlot[c.slot] == id):
			return c.slot
		}
	}
}

func (t *Table) add(id string, key uint64) int32 {
	a := t.arrays.Load()
	if slot := t.find(a, id, key); slot >= 0 {
		return slot
	}
	if int(t.count) == len(a.bySlot) || 2*t.hashed == len(a.cells) {
		a = t.grow(*a)
	}
	slot := t.count
	a.bySlot[slot] = t.keep(id)
	if t.count++; key <= mostNumber {
		t.numbers.Set(uint32(key), slot+1)
	} else {
		a.put(key, slot)
		t.hashed++
	}
	return slot
}

func (a *arrays) put(key uint64, slot int32) {
	at := a.home(key)
	for a.cells[at].key.Load() != 0 {
		at = (at + 1) & (len(a.cells) - 1)
	}
	a.cells[at].slot = slot
	a.cells[at].key.Store(key)
}

func (t *Table) grow(old arrays) *arrays {
	a := old
	if int(t.count) == len(old.bySlot) {
		a.bySlot = huge.Make[string](2 * len(old.bySlot))
		copy(a.bySlot, old.bySlot)
	}
	if 2*t.hashed == len(old.cells) {
		a.cells = huge.Make[cell](2 * len(old.cells))
		for k := range old.cells {
			if key := old.cells[k].key.Load(); key != 0 {
				a.put(key, old.cells[k].slot)
			}
		}
	}
	t.arrays.Store(&a)
	return &a
}

// keep returns a copy of an id.
func (t *Table) keep(id string) string {
	const room = 16 << 10
	if t.text.Cap()-t.text.Len() < len(id) {
		t.text.Reset()
		t.text.Grow(max(room, len(id)))
	}
	t.text.WriteString(id)
	return t.text.String()[t.text.Len()-len(id):]
}

// Look starts to find the slots of some edges' ends. It may run on any goroutine. The table's owner completes
// it with the function that it returns, which is like an Add for each source and its target in turn.
func (t *Table) Look(sources, targets []int32, ends func(k int) (source, target string)) (complete func()) {
	type search struct {
		id   string
		key  uint64
		slot *int32
	}
	const together = 32 // edges whose cells are fetched at once, so that the waits for memory overlap
	var misses []search
	a, group := t.arrays.Load(), make([]search, 0, 2*together)
	for first := 0; first < len(sources); first += together {
		group = group[:0]
		for k := first; k < min(len(sources), first+together); k++ {
			source, target := ends(k)
			group = append(group, search{source, keyOf(source), &sources[k]}, search{target, keyOf(target), &targets[k]})
		}
		for _, s := range group {
			a.prefetch(s.key)
		}
		for _, s := range group {
			if *s.slot = t.find(a, s.id, s.key); *s.slot < 0 {
				if len(misses) == cap(misses) { // room for all, at the rate so far
					misses = slices.Grow(misses, (len(misses)+1)*(len(sources)-first)/(first+together))
				}
				misses = append(misses, s)
			}
		}
	}
	return func() {
		const ahead = 8
		for k, s := range misses {
			if k+ahead < len(misses) {
				t.arrays.Load().prefetch(misses[k+ahead].key)
			}
			*s.slot = t.add(s.id, s.key)
		}
	}
}
