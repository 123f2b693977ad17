package solve

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// Freeze makes a job of the view, which is of the log up to seq.
func Freeze(s *space.View, seq uint64, req Request) *Job {
	settings, stale := s.Settings(), s.Staleness()
	job := &Job{settings: settings, Job: snapshot.Job{Options: layout.Options(settings), Changed: stale.Changed, Stability: settings.Stability, Fresh: req.Fresh, Local: req.mayBeLocal()}}
	job.Expiring, job.Options.Method = settings.Window > 0, methodOf(s)
	// The live map cannot compete if another method made it.
	stale.Settings = stale.Settings || s.Current() != nil && s.Latest().Method != job.Options.Method
	set := s.Vectors
	if s.SwapIsReady() {
		set = set.Staged()
	}
	if job.NewModel = stale.Model; job.NewModel {
		job.Changed, job.Local = 1, false
	}
	job.Task.Graph, job.Slots = s.Graph.Freeze()
	n := len(job.Slots)
	job.IDs, job.Serials = make([]string, n), make([]uint64, n)
	job.Options.Unit = s.Meta().Unit
	if !stale.Settings {
		job.Served = make([]float32, 0, n*settings.Dim)
		for _, slot := range job.Slots {
			job.Served = append(job.Served, s.Served(slot)...)
		}
	}
	if !stale.Settings || s.Current() == nil {
		job.addStarts(s.Nodes)
	}
	job.addStartClusters(s.Nodes)
	if settings.Clusters.Auto {
		job.attrs = make([]string, n)
	}
	if set.Len() > 0 {
		job.Task.Vectors = make([][]float32, n)
	}
	for i, slot := range job.Slots {
		if job.attrs != nil {
			job.attrs[i] = s.Nodes.At(slot).Attrs
		}
		job.IDs[i], job.Serials[i] = s.Graph.ID(slot), s.Nodes.At(slot).Serial
		if job.Task.Vectors != nil {
			job.Task.Vectors[i] = set.Vector(slot)
		}
		if s.Nodes.Weighted > 0 {
			job.Task.Weights = append(job.Task.Weights, float32(s.Nodes.Weight(slot)))
		}
	}
	for slot, pin := range s.Nodes.Pins() {
		i, _ := slices.BinarySearch(job.Slots, slot)
		job.Task.Pinned = append(job.Task.Pinned, int32(i))
		job.Task.Pins = append(job.Task.Pins, pin...)
	}
	job.Near.K, job.Segments = settings.K, set.Segments()
	if set.Len() > 0 && set.Follows(&settings) {
		job.Near = set.Lists(job.Slots)
	}
	if s.Current() != nil {
		job.Previous, job.clusters, job.retention = s.Current().Snapshot, s.Current().Clusters, s.Retention()
	}
	job.Digests, job.Marker = digests(s, set, job.Slots), newMarker(s, seq)
	return job
}

// methodOf returns the method that a re-solve of a view takes.
func methodOf(s *space.View) string {
	if s.Unfit() != nil {
		return methods.Default
	}
	return s.Settings().Method
}

// newMarker returns what is known of a re-solve of a view before its result.
func newMarker(s *space.View, seq uint64) space.Marker {
	return space.Marker{Lineage: s.Lineage(), Basis: s.Basis(), Swaps: s.SwapIsReady(), Solution: layout.Solution{
		Unit: s.Meta().Unit, LastCluster: s.Meta().LastCluster,
		Event: api.Snapshot{
			Space: s.Name(), Version: s.Meta().LastVersion + 1, Frame: s.Meta().Frame, Seq: seq,
			Nodes: s.Graph.Nodes(), Edges: s.Graph.Edges(), Dim: s.Settings().Dim, Method: methodOf(s),
		},
	}}
}

// addStartClusters tells a job, which has its slots, of the clusters that nodes begin in. Starts with those are
// another space's map, and so another model's.
func (j *Job) addStartClusters(table *nodes.Table) {
	count := 0
	for slot := range table.Starts() {
		if start := table.Extras(slot).Start; start.Cluster != 0 {
			if count++; j.starts == nil {
				j.starts = make([]clusters.Start, len(j.Slots))
			}
			i, _ := slices.BinarySearch(j.Slots, slot)
			j.starts[i] = clusters.Start{Cluster: start.Cluster, Part: start.Part}
		}
	}
	j.NewModel = j.NewModel || 2*count > len(j.Slots)
}

// addStarts tells a job, which has its slots, of the starts.
func (j *Job) addStarts(table *nodes.Table) {
	if table.Started == 0 {
		return
	}
	dim := j.Options.Dim
	j.Started = make([]bool, len(j.Slots))
	if j.Served == nil { // the live map has another objective, so only starts and pins count
		j.Served = make([]float32, len(j.Slots)*dim)
		for slot, at := range table.Pins() {
			i, _ := slices.BinarySearch(j.Slots, slot)
			copy(points.Row(j.Served, dim, i), at)
		}
	}
	for slot, at := range table.Starts() {
		i, _ := slices.BinarySearch(j.Slots, slot)
		j.Started[i] = true
		copy(points.Row(j.Served, dim, i), at)
	}
}
