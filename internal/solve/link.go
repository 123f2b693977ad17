package solve

import (
	"context"
	"runtime"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/solver/recipe"
)

// Links is what Link has learnt about a task.
type Links struct {
	hasEdge func(node int32) bool // nil without vectors
	// Searched is the index, if the neighbours had to be searched for.
	Searched *knn.Index

	near, distinct knn.Lists // the latter without copies
	// edges is the task's own graph, if the solver's has other links than those between neighbours.
	edges *graph.Frozen
}

// Link adds the edges between neighbouring vectors to a task's graph. If it has to
// search for them, it builds an index, and leaves the rest of the progress to the solve.
func Link(ctx context.Context, task *recipe.Task, opt *recipe.Options, near knn.Lists) (Links, error) {
	if task.Vectors == nil || near.Near != nil {
		return linkNear(ctx, task, opt, near)
	}
	searched, err := knn.Build(ctx, task.Vectors, near.K, opt.Cosine, takeProgress(opt, 0.4))
	if err != nil {
		return Links{}, err
	}
	l, err := linkNear(ctx, task, opt, searched.Lists(nil))
	l.Searched = searched
	return l, err
}

// LinkOnce is Link for vectors that will not change. It is quicker, since it builds no index.
func LinkOnce(ctx context.Context, task *recipe.Task, opt *recipe.Options, near knn.Lists) (l Links, err error) {
	if task.Vectors != nil && near.Near == nil {
		if near, err = knn.Find(ctx, task.Vectors, near.K, opt.Cosine, takeProgress(opt, 0.25)); err != nil {
			return l, err
		}
		runtime.GC() // so that the graph takes the search's memory, and does not add to it
	}
	return linkNear(ctx, task, opt, near)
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

// linkNear is Link once the neighbours are known.
func linkNear(ctx context.Context, task *recipe.Task, opt *recipe.Options, near knn.Lists) (l Links, err error) {
	l.near, l.distinct = near, near
	if task.Vectors == nil {
		return l, nil
	}
	start := task.Graph.Start // so that the rest of that graph is not kept
	l.hasEdge = func(i int32) bool { return start[i] < start[i+1] }
	m := methods.Of(opt.Method)
	if !m.Local && (opt.Distances || m.Vectors) {
		l.edges, task.Graph = task.Graph, near.Span(ctx, task.Graph, task.Vectors, opt.Cosine)
		return l, nil
	}
	if !m.Direct {
		if l.distinct, err = mergeCopies(ctx, task, near, opt.Cosine); err != nil {
			return l, err
		}
	}
	task.Graph = l.distinct.Join(ctx, task.Graph)
	return l, nil
}

// ClusterInput returns what finding clusters needs of a linked task and its map.
func (l Links) ClusterInput(ctx context.Context, task recipe.Task, settings api.Settings, x []float32) clusters.Input {
	in := clusters.Input{Graph: task.Graph, Originals: task.Originals, Near: l.near, X: x, Dim: settings.Dim, Settings: settings.Clusters, Version: 1}
	in.Vectors, in.Cosine, in.Distinct, in.HasEdge = task.Vectors, settings.Metric == api.Cosine, l.distinct, l.hasEdge
	if l.edges != nil {
		in.Graph = l.near.Join(ctx, l.edges)
	}
	return in
}

// mergeCopies marks the nodes that only repeat another's vector, and returns the lists without them.
// A node with an edge or a pin has a place of its own.
func mergeCopies(ctx context.Context, task *recipe.Task, near knn.Lists, cosine bool) (knn.Lists, error) {
	g := task.Graph
	task.Originals = near.Originals(task.Vectors, cosine, func(i int32) bool {
		_, pinned := slices.BinarySearch(task.Pinned, i)
		return g.Start[i] == g.Start[i+1] && !pinned
	})
	if task.Originals == nil {
		return near, nil
	}
	return near.AmongOriginals(ctx, task.Originals, task.Vectors, cosine)
}
