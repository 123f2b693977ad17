package solve

import (
	"context"
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// Locally re-solves only what has changed in a view, which is of the log up to seq. It freezes nothing. It
// returns snapshot.ErrNotLocal if the policy wants more, or the change turns out to need it.
func Locally(ctx context.Context, s *space.View, seq uint64, req Request) (*Result, error) {
	settings, stale, before := s.Settings(), s.Staleness(), s.Current()
	if !req.mayBeLocal() || before.ClusterSet() == nil || stale.Settings || stale.Model || stale.Clusters || s.Latest().Method != methodOf(s) {
		return nil, snapshot.ErrNotLocal
	}
	ctx, used := device.Track(ctx)
	opt := layout.Options(settings)
	opt.Method = methodOf(s)
	solved, err := snapshot.ResolveLocally(ctx, &snapshot.LocalJob{
		Live: liveGraph{s}, SlotCount: s.Graph.Slots(), Nodes: s.Graph.Nodes(), Started: s.Nodes.Started, Weighted: s.Nodes.Weighted,
		NextSerial: s.NextSerial(), Previous: before.Snapshot, Distortion: s.Latest().Distortion, Options: opt,
		Changed: stale.Changed, Stability: settings.Stability, LeastCluster: before.Clusters.LeastSize(),
	})
	if err != nil {
		return nil, err
	}
	marker, region, slots := newMarker(s, seq), solved.Region, solved.Snapshot.Slots
	found, standings := before.Clusters.Follow(clusters.Change{
		Step:  clusters.Step{Edit: solved.Delta.Edit, Version: marker.Event.Version, Changed: solved.Delta.Changed},
		Graph: region.Graph, Rows: region.Rows, K: settings.K, Deletion: s.HasDeletions(),
		Near:    func(i int32) []knn.Hit { return s.Vectors.Near(region.Slots[i]) },
		HasEdge: func(i int32) bool { return s.Graph.Degree(region.Slots[i]) > 0 },
		Attrs:   func(row int32) string { return s.Nodes.At(slots[row]).Attrs },
	})
	if found.Set == nil {
		return nil, snapshot.ErrNotLocal
	}
	describe(&marker.Event, solved.Outcome, solved.Diff)
	marker.Event.Clusters, marker.Event.Device = found.Changes, used.Name()
	ids := make([]string, len(slots))
	for row, slot := range slots {
		ids[row] = s.Graph.ID(slot)
	}
	return &Result{Marker: marker, Version: s.Next(solved, found.Set, standings), IDs: ids}, nil
}

// liveGraph implements snapshot.Live.
type liveGraph struct{ *space.View }

func (s liveGraph) Changes() (slots, removed []int32) {
	before, dirty := s.Current(), s.Dirty(s.SolvedChanges())
	for k, digest := range digests(s.View, s.Vectors, dirty) {
		slot, row := dirty[k], before.Index.Row(dirty[k])
		stays := row >= 0 && s.Nodes.Alive(slot, before.Serials[row])
		if row >= 0 && !stays {
			removed = append(removed, row)
		}
		if s.Graph.Has(slot) && (!stays || digest != before.Digests[row]) {
			slots = append(slots, slot)
		}
	}
	return slots, removed
}

// Links joins a node's edges and the links of its vector, as Link does for a whole task.
func (s liveGraph) Links(dst []incremental.Link, slot int32) []incremental.Link {
	first := len(dst)
	for to, e := range s.Graph.Neighbors(slot, 0) {
		if float32(e.Weight) != 0 {
			dst = append(dst, incremental.Link{To: to, Edge: e})
		}
	}
	edges := len(dst)
	dst = s.Vectors.AllLinks(dst, slot)
	kept := edges
	for _, l := range dst[edges:] {
		at, isEdge := slices.BinarySearchFunc(dst[first:edges], l.To, func(e incremental.Link, to int32) int { return int(e.To - to) })
		if !isEdge {
			dst[kept] = l
			kept++
		} else if dst[first+at].Weight > 0 { // a pair that the user calls dissimilar stays so
			dst[first+at].Weight += l.Weight
		}
	}
	return dst[:kept]
}

func (s liveGraph) Node(slot int32) snapshot.Node {
	near := s.Vectors.Near(slot)
	repeated := len(near) > 0 && knn.IsCopy(float64(near[0].Distance), float64(near[len(near)-1].Distance)) && s.Graph.Degree(slot) == 0
	return snapshot.Node{Digest: digestOf(s.View, s.Vectors, slot), Pin: s.Nodes.Pin(slot), Vector: s.Vectors.Vector(slot), Repeated: repeated}
}

func (s liveGraph) Serial(slot int32) uint64 { return s.Nodes.At(slot).Serial }

func (s liveGraph) Weight(slot int32) float64 {
	if !s.Nodes.Has(slot) {
		return 1
	}
	return s.Nodes.Weight(slot)
}

func (s liveGraph) Project(slot int32) []float32 { return s.Live().ProjectNode(slot) }
