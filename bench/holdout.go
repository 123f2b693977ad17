package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
	"github.com/embedd/embedd/solver/recipe"
)

const seeds = 5

// picks are the ways to choose the nodes that come late.
var picks = []struct {
	name  string
	nodes func(set *testbed.Set, part float64, seed uint64) []int32
}{{"any nodes", anyNodes}, {"nodes that leave the rest connected", spareNodes}}

func anyNodes(set *testbed.Set, part float64, seed uint64) []int32 {
	source := rng.New(seed)
	return source.Perm(set.Graph.Nodes())[:int(part*float64(set.Graph.Nodes()))]
}

// spareNodes skips each random node without which the graph would fall apart.
func spareNodes(set *testbed.Set, part float64, seed uint64) (late []int32) {
	g := *set.Frozen
	g.Weight = slices.Repeat([]float32{1}, len(g.To))
	for _, slot := range anyNodes(set, 1, seed) {
		before := slices.Clone(g.Weight)
		for k, to := range g.To {
			if to == slot || k >= g.Start[slot] && k < g.Start[slot+1] {
				g.Weight[k] = 0
			}
		}
		if _, sizes := g.Labels(context.Background()); len(sizes) > len(late)+2 {
			g.Weight = before
		} else if late = append(late, slot); len(late) == int(part*float64(g.Nodes())) {
			break
		}
	}
	return late
}

// holdOut solves a set without some nodes, and then sends those, each in a message
// with its edges to the nodes that are there.
func (d *daemon) holdOut(set *testbed.Set, late []int32) (s *space, first api.Snapshot) {
	present := make([]bool, set.Graph.Nodes())
	arrive := func(slot int32) []api.Event { return arrivals(set, []int32{slot}, present) }
	var early []api.Event
	for slot := range set.Graph.All() {
		if !slices.Contains(late, slot) {
			early = append(early, arrive(slot)...)
		}
	}
	s = d.space(append(manual, "preserve", preserve(set))...)
	s.send(early...)
	first = s.solve()
	for _, slot := range late {
		s.after.MinSeq = must(s.Publish(d.b.ctx, arrive(slot)...))
	}
	return s, first
}

// movement measures the next snapshot after 1% new nodes, with its fit beside its movement. Figures are means over five seeds.
func (b *bench) movement() {
	d := b.serve()
	defer d.close()
	table("graph", "preserve", "frames kept", "median movement", "in the worst seed", "distortion above one from scratch")
	for _, name := range b.wanted("cora", "facebook", "1138_bus", "3elt") {
		set, kept := must(testbed.Open(name)), 0
		var moves, fits []float64
		for seed := range uint64(seeds) {
			s, first := d.holdOut(set, anyNodes(set, 0.01, seed))
			next := s.solve()
			fresh := must(s.Solve(b.ctx, api.SolveRequest{Fresh: true, Wait: true})).Snapshot
			moves, fits = append(moves, next.Moved.Median), append(fits, next.Distortion/fresh.Distortion)
			if next.Frame == first.Frame {
				kept++
			}
		}
		row(name, preserve(set), kept, share(mean(moves)), share(quantile(moves, 1)), excess(mean(fits), 1))
	}
}

// placement lets a tenth of the nodes arrive after the rest were solved. Under distances, a late node can shorten paths between solved ones,
// which only a re-solve mends. The best possible placement shows that part: it solves for all late nodes together, with the others held.
func (b *bench) placement() {
	d := b.serve()
	defer d.close()
	table("graph", "label accuracy of the new nodes as placed", "re-solved", "worse by")
	for _, name := range b.wanted("cora", "facebook") {
		set := must(testbed.Open(name))
		var before, after []float64
		for seed := range uint64(seeds) {
			late := anyNodes(set, 0.1, seed)
			s, _ := d.holdOut(set, late)
			b.save("placed", set, s.coords(set))
			before = append(before, quality.LabelAccuracy(b.ctx, s.coords(set), 2, set.Labels, late...))
			s.solve()
			after = append(after, quality.LabelAccuracy(b.ctx, s.coords(set), 2, set.Labels, late...))
		}
		row(name, mean(before), mean(after), fmt.Sprintf("%.3f", mean(after)-mean(before)))
	}
	table("graph", "held out", "stress as placed", "re-solved", "worse by", "with the best possible placement")
	for _, name := range b.wanted("3elt", "1138_bus") {
		for _, pick := range picks {
			set := must(testbed.Open(name))
			var before, after, best []float64
			for seed := range uint64(seeds) {
				late := pick.nodes(set, 0.1, seed)
				s, _ := d.holdOut(set, late)
				placed := s.coords(set)
				b.save("placed", set, placed)
				s.solve()
				before, after = append(before, b.score(set, placed)), append(after, b.score(set, s.coords(set)))
				best = append(best, b.score(set, b.bestPlacement(set, placed, late)))
			}
			row(name, pick.name, mean(before), mean(after), excess(mean(before), mean(after)), excess(mean(best), mean(after)))
		}
	}
}

// bestPlacement solves for the late nodes together, over all their pairs, with
// the others pinned.
func (b *bench) bestPlacement(set *testbed.Set, placed []float32, late []int32) []float32 {
	task, x := recipe.Task{Graph: set.Frozen}, slices.Clone(placed)
	for slot := range set.Graph.All() {
		if !slices.Contains(late, slot) {
			task.Pinned, task.Pins = append(task.Pinned, slot), append(task.Pins, points.Row(x, 2, slot)...)
		}
	}
	must(must(recipe.New(b.ctx, task, recipe.Options{Distances: true})).Refine(b.ctx, x, recipe.Refinement{}))
	return x
}
