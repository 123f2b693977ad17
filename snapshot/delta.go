package snapshot

import (
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/internal/base/wire"
)

// Delta is the result of a local re-solve: how its snapshot differs from the one before.
type Delta struct {
	splice.Edit
	// Changed is the share of the graph that has changed.
	Changed float64

	rows  columns // the written ones
	patch incremental.Patch
}

// Slots returns those of the written rows. They must not be changed.
func (d *Delta) Slots() []int32 { return d.rows.Slots }

// Apply returns the snapshot that a delta leads to. It copies each column, and looks at no edge.
func (s *Snapshot) Apply(d *Delta) *Snapshot {
	next := *s
	next.columns = columns{
		Slots:   splice.Column(d.Edit, s.Slots, d.rows.Slots, 1),
		Serials: splice.Column(d.Edit, s.Serials, d.rows.Serials, 1),
		Digests: splice.Column(d.Edit, s.Digests, d.rows.Digests, 1),
		costs:   splice.Column(d.Edit, s.costs, d.rows.costs, 1),
	}
	if len(s.fingerprints) > 0 {
		next.fingerprints = splice.Column(d.Edit, s.fingerprints, d.rows.fingerprints, 1)
	}
	next.Reference, next.Index = s.Reference.Patched(d.Edit, d.patch), incremental.NewIndex(next.Slots)
	next.sinceThorough += d.Changed
	next.sinceScratch += d.Changed
	return &next
}

// Write appends the delta to a body.
func (d *Delta) Write(w *wire.Writer) {
	d.Edit.Write(w)
	w.Float64(d.Changed)
	w.Ints(d.rows.Slots)
	w.Longs(d.rows.Serials)
	w.Ints(d.rows.Digests)
	w.Floats(d.rows.costs)
	w.Text(string(d.rows.fingerprints))
	d.patch.Write(w)
}

// ReadDelta reads what Write wrote. It marks the reader as damaged unless the delta can be applied to the snapshot.
func (s *Snapshot) ReadDelta(in *wire.Reader) *Delta {
	d := &Delta{Edit: splice.Read(in, len(s.Slots)), Changed: in.Float64()}
	d.rows = columns{Slots: in.Ints(), Serials: in.Longs(), Digests: in.Ints(), costs: in.Floats(), fingerprints: []byte(in.Text())}
	rows := len(d.Written)
	d.patch = s.Reference.ReadPatch(in, rows)
	in.Require(s.Settles() && d.rows.fit(rows) && len(d.rows.costs) == rows && (len(s.fingerprints) == 0 || len(d.rows.fingerprints) == rows))
	in.Require(!slices.ContainsFunc(d.Added, func(row int32) bool {
		_, written := slices.BinarySearch(d.Written, row)
		return !written
	}))
	return d
}
