package space

import (
	"encoding/json"
	"iter"
	"maps"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/jsonout"
)

// nodeTable has, by slot, what users have said about each node.
type nodeTable struct {
	bySlot cow.Array[node]

	text     int // bytes of ids and attributes
	pinned   int // nodes with a pin
	weighted int // nodes whose weight is not 1
}

type node struct {
	id     string // empty in a free slot
	attrs  string // a JSON object with sorted keys, or empty
	serial uint64 // that no other node of the space ever had
	rare   *rare  // nil for the usual; it is replaced, and never changed
}

// rare is what few nodes have.
type rare struct {
	weight float64
	pin    []float32
}

func (t *nodeTable) view() nodeTable {
	return nodeTable{bySlot: t.bySlot.View(), text: t.text, pinned: t.pinned, weighted: t.weighted}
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

// pins yields the pinned nodes, in the order of their slots.
func (t *nodeTable) pins() iter.Seq2[int32, []float32] {
	return func(yield func(int32, []float32) bool) {
		for slot, left := int32(0), t.pinned; left > 0; slot++ {
			pin := t.pin(slot)
			if pin == nil {
				continue
			}
			if !yield(slot, pin) {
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
	t.setRare(slot, 1, nil)
	n := t.bySlot.Edit(slot)
	t.text -= len(n.id) + len(n.attrs)
	*n = node{}
}

func (t *nodeTable) setAttrs(slot int32, attrs string) {
	n := t.bySlot.Edit(slot)
	t.text += len(attrs) - len(n.attrs)
	n.attrs = attrs
}

func (t *nodeTable) setWeight(slot int32, weight float64) { t.setRare(slot, weight, t.pin(slot)) }

// setPin lets go of a node for nil.
func (t *nodeTable) setPin(slot int32, pin []float32) { t.setRare(slot, t.weight(slot), pin) }

func (t *nodeTable) setRare(slot int32, weight float64, pin []float32) {
	n := t.bySlot.Edit(slot)
	t.tally(n.rare, -1)
	n.rare = nil
	if weight != 1 || pin != nil {
		n.rare = &rare{weight: weight, pin: pin}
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
