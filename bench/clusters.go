package main

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func agreement(nodes []api.Node, labels []string) float64 {
	ids := make([]int, len(nodes))
	for i, n := range nodes {
		ids[i] = n.Cluster
	}
	return testbed.AdjustedMutualInformation(ids, labels)
}

// reassigned returns the share of the earlier nodes that have another cluster afterwards.
func reassigned(before, after []api.Node) float64 {
	var changed, all float64
	for i, n := range before {
		if n.State == api.StateSolved {
			all++
			if after[i].Cluster != n.Cluster {
				changed++
			}
		}
	}
	return changed / all
}

// arrivals returns the events of some nodes in their order, each with its edges to those that are present by then.
func arrivals(set *testbed.Set, slots []int32, present []bool) (events []api.Event) {
	if set.Vectors != nil {
		return vectorEvents(set, slots)
	}
	g := &set.Graph
	for _, slot := range slots {
		events = append(events, api.Event{Op: api.OpNode, ID: g.ID(slot)})
		for to := range g.Neighbors(slot, 0) {
			if present[to] {
				events = append(events, edge(g.ID(slot), g.ID(to)))
			}
		}
		present[slot] = true
	}
	return events
}

// clusters gives the agreement with the labels, in which nodes without a cluster count as one more. The peer is NetworKit's PLM with
// refinement, for vectors on the graph of the 15 nearest. Figures are means over five orders of arrival, but for the map that grows from nothing.
func (b *bench) clusters() {
	d := b.serve()
	defer d.close()
	table("data", "clusters", "agreement with the labels", "Louvain's", "grown over 30 snapshots", "nodes that change cluster after 1% new ones", "in the worst seed")
	for _, name := range b.wanted("cora", "facebook", "optdigits") {
		set := must(testbed.Open(name))
		n := set.Graph.Nodes()
		var counts, agreements, changes []float64
		for seed := range uint64(seeds) {
			order, present, s := anyNodes(set, 1, seed), make([]bool, n), d.space(manual...)
			s.send(arrivals(set, order[:n*99/100], present)...)
			s.solve()
			s.send(arrivals(set, order[n*99/100:], present)...)
			before := s.nodes(set)
			counts = append(counts, float64(s.solve().Clusters.Count))
			after := s.nodes(set)
			agreements, changes = append(agreements, agreement(after, set.Labels)), append(changes, reassigned(before, after))
		}
		order, present, s := anyNodes(set, 1, 0), make([]bool, n), d.space(manual...)
		for step := range 30 {
			s.send(arrivals(set, order[step*n/30:(step+1)*n/30], present)...)
			s.solve()
		}
		row(name, mean(counts), mean(agreements), b.louvain(set), agreement(s.nodes(set), set.Labels), share(mean(changes)), share(quantile(changes, 1)))
	}
}

// louvain returns the peer's mean agreement with the labels, or why it is missing.
func (b *bench) louvain(set *testbed.Set) any {
	g := set.Frozen
	if set.Vectors != nil {
		g = must(knn.Build(b.ctx, set.Vectors, 15, false, func(float64) {})).Lists(nil).Join(b.ctx, &graph.Frozen{Start: make([]int, len(set.Vectors)+1)})
	}
	input := graphJob(g)
	input["runs"] = seeds
	a, ok := b.peer("louvain", input)
	if !ok {
		return a.Missing
	}
	score := 0.0
	for labels := range slices.Chunk(a.x, g.Nodes()) {
		score += testbed.AdjustedMutualInformation(labels, set.Labels) / seeds
	}
	return score
}

// clusterCost sets a space with clusters beside one without, at a million nodes.
func (b *bench) clusterCost() {
	const nodes = 1_000_000
	steps := []string{"solve from scratch", "intake of 5% more nodes", "re-solve after them"}
	times := map[bool][][]time.Duration{false: make([][]time.Duration, len(steps)), true: make([][]time.Duration, len(steps))}
	for range b.runs {
		for _, on := range []bool{false, true} {
			d := b.serve()
			s, g := d.space(append(manual, "clusters.auto", on)...), newGrowth(nodes)
			for range 10 {
				s.feed(g.next(nodes / 10))
			}
			solve := func() time.Duration {
				time.Sleep(time.Second) // a solve leaves a core to recent events
				return time.Duration(s.solve().DurationMS) * time.Millisecond
			}
			events := g.next(nodes / 20)
			for k, took := range []time.Duration{solve(), timed(func() { s.feed(events) }), solve()} {
				times[on][k] = append(times[on][k], took)
			}
			d.close()
		}
	}
	table("at 10⁶ nodes and 10⁷ edges", "without clusters", "with them", "more")
	for k, step := range steps {
		without, with := median(times[false][k]), median(times[true][k])
		row(step, without, with, excess(with.Seconds(), without.Seconds()))
	}
}

// numbered returns a set of some vectors, whose ids are their places.
func numbered(name string, all testbed.Blobs) *testbed.Set {
	set := &testbed.Set{Name: name, Vectors: all.Vectors, Labels: all.Labels}
	for i := range all.Vectors {
		set.Graph.Add(strconv.Itoa(i))
	}
	return set
}

// clusterNames prints the clusters of the texts, for a person to judge.
func (b *bench) clusterNames() {
	d := b.serve()
	defer d.close()
	texts, lines := b.textsWithLines()
	set, s := numbered("texts", texts), d.space(manual...)
	events := vectorEvents(set, span(0, len(lines)))
	for i := range events {
		events[i].Attrs = map[string]any{"description": lines[i]}
	}
	s.send(events...)
	s.solve()
	nodes := s.nodes(set)
	table("size", "name", "terms", "commonest section", "a typical text")
	for c, err := range s.AllClusters(b.ctx, api.ClustersRequest{}) {
		check(err)
		sections, commonest := map[string]int{}, ""
		for i, n := range nodes {
			if section := texts.Labels[i]; n.Cluster == c.ID {
				if sections[section]++; sections[section] > sections[commonest] {
					commonest = section
				}
			}
		}
		row(c.Size, c.Name, c.Terms, fmt.Sprintf("%s, %d%%", commonest, 100*sections[commonest]/c.Size), lines[must(strconv.Atoi(c.Examples[0]))])
	}
}
