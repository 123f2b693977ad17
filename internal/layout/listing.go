package layout

import (
	"encoding/json"
	"iter"
	"slices"
	"time"
	"unsafe"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/points"
)

// Listing is the part of a View that lists the nodes with their positions. A reader that may be
// slow should hold only this, so that it does not keep an old graph in memory. In its methods a
// nil *Version stands for the live map.
type Listing struct {
	nodes     *nodes.Table
	live      *incremental.Map // without a graph
	slots     int
	standings standings
}

var stateNames = [...]string{incremental.Placed: api.StatePlaced, incremental.Solved: api.StateSolved, incremental.Pinned: api.StatePinned}

// NodeIn returns the node in a row of a version, alive or expired, or nil if it was deleted.
func (l *Listing) NodeIn(v *Version, row int32) *nodes.Node {
	return l.nodes.Find(v.Slots[row], v.Serials[row])
}

// nodeAt returns the node that a version has in a slot with its row, or nil.
func (l *Listing) nodeAt(v *Version, slot int32) (n *nodes.Node, row int32) {
	if v == nil {
		if l.nodes.Has(slot) {
			n = l.nodes.At(slot)
		}
		return n, -1
	}
	if at, ok := slices.BinarySearch(v.Slots, slot); ok {
		return l.NodeIn(v, int32(at)), int32(at)
	}
	return nil, -1
}

// Has reports whether a slot has a node of a version.
func (l *Listing) Has(v *Version, slot int32) bool {
	n, _ := l.nodeAt(v, slot)
	return n != nil
}

// State returns the name of a node's state.
func (l *Listing) State(v *Version, slot int32) string {
	_, state := l.At(v, slot)
	return stateNames[state]
}

// Slots returns one more than the highest slot in use. A node of a kept version is in the slot that
// it had then, even if it has expired and another has taken that.
func (l *Listing) Slots(v *Version) int {
	if v != nil && len(v.Slots) > 0 {
		return max(l.slots, 1+int(v.Slots[len(v.Slots)-1]))
	}
	return l.slots
}

// Dim returns the number of coordinates per node.
func (l *Listing) Dim(v *Version) int {
	if v != nil {
		return v.dim()
	}
	return l.live.Dim()
}

// At returns the position and the state of the node in a slot; for none, nil. A held
// node counts as placed. The position must not be changed.
func (l *Listing) At(v *Version, slot int32) ([]float32, incremental.State) {
	n, row := l.nodeAt(v, slot)
	switch {
	case n == nil:
		return nil, incremental.Unplaced
	case v == nil && l.live.State(slot) == incremental.Held:
		return l.live.Coords(slot), incremental.Placed
	case v == nil:
		return l.live.Coords(slot), l.live.State(slot)
	}
	x, dim := v.Reference.Coords()
	if coords := points.Row(x, dim, row); n.PinnedAt(coords) {
		return coords, incremental.Pinned
	}
	return points.Row(x, dim, row), incremental.Solved
}

// Text returns the id and the attributes of the node in a slot; for none, empty text.
func (l *Listing) Text(v *Version, slot int32) (id, attrs string) {
	if n, _ := l.nodeAt(v, slot); n != nil {
		return n.ID, n.Attrs
	}
	return "", ""
}

// Time returns that of the node in a slot, in UTC, or the zero time.
func (l *Listing) Time(v *Version, slot int32) time.Time {
	if n, _ := l.nodeAt(v, slot); n != nil && n.HasTime() {
		return time.UnixMicro(n.Time).UTC()
	}
	return time.Time{}
}

// Expired yields the slots of those nodes of a version that have expired.
func (l *Listing) Expired(v *Version) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		if v == nil || l.nodes.Expired.Bytes() == 0 {
			return
		}
		for row, slot := range v.Slots {
			if l.nodes.Expired.BySerial(v.Serials[row]) != nil && !yield(slot) {
				return
			}
		}
	}
}

// Node returns the node in a slot, if there is one. Its attributes are the space's own bytes,
// and must not be changed.
func (l *Listing) Node(v *Version, slot int32) (api.Node, bool) {
	coords, state := l.At(v, slot)
	if coords == nil {
		return api.Node{}, false
	}
	id, attrs := l.Text(v, slot)
	if attrs == "" {
		attrs = "{}"
	}
	shared := json.RawMessage(unsafe.Slice(unsafe.StringData(attrs), len(attrs)))
	standing := l.Standing(v, slot)
	return api.Node{
		ID: id, Coords: slices.Clone(coords), State: stateNames[state], Attrs: shared, Time: l.Time(v, slot),
		Cluster: standing.Cluster, Part: standing.Part, Novelty: standing.Shown(),
	}, true
}

// All yields the nodes of a version, in the order of their slots.
func (l *Listing) All(v *Version) iter.Seq[api.Node] {
	return func(yield func(api.Node) bool) {
		for slot := range int32(l.Slots(v)) {
			if n, ok := l.Node(v, slot); ok && !yield(n) {
				return
			}
		}
	}
}

// NodeBytes bounds the length of a node's JSON, when HTML is not escaped.
func NodeBytes(n api.Node) int { return 159 + 6*len(n.ID) + 24*len(n.Coords) + len(n.Attrs) }
