package snapshot

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
)

// This file carries out what the policy decides.

// survey sets r.situation, the next snapshot's counts of change, and the topics.
func (r *resolver) survey(ctx context.Context) {
	s := &r.situation
	s.distances, s.direct, s.asked = r.Options.Distances, methods.Of(r.Options.Method).Direct, r.Fresh
	s.started, s.served, s.bound = startsDecide(r.Job) || r.changesModel(), r.Served != nil, r.Options.Standardized || len(r.Task.Pinned) > 0
	s.mayBeLocal = r.Local && s.distances && !r.Options.Standardized // under neighbours that is for a LocalJob
	s.stability, s.nodes, s.shared, s.changed = r.Stability, len(r.Slots), r.overlap, min(r.Changed, 1)
	s.related = r.Served != nil && (r.overlap > 0 || r.inherited)
	s.unchanged = s.related && r.isUnchanged()
	if !s.related || s.direct || s.asked || s.started {
		return
	}
	before := r.Previous
	s.sinceThorough, s.sinceScratch = before.sinceThorough+s.changed, before.sinceScratch+s.changed
	r.next.baseline, r.next.sinceThorough, r.next.sinceScratch = before.baseline, s.sinceThorough, s.sinceScratch
	r.next.firmness, r.next.attainable = before.firmness, before.attainable
	if !s.unchanged && !r.inherited && !s.twoModels {
		r.findTopics(ctx)
	}
	s.partial = r.inherited && s.nodes < 2*before.Reference.Landmarks.Len()
	s.growing = !r.Expiring && float64(r.next.size-before.size) >= s.changed/2*float64(before.size)
	s.rewired, s.topics = r.isRewired(), len(r.growth) > 0
}

// compete runs the solves of a decision, and returns the map to publish.
func (r *resolver) compete(ctx context.Context, d decision) (best candidate, err error) {
	switch {
	case d.fromStart:
		return r.fromStart(ctx)
	case d.replace:
		return r.scratch(ctx)
	}
	best = r.served(ctx)
	switch {
	case d == decision{}:
		return best, nil
	case d.local && best.distortion <= (1+strain)*r.Previous.baseline:
		best.local = true
		return best, nil
	case d.wrecked > 0 && best.distortion > d.wrecked*(r.Previous.baseline+negligible):
		d = decision{scratch: always, margin: d.margin}
	}
	if d.thorough != never && (d.scratch == always || d.scratch == ifStrained && !d.gentle) {
		r.progress[1] = 0.5
	}
	if d.gentle {
		gentle, _, err := r.refineWithin(ctx, Gentle, d.budget)
		if err != nil {
			return candidate{}, err
		}
		best = better(best, gentle, d.gentleMargin)
	}
	if best, err = r.regroup(ctx, best, d.topicMargin); err != nil {
		return candidate{}, err
	}
	return r.challenge(ctx, best, d)
}

// challenge sets the dear solves of a decision against the best map so far.
func (r *resolver) challenge(ctx context.Context, best candidate, d decision) (_ candidate, err error) {
	strained := !d.gentle || r.Previous.strained(best.distortion, d)
	far := candidate{distortion: math.Inf(1)} // the best of those that must win by the margin
	tried := d.scratch == always || d.scratch == ifStrained && strained
	if tried {
		if far, err = r.scratch(ctx); err != nil {
			return candidate{}, err
		}
		r.progress = [2]float64{r.progress[1], 1}
	}
	// Before a layout from scratch takes over, the old map gets its chance to untangle.
	untangle := d.thorough != never && (strained || beats(far, best, d.margin))
	if untangle {
		within, beyond, err := r.refineWithin(ctx, Thorough, d.budget)
		if err != nil {
			return candidate{}, err
		}
		best, far = better(best, within, d.thoroughMargin), better(far, beyond, 0)
	}
	if suspect := beats(candidate{distortion: r.next.attainable}, best, d.margin); suspect && untangle && !tried {
		r.progress[0] = r.progress[1]
		fresh, err := r.scratch(ctx)
		if err != nil {
			return candidate{}, err
		}
		far = better(far, fresh, 0)
	}
	if finite(far.distortion) {
		best = better(best, far, d.margin)
	}
	if untangle || best.effort == Fresh {
		r.next.sinceThorough, r.next.baseline = 0, best.distortion
	}
	if !r.related && best.effort == Kept {
		points.Center(best.x, r.Options.Dim)
		best.distortion = r.plan.Distortion(ctx, best.x)
	}
	return best, nil
}
