package clusters

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/internal/base/wire"
)

// Step leads from one version to the next, in which a share of the graph has changed.
type Step struct {
	splice.Edit
	Version uint64
	Changed float64
}

// Delta is how a set differs from the one before, beside what a Step says. The groups keep their places.
type Delta struct {
	// By written row:
	finest  []int32
	novelty []Novelty

	labels   []label
	deletion bool // as in a Retention
}

// label is a group's new name and terms.
type label struct {
	place int32
	name  string
	terms []string
}

// Apply returns the set that a delta leads to. A cluster's size and volume stay those that Find gave it, so
// that the next Find sees all that has changed since.
func (s *Set) Apply(step Step, d *Delta) *Set {
	next, arrivals := *s, splice.Edit{Removed: step.Removed, Added: step.Added, Written: step.Added}
	next.Finest, next.Novelty = splice.Column(step.Edit, s.Finest, d.finest, 1), splice.Column(step.Edit, s.Novelty, d.novelty, 1)
	next.arrival = splice.Column(arrivals, s.arrival, slices.Repeat([]int32{int32(min(step.Version, math.MaxInt32))}, len(step.Added)), 1)
	next.sinceAfresh += step.Changed
	next.baseline = s.baseline.after(arrivals, step.Changed)

	next.Groups = slices.Clone(s.Groups)
	rowsStay := len(step.Removed) == 0 && (len(step.Added) == 0 || int(step.Added[0]) == len(s.Finest))
	for place, old := range s.Groups {
		g := &next.Groups[place]
		g.Added, g.Examples = 0, nil
		for _, row := range old.Examples {
			if row, kept := step.Row(row); kept && (next.Finest[row] == int32(place) || s.Top(next.Finest[row]) == int32(place)) {
				g.Examples = append(g.Examples, row)
			}
		}
		if g.Parent == None {
			g.stale += step.Changed
		}
		if !rowsStay {
			g.traces = tracesAfter(old.traces, step.Edit)
		}
	}
	for _, row := range step.Added {
		if finest := next.Finest[row]; finest != None {
			if next.Groups[finest].Added++; s.Top(finest) != finest {
				next.Groups[s.Top(finest)].Added++
			}
		}
	}
	for _, l := range d.labels {
		next.Groups[l.place].Name, next.Groups[l.place].Terms = l.name, l.terms
	}
	if d.deletion {
		next.gone = slices.Clone(s.gone)
		for place, g := range s.gone {
			next.gone[place].traces = withoutMarks(g.traces)
		}
	}
	return &next
}

// tracesAfter leaves out the marks of the rows that an edit removes.
func tracesAfter(traces []trace, e splice.Edit) (after []trace) {
	for _, t := range traces {
		kept := true
		if t.mean == nil {
			t.row, kept = e.Row(t.row)
		}
		if kept {
			after = append(after, t)
		}
	}
	return after
}

// Write appends the delta to a body.
func (d *Delta) Write(w *wire.Writer) {
	w.Ints(d.finest)
	writeNovelties(w, d.novelty)
	writeBool(w, d.deletion)
	w.Uint(uint64(len(d.labels)))
	for _, l := range d.labels {
		w.Slot(l.place)
		w.Text(l.name)
		writeTexts(w, l.terms)
	}
}

// ReadDelta reads what Write wrote. It marks the reader as damaged unless that is a delta of some rows of the set.
func (s *Set) ReadDelta(in *wire.Reader, rows int) *Delta {
	d := &Delta{finest: in.Ints(), novelty: readNovelties(in, rows), deletion: in.Byte() != 0}
	in.Require(len(d.finest) == rows && within(d.finest, None, len(s.Groups)))
	for range in.Count(3) {
		l := label{in.Slot(), in.Text(), readTexts(in)}
		in.Require(within([]int32{l.place}, 0, len(s.Groups)))
		d.labels = append(d.labels, l)
	}
	return d
}
