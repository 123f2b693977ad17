// Package nodes holds what users have said about each node of a space, beside its edges and its vector,
// and remembers the expired nodes that snapshots have.
package nodes

import (
	"iter"
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
)

// Table has the nodes by slot. One goroutine changes it, and others read its views. The zero value is empty.
type Table struct {
	Counts
	// Expired has those that kept versions have.
	Expired Expired

	bySlot cow.Array[Node]
}

// Counts sum up a table.
type Counts struct {
	Text     int // bytes of ids and attributes
	Pinned   int // nodes with a pin
	Started  int // nodes with a start
	Weighted int // nodes whose weight is not 1
}

// Node is one of them. Only its table changes it.
type Node struct {
	ID     string  // empty in a free slot
	Attrs  string  // a JSON object with sorted keys, or empty
	Serial uint64  // that no other node of the space ever had
	Time   int64   // of its earliest event, in Unix microseconds
	extras *Extras // nil for the usual; it is replaced, and never changed
}

// HasTime reports whether its time is one that JSON can hold. That before a space has a clock is not.
func (n *Node) HasTime() bool {
	const year1 = -62_135_596_800e6
	return n.Time > year1
}

// PinnedAt reports whether the node has its pin at a position.
func (n *Node) PinnedAt(coords []float32) bool {
	return n.extras != nil && slices.Equal(n.extras.Pin, coords)
}

// Extras are what few nodes have.
type Extras struct {
	Weight float64
	Pin    []float32
	Start  Start
	// Lasting keeps the node under a window.
	Lasting bool
}

// Start is where the user has put a node until a snapshot covers it. The zero value is none.
type Start struct {
	At  []float32
	Seq uint64 // the message that gave it
	// Cluster and Part are the ids of those that the node begins in, or 0.
	Cluster, Part int32
}

// View returns the table as it is now, in constant time.
func (t *Table) View() *Table {
	return &Table{Counts: t.Counts, Expired: t.Expired.View(), bySlot: t.bySlot.View()}
}

// At returns the node in a slot that has one.
func (t *Table) At(slot int32) *Node { return t.bySlot.At(slot) }

// Has reports whether a slot has a node.
func (t *Table) Has(slot int32) bool { return int(slot) < t.bySlot.Len() && t.At(slot).ID != "" }

// Alive reports whether a slot still holds the node with a serial number.
func (t *Table) Alive(slot int32, serial uint64) bool {
	return t.Has(slot) && t.At(slot).Serial == serial
}

// Find returns the node that a snapshot names, alive or expired, or nil if it was deleted.
func (t *Table) Find(slot int32, serial uint64) *Node {
	if t.Alive(slot, serial) {
		return t.At(slot)
	}
	if n := t.Expired.BySerial(serial); n != nil {
		return &n.Node
	}
	return nil
}

// Extras returns those of a node.
func (t *Table) Extras(slot int32) Extras {
	if e := t.At(slot).extras; e != nil {
		return *e
	}
	return Extras{Weight: 1}
}

// Weight returns that of a node. Like Pin and Start, it does not look at the node while none has one.
func (t *Table) Weight(slot int32) float64 {
	if t.Weighted == 0 {
		return 1
	}
	return t.Extras(slot).Weight
}

// Pin returns a node's pin, or nil.
func (t *Table) Pin(slot int32) []float32 {
	if t.Pinned == 0 {
		return nil
	}
	return t.Extras(slot).Pin
}

// Start returns a node's start, or nil.
func (t *Table) Start(slot int32) []float32 {
	if t.Started == 0 {
		return nil
	}
	return t.Extras(slot).Start.At
}

// Pins yields the pinned nodes, in the order of their slots.
func (t *Table) Pins() iter.Seq2[int32, []float32] { return positions(t.Pinned, t.Pin) }

// Starts yields the nodes that have a start, in the order of their slots.
func (t *Table) Starts() iter.Seq2[int32, []float32] { return positions(t.Started, t.Start) }

// positions yields the first count slots that have a position.
func positions(count int, of func(slot int32) []float32) iter.Seq2[int32, []float32] {
	return func(yield func(int32, []float32) bool) {
		for slot, left := int32(0), count; left > 0; slot++ {
			at := of(slot)
			if at == nil {
				continue
			}
			if !yield(slot, at) {
				return
			}
			left--
		}
	}
}

// Add puts a node in a free slot.
func (t *Table) Add(slot int32, id string, serial uint64, at int64) {
	t.bySlot.Grow(int(slot) + 1)
	*t.bySlot.Edit(slot) = Node{ID: id, Serial: serial, Time: at}
	t.Text += len(id)
}

// Remove frees a slot.
func (t *Table) Remove(slot int32) {
	n := t.bySlot.Edit(slot)
	t.tally(n.extras, -1)
	t.Text -= len(n.ID) + len(n.Attrs)
	*n = Node{}
}

// SetTime replaces that of a node.
func (t *Table) SetTime(slot int32, at int64) { t.bySlot.Edit(slot).Time = at }

// SetAttrs replaces those of a node.
func (t *Table) SetAttrs(slot int32, attrs string) {
	n := t.bySlot.Edit(slot)
	t.Text += len(attrs) - len(n.Attrs)
	n.Attrs = attrs
}

// Edit changes a node's extras.
func (t *Table) Edit(slot int32, change func(*Extras)) {
	e, n := t.Extras(slot), t.bySlot.Edit(slot)
	change(&e)
	t.tally(n.extras, -1)
	n.extras = nil
	if e.Weight != 1 || e.Pin != nil || e.Start.At != nil || e.Lasting {
		n.extras = &e
	}
	t.tally(n.extras, +1)
}

func (t *Table) tally(e *Extras, step int) {
	if e != nil && e.Weight != 1 {
		t.Weighted += step
	}
	if e != nil && e.Pin != nil {
		t.Pinned += step
	}
	if e != nil && e.Start.At != nil {
		t.Started += step
	}
}
