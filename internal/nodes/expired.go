package nodes

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
)

// Expiry is not deletion. A snapshot names its nodes only by slot and serial, so a space remembers
// the id and the last attributes of an expired node for as long as a kept version has it.

// ExpiredNode never changes.
type ExpiredNode struct {
	Node
	Slot int32
	Last uint64 // the last version that has it, or 0
}

// ExpiredCost is the memory of an expired node, beside its id and attributes.
const ExpiredCost = 200

func (n *ExpiredNode) bytes() int { return ExpiredCost + len(n.ID) + len(n.Attrs) }

// Expired holds expired nodes. The zero value is empty.
type Expired struct {
	bySerial cow.Map[uint64, *ExpiredNode]
	byID     cow.Map[string, []*ExpiredNode]
	bytes    int
}

// View returns them as they are now, in constant time.
func (t *Expired) View() Expired {
	return Expired{bySerial: t.bySerial.View(), byID: t.byID.View(), bytes: t.bytes}
}

// Bytes returns the memory that they take.
func (t *Expired) Bytes() int { return t.bytes }

// StoredBytes bounds the bytes of their operations in a journal.
func (t *Expired) StoredBytes() int { return t.bytes - (ExpiredCost-44)*t.bySerial.Len() }

// BySerial returns the one with a serial number, or nil.
func (t *Expired) BySerial(serial uint64) *ExpiredNode { return t.bySerial.Get(serial) }

// ByID returns those with an id, which may have expired several times.
func (t *Expired) ByID(id string) []*ExpiredNode { return t.byID.Get(id) }

// All returns them by rising serial.
func (t *Expired) All() []*ExpiredNode { return t.Those(func(*ExpiredNode) bool { return true }) }

// Those returns the wanted ones by rising serial.
func (t *Expired) Those(wanted func(*ExpiredNode) bool) (all []*ExpiredNode) {
	for _, n := range t.bySerial.All() {
		if wanted(n) {
			all = append(all, n)
		}
	}
	slices.SortFunc(all, func(a, b *ExpiredNode) int { return cmp.Compare(a.Serial, b.Serial) })
	return all
}

// Put adds a node without its extras. It replaces one with the same serial.
func (t *Expired) Put(n ExpiredNode) {
	if old := t.bySerial.Get(n.Serial); old != nil {
		t.remove(old)
	}
	n.extras = nil
	t.bySerial.Set(n.Serial, &n)
	t.byID.Set(n.ID, append(slices.Clip(t.byID.Get(n.ID)), &n))
	t.bytes += n.bytes()
}

// Delete removes those with an id, and reports whether there were any.
func (t *Expired) Delete(id string) bool {
	found := t.byID.Get(id)
	for _, n := range found {
		t.remove(n)
	}
	return len(found) > 0
}

// Trim removes those that no version from some one on has, and reports whether there were any.
func (t *Expired) Trim(firstKept uint64) (found bool) {
	all := t.bySerial.View()
	for _, n := range all.All() {
		if n.Last < firstKept {
			t.remove(n)
			found = true
		}
	}
	return found
}

func (t *Expired) remove(n *ExpiredNode) {
	t.bySerial.Delete(n.Serial)
	if others := slices.DeleteFunc(slices.Clone(t.byID.Get(n.ID)), func(other *ExpiredNode) bool { return other == n }); len(others) > 0 {
		t.byID.Set(n.ID, others)
	} else {
		t.byID.Delete(n.ID)
	}
	t.bytes -= n.bytes()
}
