package incremental

import (
	"slices"

	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/internal/base/wire"
)

// Patch has new values for some rows of a reference that preserves neighbours.
type Patch struct {
	X, Strength []float32
	Component   []int32 // a new component takes the next free number
}

// Patched returns the reference with some rows changed. What it says of the map as a whole stays.
func (r *Reference) Patched(e splice.Edit, p Patch) *Reference {
	next := *r
	next.x = splice.Column(e, r.x, p.X, r.dim)
	next.strength = splice.Column(e, r.strength, p.Strength, 1)
	next.component = splice.Column(e, r.component, p.Component, 1)
	components := len(r.sizes)
	for _, c := range p.Component {
		components = max(components, int(c)+1)
	}
	next.sizes = make([]int32, components)
	for _, c := range next.component {
		next.sizes[c]++
	}
	return &next
}

// Write appends the patch.
func (p Patch) Write(w *wire.Writer) {
	w.Floats(p.X)
	w.Floats(p.Strength)
	w.Ints(p.Component)
}

// ReadPatch reads what Write wrote. It marks the reader as damaged unless that is a patch of some rows of the reference.
func (r *Reference) ReadPatch(in *wire.Reader, rows int) Patch {
	p := Patch{X: in.Floats(), Strength: in.Floats(), Component: in.Ints()}
	unknown := func(c int32) bool { return c < 0 || int(c) >= len(r.sizes)+rows }
	in.Require(r.width == 0 && len(p.X) == rows*r.dim && len(p.Strength) == rows && len(p.Component) == rows && !slices.ContainsFunc(p.Component, unknown))
	return p
}

// Index finds the rows of a reference by slot.
type Index struct {
	rows  []int32 // by slot, plus 1; nil where each row is in the slot of its number
	slots int
}

// NewIndex takes the slot of each row, or a negative one. The others must rise.
func NewIndex(slots []int32) Index {
	var ix Index
	same := true
	for row, slot := range slots {
		ix.slots, same = max(ix.slots, int(slot)+1), same && int(slot) == row
	}
	if same {
		return ix
	}
	ix.rows = make([]int32, ix.slots)
	for row, slot := range slots {
		if slot >= 0 {
			ix.rows[slot] = int32(row) + 1
		}
	}
	return ix
}

// Row returns that of a slot, or −1.
func (ix Index) Row(slot int32) int32 {
	switch {
	case int(slot) >= ix.slots:
		return -1
	case ix.rows == nil:
		return slot
	}
	return ix.rows[slot] - 1
}
