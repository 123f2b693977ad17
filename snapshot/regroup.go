package snapshot

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// judgedSites is the number of sites at which the whole map is measured, for a large topic.
const judgedSites = 12

// regroup lays out each topic that is due by itself, sets it down where it fits, and lets
// it settle while the rest is held. It returns the better of that map and the best so far.
// If that map wins, later refinements start from it.
func (r *resolver) regroup(ctx context.Context, best candidate, margin float64) (candidate, error) {
	due := slices.DeleteFunc(slices.Clone(r.growth), func(t growth) bool { return !t.fresh })
	if len(due) == 0 {
		return best, nil
	}
	x, uprooted := slices.Clone(r.start), 0
	ground := newTerrain(ctx, r.Task.Graph, x, r.Options, r.plan.Unit())
	for _, t := range due {
		if err := r.setDown(ctx, t, ground); err != nil {
			return candidate{}, err
		}
		uprooted += t.old
	}
	how, members := r.refinement(Gentle, 1), 0
	for _, t := range r.growth {
		members += len(t.Nodes)
	}
	how.Freedom = r.freedomFor(members)
	rounds, err := r.plan.Refine(ctx, x, how)
	if err != nil {
		return candidate{}, err
	}
	regrouped := r.score(ctx, x, Gentle, rounds)
	// For the old nodes that lose their places, it must gain more than chance gives.
	if !beats(regrouped, best, margin*float64(uprooted)/float64(len(r.Slots))) {
		return best, nil
	}
	r.start = regrouped.x
	return regrouped, nil
}

// setDown replaces a topic's rows of the terrain's map by a layout of the topic alone,
// at the best site.
func (r *resolver) setDown(ctx context.Context, t growth, ground *terrain) error {
	n, dim := len(r.Slots), r.Options.Dim
	part, err := recipe.Embed(ctx, t.Graph, recipe.Options{Dim: dim, Seed: r.Options.Seed})
	if err != nil {
		return err
	}
	// It starts at half the radius of its share of the area, and grows into the room that it finds.
	radius := r.plan.Unit() * tuning.Radius(n) * math.Sqrt(float64(len(t.Nodes))/float64(n)) / 2
	points.Scale(part, float32(radius/points.Radius(part, dim)))
	around := ground.around(t.Nodes, radius)
	// The estimate knows only links and room. For a large topic, the objective itself
	// chooses among its favourites.
	favourites := 1
	if r.large(len(t.Nodes)) {
		favourites = judgedSites
	}
	sites := around.sites(favourites)
	best, least := sites[0], math.Inf(1)
	if len(sites) > 1 {
		for _, site := range sites {
			around.put(ctx, part, site)
			if distortion := r.plan.Distortion(ctx, ground.x); distortion < least {
				best, least = site, distortion
			}
		}
	}
	around.put(ctx, part, best)
	return nil
}
