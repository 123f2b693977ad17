package main

import (
	"fmt"
	"maps"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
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

// tunedPeer is a peer with its settings.
type tunedPeer struct {
	run func(set *testbed.Set, settings job) (answer, bool)
	// usual is what a user gets who tunes nothing. Each ladder has other settings by rising effort.
	usual   job
	ladders [][]job
	// showQuickest adds a row for its quickest run of any quality.
	showQuickest bool
}

// ladder returns some settings with each of several values for a key.
func ladder(fixed job, key string, values ...any) (steps []job) {
	for _, value := range values {
		step := job{key: value}
		maps.Copy(step, fixed)
		steps = append(steps, step)
	}
	return steps
}

// peersFor returns the peers for a data set. The ladders hold the settings that did best in a wider search.
func (b *bench) peersFor(name string) []tunedPeer {
	python := func(function string) func(*testbed.Set, job) (answer, bool) {
		return func(set *testbed.Set, settings job) (answer, bool) {
			input := job{"n": len(set.Vectors), "vectors": slices.Concat(set.Vectors...)}
			if set.Vectors == nil {
				input = graphJob(set.Frozen)
			}
			input["settings"] = settings
			return b.peer(function, input)
		}
	}
	sfdp := tunedPeer{run: b.sfdp}
	switch name {
	case "luxembourg_osm": // all pairs would not fit in memory
		sparse := [][]job{ladder(job{"npivots": 100}, "t_max", 8), ladder(job{"npivots": 200}, "t_max", 8)}
		return []tunedPeer{{run: python("sgd"), usual: job{"npivots": 200}, ladders: sparse}, sfdp}
	case "cora", "facebook":
		// A spectral start gives each of Cora's 78 components an eigenvector, and no layout.
		start := map[string]string{"cora": "random", "facebook": "spectral"}[name]
		coarse := job{"initialization": start, "n_iter": 40, "min_num_intervals": 10, "ints_in_interval": 2}
		ladders := [][]job{
			ladder(coarse, "early_exaggeration_iter", 40, 60, 100, 200),
			ladder(job{"initialization": start, "early_exaggeration_iter": 100}, "n_iter", 50, 100, 200),
		}
		return []tunedPeer{{run: python("tsne"), usual: job{"initialization": start}, ladders: ladders}, {run: python("mde_neighbors")}, sfdp}
	case "Fashion-MNIST":
		tight := ladder(job{"min_dist": 0, "negative_sample_rate": 15, "repulsion_strength": 4}, "n_epochs", 100)
		uwot := ladder(nil, "preset", "quickest", "repelling")
		shorter := ladder(nil, "num_iters", []int{25, 25, 60}, []int{50, 50, 125}, []int{75, 75, 190})
		return []tunedPeer{
			{run: python("umap_fit"), ladders: [][]job{tight}},
			{run: b.uwot, ladders: [][]job{uwot}, showQuickest: true},
			{run: python("pacmap_fit")},
			{run: python("localmap_fit"), ladders: [][]job{shorter}},
		}
	}
	ladders := [][]job{ladder(nil, "t_max", 3, 4, 5, 6, 8, 12, 20), ladder(job{"t_max": 15}, "npivots", 200, 400)}
	return []tunedPeer{{run: python("sgd"), ladders: ladders}}
}

// attempt is one run of a tool, and a point on the chart.
type attempt struct {
	Data, Measure, Tool string
	Seconds, Quality    float64
	Usual, Equal        bool

	measured
	settings job
}

// comparison has embedd's result on a data set.
type comparison struct {
	set   *testbed.Set
	ours  attempt
	score func(x []float32) float64
}

func (b *bench) newComparison(name string, args ...string) *comparison {
	c := &comparison{ours: attempt{Data: name, Measure: "label accuracy", Tool: "embedd", Usual: true, Equal: true}}
	if name == "Fashion-MNIST" {
		all := must(testbed.OpenFashion())
		c.set = numbered(all.Name, testbed.Blobs{Vectors: all.Vectors[:trainingImages], Labels: all.Labels[:trainingImages]})
		c.set.Path = all.Path
	} else {
		c.set = must(testbed.Open(name))
	}
	c.score = func(x []float32) float64 { return b.score(c.set, x) }
	if c.set.Labels == nil {
		c.ours.Measure, args = "stress", append(args, "--preserve", api.Distances)
	}
	if name == "luxembourg_osm" {
		c.ours.Measure = "sampled stress"
		c.score = func(x []float32) float64 { return quality.SampledStress(b.ctx, c.set.Frozen, x, 2) }
	}
	c.ours.measured = b.repeat(func() measured { return b.embed(c.set, args...) })
	c.ours.Seconds, c.ours.Quality = c.ours.took.Seconds(), c.score(c.ours.x)
	b.save("one-shot", c.set, c.ours.x)
	return c
}

func (c *comparison) judge(a answer, settings job) attempt {
	t := attempt{Data: c.ours.Data, Measure: c.ours.Measure, Tool: a.Name, Seconds: a.Seconds, Quality: c.score(a.x), measured: a.measured, settings: settings}
	if c.set.Labels != nil {
		t.Equal = t.Quality >= c.ours.Quality-0.01
	} else {
		t.Equal = t.Quality <= 1.005*c.ours.Quality
	}
	return t
}

// tune runs a peer at its usual settings, and then climbs each ladder until it equals embedd's
// quality, or takes longer than a run that did. It returns why the peer could not run, if so.
func (c *comparison) tune(r tunedPeer) (attempts []attempt, missing string) {
	least := math.Inf(1)
	for k, steps := range append([][]job{{r.usual}}, r.ladders...) {
		for _, settings := range steps {
			a, ok := r.run(c.set, settings)
			if !ok {
				return nil, a.Missing
			}
			t := c.judge(a, settings)
			t.Usual = k == 0
			attempts = append(attempts, t)
			if t.Equal {
				least = min(least, t.Seconds)
			}
			if t.Seconds >= least {
				break
			}
		}
	}
	return attempts, ""
}

func quickest(attempts []attempt) attempt {
	return slices.MinFunc(attempts, func(a, b attempt) int { return int(a.took - b.took) })
}

func (t attempt) String() string { return text(t.took) + ", " + text(t.Quality) }

// named returns the attempt with its settings.
func (t attempt) named() string {
	var settings []string
	for _, key := range slices.Sorted(maps.Keys(t.settings)) {
		settings = append(settings, fmt.Sprint(key, "=", t.settings[key]))
	}
	if t.Usual {
		return t.String() + " (the usual)"
	}
	return t.String() + " (`" + strings.Join(settings, " ") + "`)"
}

// equal runs each peer once as usual, and then with the settings that did best in a wider search, by rising effort, until it reaches
// equal quality. openTSNE gets the row-normalised adjacency as its affinities. sfdp has an objective of its own.
func (b *bench) equal() {
	table("data, measure", "embedd: time, quality", "peer", "as usual", "times embedd's", "its quickest run of equal quality", "times embedd's")
	var all []attempt
	for _, name := range b.wanted("3elt", "USpowerGrid", "luxembourg_osm", "cora", "facebook", "Fashion-MNIST") {
		c := b.newComparison(name)
		all = append(all, c.ours)
		for _, r := range b.peersFor(name) {
			attempts, missing := c.tune(r)
			if missing != "" {
				row(name+", "+c.ours.Measure, c.ours, missing)
				continue
			}
			all = append(all, attempts...)
			b.reportPeer(c, r, attempts)
		}
	}
	if b.chart != "" {
		if a, ok := b.peer("chart", job{"attempts": all, "path": must(filepath.Abs(b.chart))}); !ok {
			fmt.Println("\nThe chart is", a.Missing)
		}
	}
}

func (b *bench) reportPeer(c *comparison, r tunedPeer, attempts []attempt) {
	times := func(t attempt) string { return text(ratio(t.took, c.ours.took)) }
	best, faster := "none", ""
	if equal := slices.DeleteFunc(slices.Clone(attempts), func(t attempt) bool { return !t.Equal }); len(equal) > 0 {
		best, faster = quickest(equal).named(), times(quickest(equal))
	}
	row(c.ours.Data+", "+c.ours.Measure, c.ours, attempts[0].Tool, attempts[0], times(attempts[0]), best, faster)
	if r.showQuickest {
		row("", "", "the same at its quickest", quickest(attempts), times(quickest(attempts)), "", "")
	}
}
