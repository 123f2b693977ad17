package clusters

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
)

// mostGone bounds how many clusters without a user's name are remembered after their end.
const mostGone = 1000

// Retention says which clusters that have ended are remembered first, and which must not be.
type Retention struct {
	// Named has the ids that have a user's name, rising.
	Named []int
	// Deletion says that a node may have been deleted since the snapshot before, rather than expired.
	// Deleted has the rows there of those that it had.
	Deletion bool
	Deleted  []int32
}

// recall looks up what the snapshot before knew of each node.
func (f *finder) recall() {
	n, previous := f.Graph.Nodes(), f.Previous
	f.oldCluster, f.oldPart = slices.Repeat([]int32{None}, n), slices.Repeat([]int32{None}, n)
	for i := range n {
		switch {
		case f.isNew(int32(i)):
			f.set.arrival[i] = int32(min(f.Version, math.MaxInt32))
		case previous != nil:
			finest := previous.Finest[f.Before[i]]
			f.set.arrival[i], f.oldCluster[i] = previous.arrival[f.Before[i]], previous.Top(finest)
			if finest != f.oldCluster[i] {
				f.oldPart[i] = finest
			}
		}
	}
	if previous == nil {
		return
	}
	withGone := *previous
	withGone.Groups = slices.Concat(previous.Groups, previous.gone)
	f.Previous, f.earlier, f.living = &withGone, withGone.Groups, len(previous.Groups)
	f.places, f.recognised = map[int]int32{}, make([]bool, len(f.earlier))
	f.found = make([]float64, len(f.earlier))
	for place, g := range f.earlier {
		f.places[g.ID] = int32(place)
	}
}

// remember notes in the set what later snapshots need to recognise its clusters, and those that have ended.
func (f *finder) remember() {
	if f.ID == nil {
		return
	}
	f.deleted = make([]int, len(f.earlier))
	for _, row := range f.Deleted {
		if f.Previous == nil { // a snapshot of format 1 has no clusters
			break
		}
		if cluster := f.Previous.Top(f.Previous.Finest[row]); cluster != None {
			f.deleted[cluster]++
		}
	}
	f.traceClusters()
	f.set.gone = f.gone()
}

// keptTraces returns those of an earlier cluster that give no deleted node away. A mark stands for one node,
// so none outlasts a deletion. A mean does, unless much of its cluster was deleted.
func (f *finder) keptTraces(place int32) []trace {
	g := &f.earlier[place]
	if 4*f.deleted[place] > g.size {
		return nil
	}
	if f.Deletion {
		return withoutMarks(g.traces)
	}
	return g.traces
}

func withoutMarks(traces []trace) []trace {
	return slices.DeleteFunc(slices.Clone(traces), func(t trace) bool { return t.mean == nil })
}

// gone returns the earlier clusters that the set lacks, as far as there is room for their traces: the
// named ones, and then those that ended last.
func (f *finder) gone() (gone []Group) {
	var room traceRoom
	for _, named := range []bool{true, false} {
		for place, g := range f.earlier {
			if _, isNamed := slices.BinarySearch(f.Named, g.ID); isNamed != named || g.Parent != None || f.set.Find(g.ID) != None {
				continue
			}
			traces := f.keptTraces(int32(place))
			if !room.take(traces) {
				traces = nil
			}
			if named || len(gone) < mostGone && (len(traces) > 0 || f.set.baseline.homes != nil) {
				gone = append(gone, Group{ID: g.ID, Parent: None, Since: g.Since, From: g.From, ended: true, size: g.size, traces: traces})
			}
		}
	}
	return gone
}

// WriteMemory appends what the set remembers to a body, after Write. Since format 3.
func (s *Set) WriteMemory(w *wire.Writer) {
	w.Uint(uint64(len(s.gone)))
	for _, g := range s.gone {
		w.Uint(uint64(g.ID))
		w.Uint(g.Since)
	}
	for _, g := range slices.Concat(s.Groups, s.gone) {
		w.Uint(uint64(g.From))
		w.Uint(uint64(g.size))
		w.Uint(uint64(len(g.traces)))
		for _, t := range g.traces {
			t.write(w)
		}
	}
	w.Uint(uint64(s.peak))
	w.Float32(s.noiseFrom)
	s.baseline.write(w)
}

// ReadMemory reads what WriteMemory wrote.
func (s *Set) ReadMemory(in *wire.Reader) {
	for range in.Count(2) {
		s.gone = append(s.gone, Group{ID: in.Int(), Parent: None, Since: in.Uint(), ended: true})
	}
	for _, groups := range [][]Group{s.Groups, s.gone} {
		for place := range groups {
			g := &groups[place]
			g.From, g.size = in.Int(), in.Int()
			for range in.Count(2) {
				g.traces = append(g.traces, readTrace(in))
			}
		}
	}
	s.peak, s.noiseFrom = in.Int(), in.Float32()
	s.baseline = readBaseline(in, len(s.Finest))
}
