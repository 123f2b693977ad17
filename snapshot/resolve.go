package snapshot

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

// Job is a frozen graph to re-solve, with what is being served for it.
type Job struct {
	Task    recipe.Task
	Options recipe.Options
	Slots   []int32
	Serials []uint64
	// Served is the live map of the task's nodes. It is nil if that map has
	// another objective or dimension, and so cannot compete.
	Served []float32
	// Previous is the last snapshot, or nil.
	Previous *Snapshot
	// Changed is the share of the graph that changed since Previous.
	Changed float64
	// Stability trades movement against fit: 0 holds nothing, 1 is the default.
	Stability float64
	// Fresh asks for a layout that ignores the old positions.
	Fresh bool
}

// Outcome is the result of a job.
type Outcome struct {
	Snapshot   *Snapshot
	Effort     Effort
	Rounds     int
	Distortion float64
	// Aligned says whether the nodes shared with the last snapshot fixed the
	// orientation. If not, or if the effort is Fresh, positions in the two are
	// not comparable.
	Aligned bool
}

// candidate is an aligned embedding that could be published.
type candidate struct {
	x          []float32
	effort     Effort
	distortion float64
	aligned    bool
}

type resolver struct {
	Job
	policy
	plan   *recipe.Plan
	next   *Snapshot
	rounds int
	// target has the last snapshot's positions for the known nodes, those that it
	// shares with the job, and the served ones for the others.
	target         []float32
	start          []float32 // where a refinement begins
	known, touched []bool
	overlap        int
	progress       [2]float64 // the share of the job at which the current solve starts and ends
}

// Resolve returns the snapshot to publish next. It is finite. Unless the method has an
// objective of its own, it is never worse than the served map, which it keeps if nothing
// beats it. The same job gives the same result.
func Resolve(ctx context.Context, job Job) (Outcome, error) {
	if job.Options.Dim == 0 {
		job.Options.Dim = 2
	}
	r := &resolver{Job: job, policy: policyFor(job), progress: [2]float64{0, 1}}
	opt := job.Options
	if opt.Progress != nil {
		opt.Progress = func(share float64) { job.Options.Progress(r.progress[0] + share*(r.progress[1]-r.progress[0])) }
	}
	var err error
	if r.plan, err = recipe.New(job.Task, opt); err != nil {
		return Outcome{}, err
	}
	r.next = &Snapshot{Slots: job.Slots, Serials: job.Serials, signatures: signatures(job), baseline: math.Inf(1)}
	r.relate()
	best, err := r.choose(ctx)
	if err != nil {
		return Outcome{}, err
	}
	r.next.baseline = min(r.next.baseline, best.distortion)
	r.next.Reference = incremental.NewReference(ctx, job.Task, job.Options, best.x, r.plan.Unit())
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if math.IsNaN(best.distortion-best.distortion) || !points.Finite(best.x) {
		return Outcome{}, errors.New("snapshot: the result is not finite")
	}
	return Outcome{r.next, best.effort, r.rounds, best.distortion, best.aligned}, nil
}

func (r *resolver) choose(ctx context.Context) (candidate, error) {
	if methods.Of(r.Options.Method).Direct {
		return r.direct(ctx)
	} else if r.Served == nil || r.overlap == 0 {
		return r.first(ctx)
	}
	served := r.served(ctx)
	if r.Fresh {
		fresh, err := r.scratch(ctx)
		// A tie goes to the layout that was asked for.
		return better(served, fresh, -1e-6), err
	}
	changed := min(r.Changed, 1)
	r.next.sinceThorough, r.next.sinceScratch = r.Previous.sinceThorough+changed, r.Previous.sinceScratch+changed
	r.next.baseline = r.Previous.baseline
	if r.unchanged() {
		gentle, err := r.refine(ctx, Gentle)
		return better(served, gentle, worthMoving), err
	}
	return r.update(ctx, served, changed)
}

// direct runs a method whose result is what the user asked for, however it compares with
// the served map. It keeps the frame unless that result has jumped.
func (r *resolver) direct(ctx context.Context) (candidate, error) {
	related := r.Served != nil && r.overlap > 0
	if related && r.unchanged() {
		return r.served(ctx), nil
	}
	c, err := r.scratch(ctx)
	if err == nil && related && c.aligned && r.moved(c.x) < jump {
		c.effort = Thorough
	}
	return c, err
}

// first solves a graph that shares no position with the last snapshot.
func (r *resolver) first(ctx context.Context) (candidate, error) {
	fresh, err := r.scratch(ctx)
	if err != nil || r.Served == nil || r.Options.Standardized {
		return fresh, err
	}
	// On a handful of nodes, placement can beat a solve.
	if served := r.served(ctx); beats(served, fresh, r.margin) && len(r.Task.Pinned) == 0 {
		points.Center(served.x, r.Options.Dim)
		served.distortion = r.plan.Distortion(ctx, served.x)
		return served, nil
	}
	return fresh, nil
}

// update escalates from a gentle re-solve as far as the change calls for.
func (r *resolver) update(ctx context.Context, best candidate, changed float64) (candidate, error) {
	patience := r.Stability
	if changed < smallChange {
		patience *= smallChangePatience
	}
	thorough := r.next.sinceThorough >= thoroughAfter*patience || r.overlap < len(r.Slots)/2
	scratch := r.next.sinceScratch >= r.scratchAfter*min(patience, smallChangePatience) && (thorough || r.cheapScratch)
	// The gains by which a thorough result, and one from scratch, must win, and how
	// far a gentle one may fall behind before they are tried.
	toMove, toJump, behind := 0.0, r.margin*max(patience, 0.1), strain*patience
	still := !thorough && changed < smallChange && r.Stability > 0 && r.grown() && (!scratch || r.next.sinceScratch < stillFor)
	if still {
		scratch, toMove, toJump, behind = false, wrong/(1+wrong), wrong/(1+wrong), wrong
	}
	if scratch {
		r.progress[1] = 0.5
	}
	if !thorough {
		gentle, err := r.gentle(ctx, still)
		if err != nil {
			return best, err
		}
		best = better(best, gentle, 0)
		thorough = best.distortion > r.Previous.baseline+behind*math.Abs(r.Previous.baseline)+negligible
	}
	var fresh candidate
	if scratch = scratch || thorough && r.Options.Distances; scratch {
		var err error
		if fresh, err = r.scratch(ctx); err != nil {
			return best, err
		}
		r.next.sinceScratch, r.progress = 0, [2]float64{r.progress[1], 1}
		thorough = thorough || beats(fresh, best, toJump) // a last chance to keep the frame
	}
	if thorough {
		free, err := r.refine(ctx, Thorough)
		if err != nil {
			return best, err
		}
		best = better(best, free, toMove)
		r.next.sinceThorough, r.next.baseline = 0, min(best.distortion, free.distortion)
	}
	if scratch && beats(fresh, best, toJump) {
		best = fresh
	}
	return best, nil
}

// gentle lets new nodes settle. If the map is to stand still, it tries stiffer
// springs until it does.
func (r *resolver) gentle(ctx context.Context, still bool) (candidate, error) {
	c, err := r.refine(ctx, Gentle)
	for tries := 0; still && err == nil && tries < 3 && r.moved(c.x) > stillMove/r.Stability; tries++ {
		r.hold *= 3
		c, err = r.refine(ctx, Gentle)
	}
	return c, err
}

// beats reports whether a challenger is better by a share of the holder's distortion.
func beats(challenger, holder candidate, margin float64) bool {
	return math.IsNaN(holder.distortion-holder.distortion) ||
		challenger.distortion < holder.distortion-margin*(math.Abs(holder.distortion)+negligible/worthMoving)
}

func better(holder, challenger candidate, margin float64) candidate {
	if beats(challenger, holder, margin) {
		return challenger
	}
	return holder
}

// served returns the live map as a candidate. Placement heeds neither packing
// nor standardization, so a changed map is first brought in line with them.
func (r *resolver) served(ctx context.Context) candidate {
	c := candidate{x: slices.Clone(r.Served), effort: Kept}
	if r.overlap > 0 && r.unchanged() {
		c.aligned = true
	} else {
		c.aligned = r.plan.Conform(ctx, c.x, r.known)
	}
	c.distortion = r.plan.Distortion(ctx, c.x)
	return c
}

func (r *resolver) scratch(ctx context.Context) (candidate, error) {
	x, rounds, err := r.plan.Solve(ctx)
	if err != nil {
		return candidate{}, err
	}
	return r.score(ctx, x, Fresh, rounds), nil
}

func (r *resolver) refine(ctx context.Context, effort Effort) (candidate, error) {
	how := recipe.Refinement{Freedom: r.freedom, Hold: make([]float32, len(r.Slots))}
	untouched, touched := r.looseHold, 0.0
	if effort == Gentle {
		how.Freedom, untouched, touched = 0, r.hold*r.firmness(), r.touchedHold*min(1, r.firmness())
	}
	for i, known := range r.known {
		if known && r.touched[i] {
			how.Hold[i] = float32(touched * r.Stability)
		} else if known {
			how.Hold[i] = float32(untouched * r.Stability)
		}
	}
	x := slices.Clone(r.start)
	rounds, err := r.plan.Refine(ctx, x, how)
	if err != nil {
		return candidate{}, err
	}
	return r.score(ctx, x, effort, rounds), nil
}

// firmness multiplies the springs of a gentle re-solve. The less has changed, the
// less reason there is to move. A small graph is not sampled, and has no noise for
// them to outweigh.
func (r *resolver) firmness() float64 {
	firmness := min(max(math.Sqrt(smallChange/r.Changed), 1), 4)
	if len(r.Slots) < 256 && r.Changed > smallChange {
		firmness /= 8
	}
	return firmness
}

// score aligns a result and then measures it, so that the figure belongs to the
// very coordinates that are published.
func (r *resolver) score(ctx context.Context, x []float32, effort Effort, rounds int) candidate {
	r.rounds += rounds
	c := candidate{x: x, effort: effort}
	if r.overlap > 0 {
		if r.Served == nil { // the other nodes have no earlier place
			for i, known := range r.known {
				if !known {
					copy(points.Row(r.target, r.Options.Dim, i), points.Row(x, r.Options.Dim, i))
				}
			}
		}
		c.aligned = r.plan.Align(ctx, x, r.target, r.known)
	}
	c.distortion = r.plan.Distortion(ctx, x)
	return c
}
