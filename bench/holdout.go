package main

import (
	"fmt"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/points"
	"github.com/embedd/embedd/internal/rng"
	"github.com/embedd/embedd/internal/testbed"
	"github.com/embedd/embedd/solver/quality"
)

const seeds = 5

// holdOut solves a set without a random share of its nodes, and then sends those,
// each in a message with its edges to the nodes that are there.
func (d *daemon) holdOut(set *testbed.Set, part float64, seed uint64) (s *space, first api.Snapshot, late []int32) {
	source, g := rng.New(seed), &set.Graph
	order, present := source.Perm(g.Nodes()), make([]bool, g.Nodes())
	arrive := func(slot int32) []api.Event {
		events := []api.Event{{Op: api.OpNode, ID: g.ID(slot)}}
		for to := range g.Neighbors(slot, 0) {
			if present[to] {
				events = append(events, edge(g.ID(slot), g.ID(to)))
			}
		}
		present[slot] = true
		return events
	}
	count := int(part * float64(g.Nodes()))
	var early []api.Event
	for _, slot := range order[count:] {
		early = append(early, arrive(slot)...)
	}
	s = d.space(append(manual, "preserve", preserve(set))...)
	s.send(early...)
	first = s.solve()
	for _, slot := range order[:count] {
		s.after.MinSeq = must(s.Publish(d.b.ctx, arrive(slot)...))
	}
	return s, first, order[:count]
}

func (b *bench) movement() {
	d := b.serve()
	defer d.close()
	table("graph", "preserve", "frames kept", "median movement, mean of 5 seeds", "in the worst seed", "re-solve is faster than from scratch by")
	for _, name := range b.wanted("cora", "facebook", "1138_bus", "3elt") {
		set, kept := must(testbed.Open(name)), 0
		var moves, faster []float64
		for seed := range uint64(seeds) {
			s, first, _ := d.holdOut(set, 0.01, seed)
			next := s.solve()
			moves, faster = append(moves, next.Moved.Median), append(faster, float64(first.DurationMS)/float64(next.DurationMS))
			if next.Frame == first.Frame {
				kept++
			}
		}
		row(name, preserve(set), atLeast(b, kept, seeds), atMost(b, share(mean(moves)), 0.01), share(quantile(moves, 1)), median(faster))
	}
}

func (b *bench) placement() {
	d := b.serve()
	defer d.close()
	table("graph", "measure", "as placed", "re-solved", "worse by", "of which between solved nodes")
	for _, name := range b.wanted("cora", "facebook", "3elt", "1138_bus") {
		set := must(testbed.Open(name))
		var before, after, beyond []float64
		for seed := range uint64(seeds) {
			s, _, late := d.holdOut(set, 0.1, seed)
			placed := s.coords(set)
			s.solve()
			solved := s.coords(set)
			b.save("placed", set, placed)
			if set.Labels != nil {
				before = append(before, quality.LabelAccuracy(b.ctx, placed, 2, set.Labels, late...))
				after = append(after, quality.LabelAccuracy(b.ctx, solved, 2, set.Labels, late...))
				continue
			}
			before, after = append(before, b.score(set, placed)), append(after, b.score(set, solved))
			beyond = append(beyond, stressWithout(set, placed, late)-stressWithout(set, solved, late))
		}
		if loss := mean(after) - mean(before); set.Labels != nil {
			row(name, "label accuracy of the new nodes", mean(before), mean(after), b.goal(loss <= 0.03, fmt.Sprintf("%.3f", loss), "≤", 0.03), "")
		} else {
			row(name, "stress of the whole map", mean(before), mean(after), atMost(b, excess(mean(before), mean(after)), 0.05), share(mean(beyond)/mean(after)))
		}
	}
}

// stressWithout leaves out the pairs of some nodes, but not the paths through
// them. No placement of those nodes can change it.
func stressWithout(set *testbed.Set, x []float32, nodes []int32) (sum float64) {
	out, paths := make([]bool, set.Graph.Nodes()), set.Frozen.Paths()
	for _, i := range nodes {
		out[i] = true
	}
	for i := range int32(len(out)) {
		reached, length := paths.From(i, 0)
		for _, j := range reached {
			if j < i && !out[i] && !out[j] {
				off := points.Distance(points.Row(x, 2, i), points.Row(x, 2, j))/float64(length[j]) - 1
				sum += off * off
			}
		}
	}
	return sum
}
