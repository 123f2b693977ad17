package main

import (
	"maps"
	"os/exec"

	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

// embed runs the binary on a set's file. Its time is that of the whole process.
func (b *bench) embed(set *testbed.Set, args ...string) measured {
	if set.Columns != "" {
		args = append(args, "--columns", set.Columns)
	}
	output, m := execute(exec.CommandContext(b.ctx, b.binary, append([]string{"embed", set.Path}, args...)...))
	m.x = must(set.ReadPart(output, set.Graph.Nodes()))
	return m
}

func (b *bench) stress() {
	table("graph", "embedd", "stress", "peer", "its time", "its stress", "stress above it", "times faster")
	for _, name := range b.wanted("1138_bus", "3elt", "USpowerGrid") {
		set := must(testbed.Open(name))
		ours := b.repeat(func() measured { return b.embed(set, "--preserve", "distances") })
		stress := quality.Stress(b.ctx, set.Frozen, ours.x, 2)
		peer, ok := b.timedPeer("sgd", graphJob(set.Frozen))
		if !ok {
			row(name, ours, stress, peer.Missing)
			continue
		}
		theirs, faster := quality.Stress(b.ctx, set.Frozen, peer.x, 2), text(ratio(peer.took, ours.took))
		if name != "1138_bus" {
			faster = atLeast(b, ratio(peer.took, ours.took), 25)
		}
		row(name, ours, stress, peer.Name, peer.measured, theirs, atMost(b, excess(stress, theirs), 0.005), faster)
	}
}

func (b *bench) roads() {
	set, input := must(testbed.Open("luxembourg_osm")), job{"pivots": 200}
	maps.Copy(input, graphJob(set.Frozen))
	ours := b.repeat(func() measured { return b.embed(set, "--preserve", "distances") })
	b.save("one-shot", set, ours.x)
	stress := quality.SampledStress(b.ctx, set.Frozen, ours.x, 2)
	table("graph", "embedd", "sampled stress", "peer", "its time", "its sampled stress", "times faster")
	if peer, ok := b.timedPeer("sgd", input); !ok {
		row(set.Name, ours, stress, peer.Missing)
	} else {
		theirs := quality.SampledStress(b.ctx, set.Frozen, peer.x, 2)
		row(set.Name, ours, atMost(b, stress, theirs), peer.Name, peer.measured, theirs, atLeast(b, ratio(peer.took, ours.took), 10))
	}
}

func (b *bench) neighbors() {
	table("graph", "tool", "time and memory", "label accuracy", "embedd is faster by")
	for _, name := range b.wanted("cora", "facebook") {
		set := must(testbed.Open(name))
		accuracy := func(x []float32) float64 { return quality.LabelAccuracy(b.ctx, x, 2, set.Labels) }
		ours := b.repeat(func() measured { return b.embed(set) })
		row(name, "embedd", ours, atLeast(b, accuracy(ours.x), map[string]float64{"cora": 0.79, "facebook": 0.91}[name]), "")
		input := graphJob(set.Frozen)
		// A spectral start gives each of Cora's 78 components an eigenvector, and no layout.
		input["start"] = map[string]string{"cora": "random", "facebook": "spectral"}[name]
		for _, function := range []string{"tsne", "mde_neighbors"} {
			switch peer, ok := b.timedPeer(function, input); {
			case !ok:
				row(name, peer.Missing)
			case name == "facebook" && function == "tsne":
				row(name, peer.Name, peer.measured, accuracy(peer.x), atLeast(b, ratio(peer.took, ours.took), 5))
			default:
				row(name, peer.Name, peer.measured, accuracy(peer.x), ratio(peer.took, ours.took))
			}
		}
	}
}
