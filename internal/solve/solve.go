// Package solve is the one pipeline from a space's data to a snapshot. The daemon, its workers, livemap
// and embed all run it.
package solve

import (
	"context"
	"runtime"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/vectors"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/snapshot"
)

// Job is a frozen copy of a space, to be solved while the space moves on.
type Job struct {
	snapshot.Job
	Marker space.Marker
	IDs    []string // of the task's nodes
	// Near has the neighbours of the task's vectors; only K, if they must be searched for.
	Near knn.Lists
	// Segments are those in which the task's vectors may lie.
	Segments segment.List

	settings  api.Settings
	attrs     []string      // of the task's nodes, or nil if they name no clusters
	clusters  *clusters.Set // of the snapshot before, or nil
	retention clusters.Retention
}

// Solve runs the job, and fills in what its marker's event says about the result.
func (j *Job) Solve(ctx context.Context) (*layout.Version, error) {
	defer runtime.KeepAlive(j.Segments) // and so the vectors mapped
	links, err := Link(ctx, &j.Task, &j.Options, j.Near)
	if err != nil {
		return nil, err
	}
	var lists []byte
	if links.Searched != nil {
		lists, links.Searched = vectors.EncodeLists(links.Searched, len(j.Slots)), nil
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
	e.Added, e.Removed, e.Moved = diff.Added, diff.Removed, layout.Movement(diff)
	if outcome.Effort == snapshot.Fresh || !outcome.Aligned {
		e.Frame++
	}
	x, _ := outcome.Snapshot.Reference.Coords()
	found, err := describe(x, outcome.Local)
	if err != nil {
		return nil, err
	}
	e.Clusters, j.Marker.LastCluster = found.Changes, found.LastID
	return &layout.Version{Snapshot: outcome.Snapshot, Number: e.Version, Clusters: found.Set, Lists: lists}, nil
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
