package layout

import (
	"iter"
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/trends"
)

// Archive returns the arrivals of the nodes that have left. It must not be changed.
func (s *View) Archive() *trends.Archive { return &s.archive }

// Leaving must come before the expiry or the deletion of a node, whose arrival it keeps.
func (s *Layout) Leaving(j *journal.Writer, slot int32, clock int64) {
	if n := s.Nodes.At(slot); s.Rules >= 3 && n.HasTime() {
		s.archive.Add(j, s.clusterOf(slot), n.Time, clock)
	}
}

// clusterOf returns the id of a node's cluster on the live map, or 0.
func (s *View) clusterOf(slot int32) (cluster int) {
	if at := s.standings.at(slot); at.origin != unjudged {
		cluster, _ = s.standings.set.IDs(at.group)
	}
	return cluster
}

// Arrivals yields those of all nodes that the space has or had, under the clusters of the live map.
func (s *View) Arrivals() iter.Seq[trends.Arrivals] {
	return func(yield func(trends.Arrivals) bool) {
		for slot := range s.Graph.All() {
			if n := s.Nodes.At(slot); n.HasTime() && !yield(trends.Arrivals{Cluster: s.clusterOf(slot), First: n.Time, Last: n.Time, Count: 1}) {
				return
			}
		}
		ids := clusterIDs(s.standings.set)
		s.archive.Since(math.MinInt64, func(id int) bool { return ids[id] })(yield)
	}
}

// clusterIDs returns those of a set, which may be nil, without the parts.
func clusterIDs(set *clusters.Set) map[int]bool {
	ids := map[int]bool{}
	for place := 0; set != nil && place < len(set.Groups); place++ {
		if g := &set.Groups[place]; g.Parent == clusters.None {
			ids[g.ID] = true
		}
	}
	return ids
}

// tally returns the arrivals up to some time under the clusters of a set: those of the archive, and of some
// nodes, each with its finest group.
func (s *View) tally(set *clusters.Set, until int64, nodes iter.Seq2[int32, int32]) *trends.Tally {
	if set == nil || len(set.Groups) == 0 {
		return trends.NewTally(until, nil)
	}
	ids, exists := make([]int, len(set.Groups)), clusterIDs(set)
	for place := range ids {
		ids[place] = set.Groups[place].ID
	}
	t := trends.NewTally(until, ids)
	for slot, group := range nodes {
		if group != clusters.None {
			t.Add(set.Top(group), s.Nodes.At(slot).Time, 1)
		}
	}
	for a := range s.archive.Since(t.Start(), func(id int) bool { return exists[id] }) {
		if a.Cluster != 0 {
			t.Add(set.Find(a.Cluster), a.Middle(), a.Count)
		}
	}
	return t
}

// Tally returns the arrivals up to some time under the clusters of the live map. It looks at each node.
func (s *View) Tally(until int64) *trends.Tally {
	return s.tally(s.standings.set, until, func(yield func(slot, group int32) bool) {
		for slot := range int32(s.standings.bySlot.Len()) {
			if at := s.standings.at(slot); at.origin != unjudged && !yield(slot, at.group) {
				return
			}
		}
	})
}

// solved yields the slots of the current snapshot's nodes that are still there, with their finest groups in it.
func (s *View) solved(yield func(slot, group int32) bool) {
	for row, slot := range s.current.Slots {
		if s.Nodes.Alive(slot, s.current.Serials[row]) && !yield(slot, s.current.Clusters.Finest[row]) {
			return
		}
	}
}

// followTrends lets the archive and the surges follow the changes that have led to the current snapshot. The
// standings must still be those of the one before.
func (s *Layout) followTrends(j *journal.Writer, before *Version, changes *api.ClusterChanges, clock int64) {
	if s.current.local { // its clusters are those of the one before
		return
	}
	c := trends.Succession{
		Version: s.current.Number, Clock: clock, Before: clusterIDs(before.ClusterSet()), After: clusterIDs(s.current.Clusters), Merged: mergedInto(changes),
		Members: func(yield func(trends.Member) bool) {
			if s.current.Clusters == nil {
				return
			}
			for slot, group := range s.solved {
				m := trends.Member{Time: s.Nodes.At(slot).Time, Before: s.clusterOf(slot)}
				if m.After, _ = s.current.Clusters.IDs(group); m.Before != 0 && m.After != 0 && !yield(m) {
					return
				}
			}
		},
	}
	s.archive.Follow(j, c)
	s.meta.Surges = s.meta.Surges.Follow(c)
}

// withSurges adds to the changes of the current snapshot, which may be nil, the surges that are news. Only its own
// nodes count: those that came during the re-solve may belong to a cluster that is yet to be born.
func (s *Layout) withSurges(changes *api.ClusterChanges, clock int64) *api.ClusterChanges {
	if changes == nil || s.Rules < 3 {
		return changes
	}
	with := *changes
	s.meta.Surges, with.Surging = s.meta.Surges.Next(s.tally(s.current.Clusters, clock, s.solved))
	return &with
}

// HasNewSurge reports whether the live map has a surge that no snapshot has announced. It looks at each node.
func (s *View) HasNewSurge(clock int64) bool {
	_, news := s.meta.Surges.Next(s.Tally(clock))
	return len(news) > 0
}
