package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/testkit/shapes"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

// familyGraph is a graph of the family. Without a shape, it is the public graph of that name.
type familyGraph struct {
	name  string
	shape *graph.Frozen
}

// familyGraphs returns graphs whose stress has many local minima, and some that have few.
func familyGraphs() []familyGraph {
	return []familyGraph{
		{"random tree", shapes.Tree(1500, 0, 101)},
		{"small random tree", shapes.Tree(300, 0, 102)},
		{"deep random tree", shapes.UniformTree(1500, 103)},
		{"binary tree", shapes.BalancedTree(1023, 2)},
		{"tree with 3% shortcuts", shapes.Tree(1000, 30, 104)},
		{"ring with 2% shortcuts", shapes.SmallWorld(1200, 1, 0.02, 105)},
		{"small world, 2% rewired", shapes.Rewired(1000, 2, 0.02, 106)},
		{"small world, 10% shortcuts", shapes.SmallWorld(800, 2, 0.1, 107)},
		{"qh882", nil},
		{"1138_bus", nil},
		{"square mesh", shapes.Lattice(false, 30, 30)},
		{"cubic mesh", shapes.Lattice(false, 10, 10, 10)},
		{"strip", shapes.Lattice(false, 200, 5)},
		{"torus", shapes.Lattice(true, 40, 20)},
		{"tree of hubs", shapes.Hubs(1000, 1, 108)},
		{"hubs", shapes.Hubs(1000, 2, 109)},
		{"communities", shapes.Communities(20, 50, 110)},
	}
}

// open returns a graph as a set with a file.
func (b *bench) open(r familyGraph) *testbed.Set {
	if r.shape == nil {
		return must(testbed.Open(r.name))
	}
	set := &testbed.Set{Name: r.name, Path: filepath.Join(b.folder, r.name+".csv")}
	file := []byte("source,target\n")
	for i := range r.shape.Nodes() {
		for _, j := range r.shape.To[r.shape.Start[i]:r.shape.Start[i+1]] {
			if int(j) < i {
				check(set.Edge(format.Edge{Source: strconv.Itoa(int(j)), Target: strconv.Itoa(i)}))
				file = fmt.Appendf(file, "%d,%d\n", j, i)
			}
		}
	}
	check(os.WriteFile(set.Path, file, 0o600))
	set.Frozen, _ = set.Graph.Freeze()
	return set
}

// seeded has one tool's results on one graph, by seed.
type seeded struct {
	stress []float64
	took   []time.Duration
}

func (s *seeded) add(b *bench, set *testbed.Set, m measured) {
	s.stress = append(s.stress, quality.Stress(b.ctx, set.Frozen, m.x, 2))
	s.took = append(s.took, m.took)
}

// family runs each tool with five seeds on each graph. Every stress is set beside the mean of s_gd2's.
func (b *bench) family() {
	d := b.serve()
	defer d.close()
	table("graph", "nodes", "s_gd2: time", "mean stress", "worst seed", "embed: mean", "worst seed", "the daemon: worst seed", "embed's time")
	for _, r := range familyGraphs() {
		if !strings.Contains(r.name, b.only) {
			continue
		}
		set := b.open(r)
		var theirs, ours, served seeded
		for seed := 1; seed <= seeds; seed++ {
			input := graphJob(set.Frozen)
			input["seed"] = seed
			peer, ok := b.peer("sgd", input)
			if !ok {
				row(r.name, peer.Missing)
				return
			}
			theirs.add(b, set, peer.measured)
			once := b.embed(set, "--preserve", api.Distances, "--seed", strconv.Itoa(seed))
			ours.add(b, set, once)
			s := d.space(append(manual, "preserve", api.Distances, "seed", seed)...)
			s.send(shuffledEdges(set, uint64(seed))...)
			s.solve()
			served.add(b, set, measured{x: s.coords(set)})
			if seed == 1 {
				b.save("s_gd2", set, peer.x)
				b.save("one-shot", set, once.x)
			}
		}
		usual := mean(theirs.stress)
		worst := func(s seeded) share { return excess(slices.Max(s.stress), usual) }
		row(r.name, set.Graph.Nodes(), median(theirs.took), usual, worst(theirs),
			excess(mean(ours.stress), usual), worst(ours), worst(served), median(ours.took))
	}
}
