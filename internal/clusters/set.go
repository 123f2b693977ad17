// Package clusters finds the clusters of a snapshot, carries their ids over from the snapshot
// before, describes them, and measures how novel a node is. It has no I/O, clock or randomness.
//
// Clusters come from the edges and the links between neighbouring vectors, never from the map. The first
// snapshot maximises modularity by the Louvain method with refinement. Later ones start from the last
// clusters, and move a node, split or merge only for a clear gain, so that ids and names last. Parts are
// found in the same way within each cluster.
package clusters

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
)

// None is the place of no group.
const None = -1

// Set is what a snapshot knows beside its coordinates. It never changes. Its nodes are called rows.
type Set struct {
	// Groups are the clusters and their parts, by rising id.
	Groups []Group
	// Finest has, for each row, the place in Groups of its part, or else of its cluster, or None.
	Finest []int32
	// Novelty has that of each row.
	Novelty []Novelty
	// ByVector judges nodes with a vector, and ByLinks the others.
	ByVector, ByLinks Scale
	// Settings are those that it was made under.
	Settings api.ClusterSettings
	// Thinned says that only each node's strongest links counted, because the graph is dense.
	Thinned bool

	arrival     []int32 // by row, the first version that had it
	sinceAfresh float64 // the share of the graph that has changed since it was last divided afresh
	gone        []Group // clusters that have ended, with little more than their traces
	peak        int     // the most links that the graph has had
	noiseFrom   float32 // the misfit above which a vector has no cluster, or 0
	baseline    baseline
}

// Group is a cluster or a part of one.
type Group struct {
	ID     int
	Parent int32 // a place in Groups, or None for a cluster
	Since  uint64
	From   int // the id of the cluster that its content came from, or 0 if that was new
	Added  int
	Name   string // may be empty
	Terms  []string
	Center []float32
	// Examples are rows, the most typical first.
	Examples []int32

	topic bool // it arrived as a whole, and is kept apart although it may be small
	// For a cluster: the sum of the weights at its nodes, and the share of it that has changed
	// since it was last looked at.
	volume, stale float64
	// For a cluster: how many members it has, and what it is recognised by without them.
	size   int
	traces []trace
	ended  bool // it is among the gone ones, and must reach the size of a new one to be back
}

// Find returns the place of the group with an id, or None. A nil set has none.
func (s *Set) Find(id int) int32 {
	if s == nil {
		return None
	}
	place, ok := slices.BinarySearchFunc(s.Groups, id, func(g Group, id int) int { return cmp.Compare(g.ID, id) })
	if !ok {
		return None
	}
	return int32(place)
}

// Top returns the place of the cluster that a group is, or is a part of.
func (s *Set) Top(group int32) int32 {
	if group == None || s.Groups[group].Parent == None {
		return group
	}
	return s.Groups[group].Parent
}

// IDs returns those of the cluster and the part that a finest group stands for; 0 is none.
func (s *Set) IDs(finest int32) (cluster, part int) {
	if finest == None {
		return 0, 0
	}
	g := &s.Groups[finest]
	if g.Parent == None {
		return g.ID, 0
	}
	return s.Groups[g.Parent].ID, g.ID
}

// Write appends the set to a body.
func (s *Set) Write(w *wire.Writer) {
	writeBool(w, s.Settings.Auto)
	w.Float64(s.Settings.Resolution)
	w.Uint(uint64(s.Settings.MinSize))
	writeTexts(w, s.Settings.Text)
	writeBool(w, s.Thinned)
	w.Float64(s.sinceAfresh)
	w.Ints(s.Finest)
	w.Ints(s.arrival)
	writeNovelties(w, s.Novelty)
	w.Floats(s.ByVector)
	w.Floats(s.ByLinks)
	w.Uint(uint64(len(s.Groups)))
	for _, g := range s.Groups {
		w.Uint(uint64(g.ID))
		w.Signed(int64(g.Parent))
		w.Uint(g.Since)
		w.Uint(uint64(g.Added))
		w.Text(g.Name)
		writeTexts(w, g.Terms)
		w.Floats(g.Center)
		w.Ints(g.Examples)
		writeBool(w, g.topic)
		w.Float64(g.volume)
		w.Float64(g.stale)
	}
}

// Read reads what Write wrote. It marks the reader as damaged if anything points outside the set.
func Read(in *wire.Reader) *Set {
	s := &Set{}
	s.Settings = api.ClusterSettings{Auto: in.Byte() != 0, Resolution: in.Float64(), MinSize: in.Int(), Text: readTexts(in)}
	s.Thinned, s.sinceAfresh, s.Finest, s.arrival = in.Byte() != 0, in.Float64(), in.Ints(), in.Ints()
	rows := len(s.Finest)
	s.Novelty = readNovelties(in, rows)
	s.ByVector, s.ByLinks = in.Floats(), in.Floats()
	for range in.Count(1) {
		s.Groups = append(s.Groups, Group{
			ID: in.Int(), Parent: int32(in.Signed()), Since: in.Uint(), Added: in.Int(), Name: in.Text(), Terms: readTexts(in),
			Center: in.Floats(), Examples: in.Ints(), topic: in.Byte() != 0, volume: in.Float64(), stale: in.Float64(),
		})
	}
	in.Require(len(s.arrival) == rows && within(s.Finest, None, len(s.Groups)))
	for _, g := range s.Groups {
		in.Require(within([]int32{g.Parent}, None, len(s.Groups)) && within(g.Examples, 0, rows))
	}
	return s
}

func within(places []int32, first int32, end int) bool {
	return !slices.ContainsFunc(places, func(p int32) bool { return p < first || int(p) >= end })
}

func writeNovelties(w *wire.Writer, novelties []Novelty) {
	for _, n := range novelties {
		w.Uint(uint64(n))
	}
}

func readNovelties(in *wire.Reader, rows int) []Novelty {
	novelties := make([]Novelty, rows)
	for row := range novelties {
		novelties[row] = Novelty(in.Uint())
	}
	return novelties
}

func writeBool(w *wire.Writer, v bool) {
	if v {
		w.Byte(1)
	} else {
		w.Byte(0)
	}
}

func writeTexts(w *wire.Writer, texts []string) {
	w.Uint(uint64(len(texts)))
	for _, text := range texts {
		w.Text(text)
	}
}

func readTexts(in *wire.Reader) (texts []string) {
	for range in.Count(1) {
		texts = append(texts, in.Text())
	}
	return texts
}

// MarshalBinary lets a set travel in a job.
func (s *Set) MarshalBinary() ([]byte, error) {
	w := wire.Writer{}
	s.Write(&w)
	s.WriteMemory(&w)
	return w, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (s *Set) UnmarshalBinary(data []byte) error {
	in := wire.NewReader(data)
	*s = *Read(in)
	s.ReadMemory(in)
	return in.Close()
}
