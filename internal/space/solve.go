package space

import (
	"context"
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/snapshot"
)

// Lineage names the state that a re-solve started from. Its result is void in any other.
type Lineage struct {
	Incarnation uint64 `json:"incarnation"`
	Revision    uint64 `json:"revision"`
	Parent      uint64 `json:"parent"` // the last version
}

// Lineage returns that of the space.
func (s *Space) Lineage() Lineage {
	return Lineage{s.meta.Incarnation, s.meta.Revision, s.meta.LastVersion}
}

// Marker is what the log says about a finished re-solve, beside its body.
type Marker struct {
	Lineage
	Basis Basis        `json:"basis"`
	Event api.Snapshot `json:"event"`
}

// Job is a frozen copy of a space, to be solved while the space moves on.
type Job struct {
	snapshot.Job
	Marker Marker
	IDs    []string // of the task's nodes
	// Near has the neighbours of the task's vectors; only K, if they must be searched for.
	Near knn.Lists

	settings api.Settings
}

// Freeze copies the space, whose log is applied up to seq.
func (s *Space) Freeze(seq uint64, fresh bool) *Job {
	settings, stale := s.meta.Settings, s.Staleness()
	job := &Job{settings: settings, Job: snapshot.Job{Options: Options(settings), Changed: stale.Changed, Stability: settings.Stability, Fresh: fresh}}
	if s.unfit() != nil {
		job.Options.Method = methods.Default
	}
	// The live map cannot compete if another method made it.
	stale.Settings = stale.Settings || s.current != nil && s.meta.Kept[len(s.meta.Kept)-1].Method != job.Options.Method
	job.Task.Graph, job.Slots = s.graph.Freeze()
	n := len(job.Slots)
	job.IDs, job.Serials = make([]string, n), make([]uint64, n)
	if !stale.Settings {
		job.Served = make([]float32, 0, n*settings.Dim)
	}
	for i, slot := range job.Slots {
		job.IDs[i], job.Serials[i] = s.graph.ID(slot), s.nodes[slot].serial
		if !stale.Settings {
			job.Served = append(job.Served, s.live.Coords(slot)...)
		}
		if s.index.Len() > 0 {
			job.Task.Vectors = append(job.Task.Vectors, s.index.Vector(slot))
		}
		if len(s.weights) > 0 {
			job.Task.Weights = append(job.Task.Weights, float32(s.weight(slot)))
		}
	}
	for _, slot := range slices.Sorted(maps.Keys(s.pins)) {
		i, _ := slices.BinarySearch(job.Slots, slot)
		job.Task.Pinned, job.Task.Pins = append(job.Task.Pinned, int32(i)), append(job.Task.Pins, s.pins[slot]...)
	}
	if job.Near.K = settings.K; s.index.Len() > 0 && sameSearch(settings, s.meta.Active) {
		job.Near = s.index.Lists(job.Slots)
	}
	if s.current != nil {
		job.Previous = s.current.Snapshot
	}
	job.Marker = Marker{
		Lineage: s.Lineage(),
		Basis:   Basis{s.counts.changes, s.counts.misfit, n, s.graph.Edges() + s.index.Len()},
		Event: api.Snapshot{
			Space: s.name, Version: s.meta.LastVersion + 1, Frame: s.meta.Frame, Seq: seq,
			Nodes: n, Edges: s.graph.Edges(), Dim: settings.Dim, Method: job.Options.Method,
		},
	}
	return job
}

// unfit says why the space's method cannot take it, if so.
func (s *Space) unfit() error {
	return methods.Of(s.meta.Settings.Method).Check(s.graph.Nodes(), s.index.Len())
}

// Solve runs the job, and fills in what its marker's event says about the result.
func (j *Job) Solve(ctx context.Context) (*Version, error) {
	searched, err := Link(ctx, &j.Task, &j.Options, j.Near)
	if err != nil {
		return nil, err
	}
	var lists []byte
	if searched != nil {
		lists = encodeLists(searched, len(j.Slots))
	}
	outcome, err := snapshot.Resolve(ctx, j.Job)
	if err != nil {
		return nil, err
	}
	e, diff := &j.Marker.Event, snapshot.Compare(j.Previous, outcome.Snapshot)
	e.Effort, e.Rounds, e.Distortion, e.Aligned = string(outcome.Effort), outcome.Rounds, outcome.Distortion, outcome.Aligned
	e.Added, e.Removed, e.Moved = diff.Added, diff.Removed, movement(diff)
	if outcome.Effort == snapshot.Fresh || !outcome.Aligned {
		e.Frame++
	}
	return &Version{Snapshot: outcome.Snapshot, Number: e.Version, lists: lists}, nil
}

func movement(d snapshot.Diff) api.Movement {
	return api.Movement{Median: d.Moved(0.5), P95: d.Moved(0.95), Max: d.Moved(1)}
}

// Accepts reports whether a marker would take effect.
func (s *Space) Accepts(m Marker) bool { return s.meta.Exists && m.Lineage == s.Lineage() }

// Adopt swaps in the snapshot of an accepted marker that stands at seq in the
// log. Nodes created since the freeze are placed again, against the new
// positions. It returns the event to announce.
func (s *Space) Adopt(seq uint64, m Marker, v *Version, body []byte) api.Snapshot {
	m.Event.AppliedSeq = seq
	reindex := !sameSearch(s.meta.Active, s.meta.Settings)
	if s.current, s.meta.Active, s.meta.Basis = v, s.meta.Settings, m.Basis; reindex {
		s.adoptLists(v, m.Event.Seq)
	}
	v.lists = nil
	_, body = splitBody(body)
	s.meta.LastVersion, s.meta.Frame, s.meta.Kept = m.Event.Version, m.Event.Frame, append(s.meta.Kept, m.Event)
	s.trimKept()
	if s.pending.body == nil {
		s.pending.body = map[uint64][]byte{}
	}
	s.pending.body[v.Number], s.pending.metaChanged = body, true
	s.remap()
	s.settle(seq)
	return m.Event
}

// Current returns the current snapshot, or nil.
func (s *Space) Current() *Version { return s.current }

// SolvedAt returns where in the log that took effect, or 0.
func (s *Space) SolvedAt() uint64 {
	if s.current == nil {
		return 0
	}
	return s.meta.Kept[len(s.meta.Kept)-1].AppliedSeq
}

// Kept lists the versions of the kept snapshots.
func (s *Space) Kept() (versions []uint64) {
	for _, kept := range s.meta.Kept {
		versions = append(versions, kept.Version)
	}
	return versions
}

// Objects lists the Parquet files of the kept snapshots.
func (s *Space) Objects() (objects []string) {
	for _, kept := range s.meta.Kept {
		objects = append(objects, kept.Objects...)
	}
	return objects
}
