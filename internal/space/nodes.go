package space

import (
	"encoding/json"
	"iter"
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/jsonout"
)

// nodeTable has, by slot, what users have said about each node.
type nodeTable struct {
	bySlot  cow.Array[node]
	expired expiredTable // those that kept versions have

	text     int // bytes of ids and attributes
	pinned   int // nodes with a pin
	started  int // nodes with a start
	weighted int // nodes whose weight is not 1
}

type node struct {
	id     string // empty in a free slot
	attrs  string // a JSON object with sorted keys, or empty
	serial uint64 // that no other node of the space ever had
	rare   *rare  // nil for the usual; it is replaced, and never changed
}

// pinnedAt reports whether the node has its pin at a position.
func (n *node) pinnedAt(coords []float32) bool {
	return n.rare != nil && slices.Equal(n.rare.pin, coords)
}

// rare is what few nodes have.
type rare struct {
	weight float64
	pin    []float32
	start  start
	// lasting keeps the node under a window.
	lasting bool
}

// start is where the user has put a node until a snapshot covers it. The zero value is none.
type start struct {
	at  []float32
	seq uint64 // the message that gave it
}

func (t *nodeTable) view() nodeTable {
	return nodeTable{bySlot: t.bySlot.View(), expired: t.expired.view(), text: t.text, pinned: t.pinned, started: t.started, weighted: t.weighted}
}

func (t *nodeTable) at(slot int32) *node { return t.bySlot.At(slot) }

func (t *nodeTable) has(slot int32) bool { return int(slot) < t.bySlot.Len() && t.at(slot).id != "" }

// alive reports whether a slot still holds the node with a serial number.
func (t *nodeTable) alive(slot int32, serial uint64) bool {
	return t.has(slot) && t.at(slot).serial == serial
}

func (t *nodeTable) weight(slot int32) float64 {
	if t.weighted == 0 || t.at(slot).rare == nil {
		return 1
	}
	return t.at(slot).rare.weight
}

// pin returns a node's pin, or nil.
func (t *nodeTable) pin(slot int32) []float32 {
	if t.pinned == 0 || t.at(slot).rare == nil {
		return nil
	}
	return t.at(slot).rare.pin
}

// start returns a node's start, or nil.
func (t *nodeTable) start(slot int32) []float32 {
	if t.started == 0 {
		return nil
	}
	return t.rare(slot).start.at
}

// pins yields the pinned nodes, in the order of their slots.
func (t *nodeTable) pins() iter.Seq2[int32, []float32] { return positions(t.pinned, t.pin) }

// starts yields the nodes that have a start, in the order of their slots.
func (t *nodeTable) starts() iter.Seq2[int32, []float32] { return positions(t.started, t.start) }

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

func (t *nodeTable) add(slot int32, id string, serial uint64) {
	t.bySlot.Grow(int(slot) + 1)
	*t.bySlot.Edit(slot) = node{id: id, serial: serial}
	t.text += len(id)
}

func (t *nodeTable) remove(slot int32) {
	t.setRare(slot, rare{weight: 1})
	n := t.bySlot.Edit(slot)
	t.text -= len(n.id) + len(n.attrs)
	*n = node{}
}

func (t *nodeTable) setAttrs(slot int32, attrs string) {
	n := t.bySlot.Edit(slot)
	t.text += len(attrs) - len(n.attrs)
	n.attrs = attrs
}

func (t *nodeTable) setWeight(slot int32, weight float64) {
	r := t.rare(slot)
	r.weight = weight
	t.setRare(slot, r)
}

// setPin lets go of a node for nil. A pin takes the place of a start.
func (t *nodeTable) setPin(slot int32, pin []float32) {
	t.setRare(slot, rare{weight: t.weight(slot), pin: pin, lasting: t.lasting(slot)})
}

func (t *nodeTable) lasting(slot int32) bool { return t.rare(slot).lasting }

func (t *nodeTable) setLasting(slot int32, lasting bool) {
	r := t.rare(slot)
	r.lasting = lasting
	t.setRare(slot, r)
}

func (t *nodeTable) setStart(slot int32, to start) {
	r := t.rare(slot)
	r.start = to
	t.setRare(slot, r)
}

func (t *nodeTable) rare(slot int32) rare {
	if r := t.at(slot).rare; r != nil {
		return *r
	}
	return rare{weight: 1}
}

func (t *nodeTable) setRare(slot int32, r rare) {
	n := t.bySlot.Edit(slot)
	t.tally(n.rare, -1)
	n.rare = nil
	if r.weight != 1 || r.pin != nil || r.start.at != nil || r.lasting {
		n.rare = new(r)
	}
	t.tally(n.rare, +1)
}

func (t *nodeTable) tally(r *rare, step int) {
	if r != nil && r.weight != 1 {
		t.weighted += step
	}
	if r != nil && r.pin != nil {
		t.pinned += step
	}
	if r != nil && r.start.at != nil {
		t.started += step
	}
}

// mergeAttrs applies one JSON object to another, key by key; null removes a key.
func mergeAttrs(stored, update string) (string, error) {
	merged := map[string]json.RawMessage{}
	for _, object := range []string{stored, update} {
		if object == "" {
			continue
		}
		if err := json.Unmarshal([]byte(object), &merged); err != nil {
			return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
		}
	}
	maps.DeleteFunc(merged, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	if len(merged) == 0 {
		return "", nil
	}
	out, err := jsonout.Marshal(merged)
	if err != nil {
		return "", api.Errorf(api.BadRequest, `"attrs": %v`, err)
	}
	if len(out) > api.MaxAttrsBytes {
		return "", api.Errorf(api.TooLarge, `the node's "attrs" would take %d bytes; the limit is %d`, len(out), api.MaxAttrsBytes)
	}
	return string(out), nil
}
