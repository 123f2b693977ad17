package snapshot

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

// Outcome is the result of a job.
type Outcome struct {
	Snapshot   *Snapshot
	Effort     Effort
	Rounds     int
	Distortion float64
	// Aligned says whether the map was matched to the last snapshot: the objective is the same,
	// and the two share enough nodes or landmarks. Unless the effort is Fresh, the median one has also moved by
	// less than a quarter of the radius. If not, or if the effort is Fresh, positions in the two
	// are not comparable.
	Aligned bool
	// Local says that only the nodes around the changes were free to move.
	Local bool
}

// resolver carries out one job.
type resolver struct {
	Job
	situation
	plan   *recipe.Plan
	next   *Snapshot
	rounds int
	// target has the last snapshot's positions for the known nodes, those that it
	// shares with the job, and the served ones for the others.
	target         []float32
	start          []float32 // where a refinement begins
	known, touched []bool
	overlap        int
	inherited      bool       // the known nodes have their places from the last snapshot's landmarks
	growth         []growth   // the growing topics
	progress       [2]float64 // the share of the job at which the current solve starts and ends
}

// Resolve returns the snapshot to publish next. It is finite. Unless the method has an
// objective of its own, it is never worse than the served map, which it keeps if nothing
// beats it. The same job gives the same result. A job whose parts are missing, or do not
// fit each other, is an error.
func Resolve(ctx context.Context, job Job) (Outcome, error) {
	r, err := newResolver(ctx, job)
	if err != nil {
		return Outcome{}, err
	}
	r.survey(ctx)
	best, err := r.compete(ctx, decide(r.situation))
	if err != nil {
		return Outcome{}, err
	}
	return r.publish(ctx, best)
}

func newResolver(ctx context.Context, job Job) (*resolver, error) {
	if job.Options.Dim == 0 {
		job.Options.Dim = 2
	}
	if err := job.check(); err != nil {
		return nil, fmt.Errorf("snapshot: %w", err)
	}
	job.Options.Unit = unitOf(ctx, job)
	r := &resolver{Job: job, progress: [2]float64{0, 1}}
	opt := job.Options
	if opt.Progress != nil {
		opt.Progress = func(share float64) { job.Options.Progress(r.progress[0] + share*(r.progress[1]-r.progress[0])) }
	}
	var err error
	if r.plan, err = recipe.New(ctx, job.Task, opt); err != nil {
		return nil, err
	}
	r.next = &Snapshot{
		columns: columns{Slots: job.Slots, Serials: job.Serials, Digests: job.Digests, fingerprints: fingerprints(job.Task.Vectors)},
		Index:   incremental.NewIndex(job.Slots), size: job.Task.Graph.Nodes() + job.Task.Graph.Edges(),
		baseline: math.Inf(1), attainable: math.Inf(1), firmness: 1,
	}
	r.relate(ctx)
	r.inherit()
	r.start = r.Served
	if r.Served != nil && r.Previous != nil && !r.Options.Distances {
		r.relocate()
	}
	return r, nil
}

// publish makes the snapshot of the winner, and judges its frame by how far it has moved.
func (r *resolver) publish(ctx context.Context, best candidate) (Outcome, error) {
	r.next.baseline = min(r.next.baseline, best.distortion)
	r.next.Reference = incremental.NewReference(ctx, r.Task, r.Options, best.x, r.plan.Unit())
	if r.Digests != nil && len(r.Slots) >= localFrom && r.Options.CanSettle() {
		r.next.costs = recipe.EdgeCosts(ctx, r.Task.Graph, len(r.Slots), best.x, r.plan.Unit(), r.Options)
	}
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if !finite(best.distortion) || !points.Finite(best.x) {
		return Outcome{}, errors.New("snapshot: the result is not finite")
	}
	aligned := best.local || r.Served != nil && sameFrame(r.Previous, r.next) || r.inherited && r.moved(best.x) < jump
	switch asked := r.Fresh && !methods.Of(r.Options.Method).Direct; {
	case best.effort != Fresh:
	case aligned && !asked: // it has found the old map again
		best.effort = Thorough
	default:
		aligned = aligned || r.Served != nil && r.overlap > r.Options.Dim
	}
	r.next.Reference.Landmarks = r.landmarks(best, aligned && best.effort != Fresh)
	return Outcome{Snapshot: r.next, Effort: best.effort, Rounds: r.rounds, Distortion: best.distortion, Aligned: aligned, Local: best.local}, nil
}
