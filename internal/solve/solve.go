// Package solve is the one pipeline from a space's data to a snapshot. The daemon, its workers, livemap
// and embed all run it.
package solve

import (
	"context"
	"errors"
	"runtime"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/device"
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
	starts    []clusters.Start // of the task's nodes, or nil
}

// Result is a finished re-solve. Its marker's event lacks only what the caller knows, such as the time.
type Result struct {
	Marker  space.Marker
	Version *layout.Version
	IDs     []string // by row
}

// Request says what a caller wants of a re-solve.
type Request struct {
	Fresh bool // a layout from scratch
	Full  bool // a turn for all nodes
}

func (r Request) mayBeLocal() bool { return !r.Fresh && !r.Full }

// Run re-solves a view, which is of the log up to seq: locally if that is enough, and otherwise as a job.
func Run(ctx context.Context, s *space.View, seq uint64, req Request) (*Result, error) {
	if result, err := Locally(ctx, s, seq, req); !errors.Is(err, snapshot.ErrNotLocal) {
		return result, err
	}
	return Freeze(s, seq, req).Solve(ctx)
}

// Solve runs the job.
func (j *Job) Solve(ctx context.Context) (*Result, error) {
	defer runtime.KeepAlive(j.Segments) // and so the vectors mapped
	ctx, used := device.Track(ctx)
	var lists []byte
	input, err := j.link(ctx, func(searched *knn.Index) { lists = vectors.EncodeLists(searched, len(j.Slots)) })
	if err != nil {
		return nil, err
	}
	var outcome snapshot.Outcome
	var finish func(x []float32) (clusters.Result, error)
	solve := func() { outcome, err = snapshot.Resolve(ctx, j.Job) }
	divide := func() { finish = clusters.Divide(ctx, input) }
	if j.Changed < slightChange && !j.Fresh {
		par.Do(ctx, solve, divide)
	} else if solve(); err == nil {
		divide()
	}
	if err != nil {
		return nil, err
	}
	j.Marker.Unit = j.Unit(ctx)
	e := &j.Marker.Event
	describe(e, outcome, snapshot.Compare(j.Previous, outcome.Snapshot))
	x, _ := outcome.Snapshot.Reference.Coords()
	found, err := finish(x)
	if err != nil {
		return nil, err
	}
	e.Clusters, e.Device, j.Marker.LastCluster = found.Changes, used.Name(), found.LastID
	version := &layout.Version{Snapshot: outcome.Snapshot, Number: e.Version, Clusters: found.Set, Lists: lists}
	return &Result{Marker: j.Marker, Version: version, IDs: j.IDs}, nil
}

// describe fills in what an event says about a map.
func describe(e *api.Snapshot, outcome snapshot.Outcome, diff snapshot.Diff) {
	e.Effort, e.Rounds, e.Distortion, e.Aligned = string(outcome.Effort), outcome.Rounds, outcome.Distortion, outcome.Aligned
	e.Local, e.Added, e.Removed, e.Moved = outcome.Local, diff.Added, diff.Removed, layout.Movement(diff)
	if outcome.Effort == snapshot.Fresh || !outcome.Aligned {
		e.Frame++
	}
}

// slightChange is the share of the graph below which the clusters are found beside the solve. Both then
// mostly keep to one thread, and need little memory.
const slightChange = 0.03
