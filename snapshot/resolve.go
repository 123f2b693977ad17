package snapshot

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

const (
	// worthMoving is the least gain for which an unchanged map is replaced.
	worthMoving = 0.01
	// tie is a difference in distortion that counts as none.
	tie = 1e-6
)

// Outcome is the result of a job.
type Outcome struct {
	Snapshot   *Snapshot
	Effort     Effort
	Rounds     int
	Distortion float64
	// Aligned says whether the map was matched to the last snapshot: the objective is the same,
	// and the two share enough nodes. Unless the effort is Fresh, the median one has also moved by
	// less than a quarter of the radius. If not, or if the effort is Fresh, positions in the two
	// are not comparable.
	Aligned bool
	// Local says that only the nodes around the changes were free to move.
	Local bool
}

// resolver carries out one job.
type resolver struct {
	Job
	plan   *recipe.Plan
	next   *Snapshot
	rounds int
	// target has the last snapshot's positions for the known nodes, those that it
	// shares with the job, and the served ones for the others.
	target         []float32
	start          []float32 // where a refinement begins
	known, touched []bool
	overlap        int
	topics         []topic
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
	best, ok, err := r.fromStart(ctx)
	if err == nil && !ok {
		best, err = r.choose(ctx)
	}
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
	job.Options.Unit = unitOf(job)
	r := &resolver{Job: job, progress: [2]float64{0, 1}}
	opt := job.Options
	if opt.Progress != nil {
		opt.Progress = func(share float64) { job.Options.Progress(r.progress[0] + share*(r.progress[1]-r.progress[0])) }
	}
	var err error
	par.Do(ctx, func() { r.plan, err = recipe.New(job.Task, opt) }, func() {
		r.next = &Snapshot{Slots: job.Slots, Serials: job.Serials, signatures: signatures(ctx, job), baseline: math.Inf(1)}
		r.relate()
	})
	if err != nil {
		return nil, err
	}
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
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if !finite(best.distortion) || !points.Finite(best.x) {
		return Outcome{}, errors.New("snapshot: the result is not finite")
	}
	aligned := best.local || r.Served != nil && sameFrame(r.Previous, r.next)
	switch asked := r.Fresh && !methods.Of(r.Options.Method).Direct; {
	case best.effort != Fresh:
	case aligned && !asked: // it has found the old map again
		best.effort = Thorough
	default:
		aligned = aligned || r.Served != nil && r.overlap > r.Options.Dim
	}
	return Outcome{Snapshot: r.next, Effort: best.effort, Rounds: r.rounds, Distortion: best.distortion, Aligned: aligned, Local: best.local}, nil
}

// choose returns the map to publish.
func (r *resolver) choose(ctx context.Context) (candidate, error) {
	related, direct := r.Served != nil && r.overlap > 0, methods.Of(r.Options.Method).Direct
	switch {
	case direct && related && r.unchanged():
		return r.served(ctx), nil
	case direct: // its result is what the user asked for, however it compares with the served map
		return r.scratch(ctx)
	case !related:
		return r.first(ctx)
	case r.Fresh: // a tie goes to the layout that was asked for
		fresh, err := r.scratch(ctx)
		return better(r.served(ctx), fresh, -tie), err
	}
	changed := min(r.Changed, 1)
	r.next.baseline = r.Previous.baseline
	r.next.sinceThorough = r.Previous.sinceThorough + changed
	r.next.sinceScratch = r.Previous.sinceScratch + changed
	if r.unchanged() {
		gentle, err := r.refine(ctx, Gentle)
		return better(r.served(ctx), gentle, worthMoving), err
	}
	r.findTopics()
	d := decide(situation{
		distances:     r.Options.Distances,
		stability:     r.Stability,
		nodes:         len(r.Slots),
		shared:        r.overlap,
		rewired:       r.rewired(),
		topics:        len(r.topics) > 0,
		changed:       changed,
		sinceThorough: r.next.sinceThorough,
		sinceScratch:  r.next.sinceScratch,
	})
	if nodes, enough := r.region(); enough && d.gentle {
		local, err := r.settle(ctx, nodes)
		if err != nil || !r.strained(local, d) {
			return local, err
		}
	}
	served := r.served(ctx)
	switch {
	case d.gentle && r.placementSuffices(served):
		served.local = true
		return served, nil
	case r.isWrecked(served):
		fresh, err := r.scratch(ctx)
		best := better(served, fresh, d.margin)
		r.next.sinceScratch, r.next.sinceThorough, r.next.baseline = 0, 0, best.distortion
		return best, err
	}
	return r.update(ctx, served, d)
}

// isWrecked reports whether changes have spoilt a large map of distances, as by joining its parts.
// Untangling it would cost as much as a layout from scratch, and move it as far.
func (r *resolver) isWrecked(served candidate) bool {
	const worse = 3 // times its baseline, at stability 1
	large := r.Options.Distances && len(r.Slots) > cheapScratch
	return large && served.distortion > worse*max(r.Stability, 1)*(r.Previous.baseline+negligible)
}

// strained reports whether a map has fallen too far behind the last thorough one.
func (r *resolver) strained(c candidate, d decision) bool {
	return c.distortion > r.Previous.baseline+d.tolerance*math.Abs(r.Previous.baseline)+tie
}

// first solves a graph that shares no position with the last snapshot.
func (r *resolver) first(ctx context.Context) (candidate, error) {
	fresh, err := r.scratch(ctx)
	if err != nil || r.Served == nil || r.Options.Standardized || len(r.Task.Pinned) > 0 {
		return fresh, err
	}
	// On a handful of nodes, placement can beat a solve.
	served := r.served(ctx)
	if !beats(served, fresh, marginOf(r.Options.Distances)) {
		return fresh, nil
	}
	points.Center(served.x, r.Options.Dim)
	served.distortion = r.plan.Distortion(ctx, served.x)
	return served, nil
}

// update runs the solves of a decision against the best map so far, and returns the winner.
func (r *resolver) update(ctx context.Context, best candidate, d decision) (candidate, error) {
	if d.scratch == always || d.scratch == withThorough && !d.gentle {
		r.progress[1] = 0.5
	}
	if d.gentle {
		gentle, err := r.refine(ctx, Gentle)
		if err != nil {
			return candidate{}, err
		}
		best = better(best, gentle, 0)
	}
	best, err := r.regroup(ctx, best, d.margin)
	if err != nil {
		return candidate{}, err
	}
	strained := !d.gentle || r.strained(best, d)
	fresh := candidate{distortion: math.Inf(1)}
	if d.scratch == always || d.scratch == withThorough && strained {
		if fresh, err = r.scratch(ctx); err != nil {
			return candidate{}, err
		}
		r.next.sinceScratch = 0
		r.progress = [2]float64{r.progress[1], 1}
	}
	// Before a layout from scratch takes over, the old map gets its chance to untangle.
	if strained || beats(fresh, best, d.margin) {
		thorough, err := r.refine(ctx, Thorough)
		if err != nil {
			return candidate{}, err
		}
		best = better(best, thorough, d.thoroughMargin)
		r.next.sinceThorough = 0
		r.next.baseline = best.distortion
	}
	return better(best, fresh, d.margin), nil
}
