package solve

import (
	"context"
	"runtime"
	"slices"

	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/solver/recipe"
)

// link adds the edges between neighbouring vectors to the task's graph, and returns what finding clusters needs
// of the job. If it has to search for the neighbours, it hands their index to keep, which may be nil.
func (j *Job) link(ctx context.Context, keep func(*knn.Index)) (in clusters.Input, err error) {
	task, opt := &j.Task, &j.Options
	if task.Vectors != nil && j.Near.Near == nil {
		if j.Near, err = j.search(ctx, keep); err != nil {
			return in, err
		}
		runtime.GC() // so that the graph takes the search's memory, and does not add to it
	}
	in = j.clusterInput()
	if task.Vectors == nil {
		return in, nil
	}
	start := task.Graph.Start // so that the rest of that graph is not kept
	in.HasEdge = func(i int32) bool { return start[i] < start[i+1] }
	m := methods.Of(opt.Method)
	if !m.Local && (opt.Distances || m.Vectors) {
		in.Graph, task.Graph = j.Near.Join(ctx, task.Graph), j.Near.Span(ctx, task.Graph, task.Vectors, opt.Cosine)
		return in, nil
	}
	if !m.Direct {
		if in.Distinct, err = mergeCopies(ctx, task, j.Near, opt.Cosine); err != nil {
			return in, err
		}
	}
	task.Graph = in.Distinct.Join(ctx, task.Graph)
	if !m.Direct && !opt.Distances && dense.Thin(ctx, task.Graph, j.Near.K) == task.Graph {
		task.Graph.Distance = nil // a third of the graph, which only thinning would read
	}
	in.Graph, in.Originals = task.Graph, task.Originals
	return in, nil
}

// search finds the vectors' neighbours. It makes an index only for keep, since a device needs none.
func (j *Job) search(ctx context.Context, keep func(*knn.Index)) (knn.Lists, error) {
	vectors, cosine, progress := j.Task.Vectors, j.Options.Cosine, takeProgress(&j.Options, 0.25)
	if keep == nil {
		return knn.Find(ctx, vectors, j.Near.K, cosine, progress)
	}
	searched, err := knn.Build(ctx, vectors, j.Near.K, cosine, progress)
	if err != nil {
		return knn.Lists{}, err
	}
	keep(searched)
	return searched.Lists(nil), nil
}

// clusterInput is as for a task without vectors.
func (j *Job) clusterInput() clusters.Input {
	in := clusters.Input{
		Graph: j.Task.Graph, Near: j.Near, Distinct: j.Near, Vectors: j.Task.Vectors, Cosine: j.Options.Cosine,
		Dim: j.settings.Dim, Settings: j.settings.Naming(), Attrs: func(i int32) string { return j.attrs[i] },
		Version: j.Marker.Event.Version, LastID: j.Marker.LastCluster, Previous: j.clusters, Changed: j.Changed, Retention: j.retention,
		Starts: j.starts, NewModel: j.NewModel,
	}
	if j.IDs != nil {
		in.ID = func(i int32) string { return j.IDs[i] }
	}
	if j.Previous != nil {
		in.Before = make([]int32, len(j.Slots))
		for i, slot := range j.Slots {
			in.Before[i] = -1
			if row, ok := j.Previous.Row(slot, j.Serials[i]); ok {
				in.Before[i] = int32(row)
			}
		}
	}
	return in
}

// takeProgress returns the function that reports the first part of the progress, and leaves opt the rest.
func takeProgress(opt *recipe.Options, part float64) func(share float64) {
	report := opt.Progress
	if report == nil {
		return func(float64) {}
	}
	opt.Progress = func(share float64) { report(part + share*(1-part)) }
	return func(share float64) { report(share * part) }
}

// mergeCopies marks the nodes that only repeat another's vector, and returns the lists without them.
// A node with an edge or a pin has a place of its own.
func mergeCopies(ctx context.Context, task *recipe.Task, near knn.Lists, cosine bool) (knn.Lists, error) {
	g := task.Graph
	task.Originals = near.Originals(ctx, task.Vectors, cosine, func(i int32) bool {
		_, pinned := slices.BinarySearch(task.Pinned, i)
		return g.Start[i] == g.Start[i+1] && !pinned
	})
	if task.Originals == nil {
		return near, nil
	}
	return near.AmongOriginals(ctx, task.Originals, task.Vectors, cosine)
}
