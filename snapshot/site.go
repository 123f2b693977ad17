package snapshot

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// The search for a site tries at most mostSites, each against at most siteSample links
// and as many nodes.
const mostSites, siteSample = 256, 2048

// terrain is a map of neighbours in which groups of nodes look for room.
type terrain struct {
	graph     *graph.Frozen
	strengths []float64
	x, centre []float32
	dim       int
	unit      float64
	source    rng.Source
}

// newTerrain keeps x, and sees later changes to it.
func newTerrain(ctx context.Context, g *graph.Frozen, x []float32, opt recipe.Options, unit float64) *terrain {
	return &terrain{
		graph:     g,
		strengths: tuning.Strengths(ctx, g),
		x:         x,
		centre:    points.Mean(x, opt.Dim),
		dim:       opt.Dim,
		unit:      unit,
		source:    rng.New(opt.Seed, rng.Key("site")),
	}
}

// link is an edge from a group to the rest of the map.
type link struct {
	from   int32 // a place in the group's list
	to     []float32
	weight float64
}

// surroundings is a sample of what acts on a group from outside.
type surroundings struct {
	*terrain
	group  []int32
	radius float64 // of the group
	links  []link
	others [][]float32
	push   float64 // the weight with which each of the others repels the whole group
}

func (t *terrain) around(group []int32, radius float64) *surroundings {
	g, n := t.graph, t.graph.Nodes()
	sorted := slices.Sorted(slices.Values(group))
	outside := func(i int32) bool {
		_, found := slices.BinarySearch(sorted, i)
		return !found
	}
	var links []link
	for place, i := range group {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if j := g.To[k]; g.WeightAt(k) > 0 && outside(j) {
				weight := tuning.EdgeWeight(float64(g.WeightAt(k)), t.strengths[i], t.strengths[j])
				links = append(links, link{from: int32(place), to: points.Row(t.x, t.dim, j), weight: weight})
			}
		}
	}
	s := &surroundings{terrain: t, group: group, radius: radius}
	stride := 1 + len(links)/siteSample
	for k := 0; k < len(links); k += stride {
		links[k].weight *= float64(stride)
		s.links = append(s.links, links[k])
	}
	stride = 1 + n/siteSample
	for i := 0; i < n; i += stride {
		if outside(int32(i)) {
			s.others = append(s.others, points.Row(t.x, t.dim, i))
		}
	}
	s.push = float64(len(group)*stride) * tuning.Repulsion(n) / float64(n)
	return s
}

// cost estimates the default objective between the rest and the group, if its centre were
// at a site. The group counts as one blurred point.
func (s *surroundings) cost(site []float32) float64 {
	squared := func(to []float32) float64 {
		return (points.Squared(site, to) + s.radius*s.radius/2) / (s.unit * s.unit)
	}
	cost := float64(len(s.group)) * tuning.Gravity(tuning.Repulsion(s.graph.Nodes())) * squared(s.centre) / 2
	for _, l := range s.links {
		cost += l.weight * math.Log1p(squared(l.to))
	}
	for _, other := range s.others {
		d := squared(other)
		cost += s.push * math.Log((1+d)/(tuning.Floor+d))
	}
	return cost
}

// sites returns up to count places for the group's centre that lie well apart, the cheapest
// first. It tries the present one, and random ones beside the group's partners and beside other
// nodes, which cover the map's gaps and its rim. A small group gets fewer tries, so that the
// work for all groups is linear in their nodes.
func (s *surroundings) sites(count int) (best [][]float32) {
	type try struct {
		site []float32
		cost float64
	}
	reach := 3 * s.radius
	present := points.Mean(points.Gather(s.x, s.dim, s.group), s.dim)
	tries := []try{{present, s.cost(present)}}
	for k := range min(mostSites, len(s.group), len(s.others)) {
		beside := s.others[s.source.IntN(len(s.others))]
		if k%4 == 0 && len(s.links) > 0 {
			beside = s.links[s.source.IntN(len(s.links))].to
		}
		site := make([]float32, s.dim)
		s.source.Direction(site, reach*s.source.Float())
		points.Shift(site, beside, 1)
		tries = append(tries, try{site, s.cost(site)})
	}
	slices.SortStableFunc(tries, func(a, b try) int { return cmp.Compare(a.cost, b.cost) })
	for _, t := range tries {
		near := func(other []float32) bool { return points.Distance(t.site, other) < reach }
		if len(best) < count && !slices.ContainsFunc(best, near) {
			best = append(best, t.site)
		}
	}
	return best
}

// put moves the group to a site, in a layout about the origin, turned to face its partners.
func (s *surroundings) put(ctx context.Context, layout, site []float32) {
	part := slices.Clone(layout)
	points.Shift(part, site, 1)
	partners, rows := slices.Clone(part), make([]int32, len(s.links))
	for k, l := range s.links {
		copy(points.Row(partners, s.dim, l.from), l.to)
		rows[k] = l.from
	}
	rigid.Align(ctx, part, partners, s.dim, rows, site)
	points.Scatter(s.x, part, s.dim, s.group)
}
