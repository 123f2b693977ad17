package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
	"github.com/embedd/embedd/solver/stress"
)

// methods has a column for each graph. Above 10,000 nodes the stress is the sampled one.
func (b *bench) methods() {
	var sets []*testbed.Set
	headers := []string{"stress, precision, time"}
	for _, name := range b.wanted("davis", "qh882", "1138_bus", "lp_ship04l", "3elt", "USpowerGrid", "commanche", "luxembourg_osm") {
		sets, headers = append(sets, must(testbed.Open(name))), append(headers, name)
	}
	table(headers...)
	for _, m := range methods.All {
		if m.Preserve == "neighbors" || m.Vectors || m.Name == "lbfgs" || m.Name == "isomap" || m.Name == "sherali-adams" {
			continue // lbfgs is here the same as proximal, and isomap as classical-mds
		}
		cells := []any{m.Name}
		for _, set := range sets {
			if m.Check(set.Graph.Nodes(), 0) != nil {
				cells = append(cells, "")
				continue
			}
			got := b.embed(set, "--preserve", "distances", "--method", m.Name)
			b.save(m.Name, set, got.x)
			var value float64
			if set.Graph.Nodes() > 10_000 {
				value = quality.SampledStress(b.ctx, set.Frozen, got.x, 2)
			} else {
				value = quality.Stress(b.ctx, set.Frozen, got.x, 2)
			}
			cells = append(cells, fmt.Sprintf("%s, %.2f, %s", text(value), quality.NeighborhoodPrecision(b.ctx, set.Frozen, got.x, 2, 15), text(got.took)))
		}
		row(cells...)
	}
	b.nets()
}

// nets runs the two methods that work on a net, on the Davis graph and on its first few nodes.
func (b *bench) nets() {
	davis := must(testbed.Open("davis")).Frozen
	_, found, err := stress.Greedy(b.ctx, must(stress.OfGraph(b.ctx, davis, 2, 2)), stress.GreedyOptions{Restarts: 10, Polish: true, Seed: 1})
	check(err)
	table("davis, 10 restarts of greedy", "on the net", "polished")
	row("stress/n²", fmt.Sprintf("%.5f", found.OnNet/1024), fmt.Sprintf("%.5f", found.Value/1024))

	near, _ := davis.Paths().From(0, 24)
	part := must(stress.OfGraph(b.ctx, davis.Subgraph(b.ctx, slices.Concat(near[:4], near[len(near)-3:]), nil), 2, 2))
	table("sherali-adams, 7 nodes of davis on a 3×3 net", "lower bound", "stress on the net", "polished", "time")
	for _, level := range []int{2, 3, 4} {
		var r stress.SheraliAdamsResult
		took := timed(func() {
			_, r, err = stress.SheraliAdams(b.ctx, part, stress.SheraliAdamsOptions{Level: level, Side: 3, Polish: true})
		})
		check(err)
		row(fmt.Sprint("level ", level), r.Bound, r.OnNet, r.Value, took)
	}
}

func (b *bench) majorize() {
	set := must(testbed.Open("3elt"))
	peer, ok := b.timedPeer("sgd", graphJob(set.Frozen))
	if table("weights 1/d²", "time", "stress", "above s_gd2's"); !ok {
		row(peer.Missing)
		return
	}
	theirs := quality.Stress(b.ctx, set.Frozen, peer.x, 2)
	row(peer.Name, peer.took, theirs, "")
	for _, method := range []string{"stablemds", "fastmds"} {
		ours := b.repeat(func() measured { return b.embed(set, "--method", method) })
		value := quality.Stress(b.ctx, set.Frozen, ours.x, 2)
		row(method, ours.took, value, excess(value, theirs))
	}

	// Both start at the same random points, and are given the distances.
	unit, start := must(stress.OfGraph(b.ctx, set.Frozen, 2, 0)), randomStart(2*set.Graph.Nodes())
	if peer, ok = b.peer("smacof", job{"n": unit.Items, "distances": unit.Distance, "x0": start}); !ok {
		row(peer.Missing)
		return
	}
	target, x := unit.Value(b.ctx, peer.x), slices.Clone(start)
	ctx, reached := context.WithCancel(b.ctx)
	defer reached()
	var err error
	took := timed(func() {
		_, err = stress.StableMDS(ctx, unit, x, stress.Options{Sweeps: 2000, MinGain: 1e-9, Progress: func(_ int, value float64) {
			if value <= target {
				reached()
			}
		}})
	})
	if !errors.Is(err, context.Canceled) {
		check(err)
	}
	table("unit weights", "time", "stress", "times sooner")
	row(peer.Name+", SMACOF", peer.took, target, "")
	row("stablemds", took, unit.Value(b.ctx, x), ratio(peer.took, took))
}
