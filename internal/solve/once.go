package solve

import (
	"context"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/snapshot"
	"github.com/embedd/embedd/solver/recipe"
)

// NewJob returns the job of a first snapshot, for a task that no space holds. It takes only SolveOnce.
func NewJob(settings api.Settings, task recipe.Task) *Job {
	job := &Job{settings: settings, Near: knn.Lists{K: settings.K}}
	job.Task, job.Options, job.Changed, job.Stability = task, layout.Options(settings), 1, settings.Stability
	job.Marker.Event.Version = 1
	return job
}

// SolveOnce returns the map of a first snapshot that no other will follow, so it prepares nothing for placement or a
// later re-solve. Given the nodes' attributes, it also returns their clusters.
func (j *Job) SolveOnce(ctx context.Context, attrs []string) (x []float32, set *clusters.Set, err error) {
	j.attrs, j.IDs = attrs, nil
	input, err := j.link(ctx, nil)
	if err == nil {
		x, err = j.firstMap(ctx)
	}
	if err != nil || attrs == nil {
		return x, nil, err
	}
	found, err := clusters.Divide(ctx, input)(x)
	return x, found.Set, err
}

func (j *Job) firstMap(ctx context.Context) (x []float32, err error) {
	if j.Started == nil { // the policy would have nothing to choose from
		plan, err := recipe.New(ctx, j.Task, j.Options)
		if err == nil {
			x, _, err = plan.Solve(ctx)
		}
		return x, err
	}
	for i := len(j.Slots); i < len(j.Started); i++ {
		j.Slots, j.Serials = append(j.Slots, int32(i)), append(j.Serials, uint64(i))
	}
	outcome, err := snapshot.Resolve(ctx, j.Job)
	if err == nil {
		x, _ = outcome.Snapshot.Reference.Coords()
	}
	return x, err
}
