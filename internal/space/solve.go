package space

import (
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/snapshot"
)

// Marker is what the log says about a finished re-solve, beside its body.
type Marker struct {
	Lineage
	Basis Basis        `json:"basis"`
	Event api.Snapshot `json:"event"`
	// Unit is the one that the map has from starts, or 0.
	Unit float64 `json:"unit,omitempty"`
	// LastCluster is the highest id that a cluster or a part has had.
	LastCluster int `json:"last_cluster,omitempty"`
}

// Job is a frozen copy of a space, to be solved while the space moves on.
type Job struct {
	snapshot.Job
	Marker Marker
	IDs    []string // of the task's nodes
	// Near has the neighbours of the task's vectors; only K, if they must be searched for.
	Near knn.Lists

	settings  api.Settings
	attrs     []string      // of the task's nodes, or nil if they name no clusters
	clusters  *clusters.Set // of the snapshot before, or nil
	retention clusters.Retention
}

// Freeze makes a job of the view, which is of the log up to seq.
func (s *View) Freeze(seq uint64, fresh bool) *Job {
	settings, stale := s.meta.Settings, s.Staleness()
	job := &Job{settings: settings, Job: snapshot.Job{Options: Options(settings), Changed: stale.Changed, Stability: settings.Stability, Fresh: fresh, Local: true}}
	job.Expiring = settings.Window > 0
	if s.unfit() != nil {
		job.Options.Method = methods.Default
	}
	// The live map cannot compete if another method made it.
	stale.Settings = stale.Settings || s.current != nil && s.meta.Kept[len(s.meta.Kept)-1].Method != job.Options.Method
	job.Task.Graph, job.Slots = s.graph.Freeze()
	n := len(job.Slots)
	job.IDs, job.Serials = make([]string, n), make([]uint64, n)
	job.Options.Unit = s.meta.Unit
	if !stale.Settings {
		job.Served = s.served(job.Slots)
	}
	if !stale.Settings || s.current == nil {
		s.addStarts(job)
	}
	if settings.Clusters.Auto {
		job.attrs = make([]string, n)
	}
	for i, slot := range job.Slots {
		if job.attrs != nil {
			job.attrs[i] = s.nodes.at(slot).attrs
		}
		job.IDs[i], job.Serials[i] = s.graph.ID(slot), s.nodes.at(slot).serial
		if s.index.Len() > 0 {
			job.Task.Vectors = append(job.Task.Vectors, s.index.Vector(slot))
		}
		if s.nodes.weighted > 0 {
			job.Task.Weights = append(job.Task.Weights, float32(s.nodes.weight(slot)))
		}
	}
	for slot, pin := range s.nodes.pins() {
		i, _ := slices.BinarySearch(job.Slots, slot)
		job.Task.Pinned = append(job.Task.Pinned, int32(i))
		job.Task.Pins = append(job.Task.Pins, pin...)
	}
	job.Near.K = settings.K
	if s.index.Len() > 0 && sameSearch(settings, s.meta.Active) {
		job.Near = s.index.Lists(job.Slots)
	}
	if s.current != nil {
		job.Previous, job.clusters, job.retention = s.current.Snapshot, s.current.Clusters, s.retention()
	}
	job.Marker = Marker{
		Lineage: s.Lineage(), LastCluster: s.meta.LastCluster,
		Basis: Basis{s.counts.changes, s.counts.misfit, n, s.graph.Edges() + s.index.Len()},
		Event: api.Snapshot{
			Space: s.name, Version: s.meta.LastVersion + 1, Frame: s.meta.Frame, Seq: seq,
			Nodes: n, Edges: s.graph.Edges(), Dim: settings.Dim, Method: job.Options.Method,
		},
	}
	return job
}

// served returns the positions that a re-solve begins at. A node that has lost its pin begins
// where its edges would place it, since they may be too long to pull it there.
func (s *View) served(slots []int32) []float32 {
	x := make([]float32, 0, len(slots)*s.live.Dim())
	for _, slot := range slots {
		if s.released(slot) {
			x = append(x, s.live.ProjectNode(slot)...)
		} else {
			x = append(x, s.live.Coords(slot)...)
		}
	}
	return x
}

// unfit says why the space's method cannot take it, if so.
func (s *View) unfit() error {
	return methods.Of(s.meta.Settings.Method).Check(s.graph.Nodes(), s.index.Len())
}

// Solve runs the job, and fills in what its marker's event says about the result.
func (j *Job) Solve(ctx context.Context) (*Version, error) {
	links, err := Link(ctx, &j.Task, &j.Options, j.Near)
	if err != nil {
		return nil, err
	}
	var lists []byte
	if links.Searched != nil {
		lists, links.Searched = encodeLists(links.Searched, len(j.Slots)), nil
	}
	var outcome snapshot.Outcome
	var describe func(x []float32, local bool) (clusters.Result, error)
	solve := func() { outcome, err = snapshot.Resolve(ctx, j.Job) }
	divide := func() { describe = clusters.Divide(ctx, j.clusterInput(ctx, links)) }
	if j.Changed < slightChange {
		par.Do(ctx, solve, divide)
	} else if solve(); err == nil {
		divide()
	}
	if err != nil {
		return nil, err
	}
	j.Marker.Unit = j.Unit()
	e, diff := &j.Marker.Event, snapshot.Compare(j.Previous, outcome.Snapshot)
	e.Effort, e.Rounds, e.Distortion, e.Aligned = string(outcome.Effort), outcome.Rounds, outcome.Distortion, outcome.Aligned
	e.Local = outcome.Local
	e.Added, e.Removed, e.Moved = diff.Added, diff.Removed, movement(diff)
	if outcome.Effort == snapshot.Fresh || !outcome.Aligned {
		e.Frame++
	}
	x, _ := outcome.Snapshot.Reference.Coords()
	found, err := describe(x, outcome.Local)
	if err != nil {
		return nil, err
	}
	e.Clusters, j.Marker.LastCluster = found.Changes, found.LastID
	return &Version{Snapshot: outcome.Snapshot, Number: e.Version, Clusters: found.Set, lists: lists}, nil
}

// slightChange is the share of the graph below which the clusters are found beside the solve. Both then
// mostly keep to one thread, and need little memory.
const slightChange = 0.03

// clusterInput leaves out the map.
func (j *Job) clusterInput(ctx context.Context, links Links) clusters.Input {
	in := links.ClusterInput(ctx, j.Task, j.settings, nil)
	in.Attrs = func(i int32) string { return j.attrs[i] }
	in.ID, in.Retention = func(i int32) string { return j.IDs[i] }, j.retention
	in.Version, in.LastID, in.Previous, in.Changed = j.Marker.Event.Version, j.Marker.LastCluster, j.clusters, j.Changed
	if j.Previous != nil {
		in.Before = make([]int32, len(j.Slots))
		row, old := 0, j.Previous.Slots
		for i, slot := range j.Slots {
			for row < len(old) && old[row] < slot {
				row++
			}
			in.Before[i] = -1
			if row < len(old) && old[row] == slot && j.Previous.Serials[row] == j.Serials[i] {
				in.Before[i] = int32(row)
			}
		}
	}
	return in
}

func movement(d snapshot.Diff) api.Movement {
	return api.Movement{Median: d.Moved(0.5), P95: d.Moved(0.95), Max: d.Moved(1)}
}
