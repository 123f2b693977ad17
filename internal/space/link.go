package space

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/solver/recipe"
)

// Link adds the edges between neighbouring vectors to a task's graph. If it had to
// search for them, it returns the index, and leaves the rest of the progress to the solve.
func Link(ctx context.Context, task *recipe.Task, opt *recipe.Options, near knn.Lists) (searched *knn.Index, err error) {
	const searchShare = 0.4
	if task.Vectors == nil {
		return nil, nil //nolint:nilnil // nothing was searched
	}
	if near.Near == nil {
		report := opt.Progress
		if report == nil {
			report = func(float64) {}
		}
		opt.Progress = func(share float64) { report(searchShare + share*(1-searchShare)) }
		if searched, err = knn.Build(ctx, task.Vectors, near.K, opt.Cosine, func(share float64) { report(share * searchShare) }); err != nil {
			return nil, err
		}
		near = searched.Lists(nil)
	}
	m := methods.Of(opt.Method)
	if !m.Local && (opt.Distances || m.Vectors) {
		task.Graph = near.Span(task.Graph, task.Vectors, opt.Cosine)
		return searched, nil
	}
	if !m.Direct {
		if near, err = mergeCopies(ctx, task, near, opt.Cosine); err != nil {
			return nil, err
		}
	}
	task.Graph = near.Join(task.Graph)
	return searched, nil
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
