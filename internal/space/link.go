package space

import (
	"context"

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
	if m := methods.Of(opt.Method); !m.Local && (opt.Distances || m.Vectors) {
		task.Graph = near.Span(task.Graph, task.Vectors, opt.Cosine)
	} else {
		task.Graph = near.Join(task.Graph)
	}
	return searched, nil
}
