package clusters

import (
	"context"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/rng"
)

// communities returns a graph in which node i is of the community i mod 1,000. Each node has ten
// edges to earlier ones, nine of them in its community. More nodes give the same graph, grown.
func communities(n int) *graph.Frozen {
	const count = 1000
	source, lists := rng.New(1), make([][]int32, n)
	for i := count; i < n; i++ {
		for k := range 10 {
			other := source.IntN(i)
			if k > 0 {
				other = i - count*(1+source.IntN(i/count))
			}
			lists[i], lists[other] = append(lists[i], int32(other)), append(lists[other], int32(i))
		}
	}
	g := &graph.Frozen{Start: []int{0}}
	for _, list := range lists {
		slices.Sort(list)
		g.To = append(g.To, slices.Compact(list)...)
		g.Start = append(g.Start, len(g.To))
	}
	return g
}

func inputAfter(g *graph.Frozen, previous Result) Input {
	n := g.Nodes()
	in := Input{
		Graph: g, Near: knn.Lists{K: 15}, Dim: 1, Attrs: func(int32) string { return "" },
		Settings: api.DefaultSettings().Clusters, Version: 1,
	}
	if previous.Set != nil {
		old := len(previous.Set.Finest)
		in.Version, in.Previous, in.LastID, in.Changed = 2, previous.Set, previous.LastID, float64(n-old)/float64(old)
		in.Before = slices.Repeat([]int32{-1}, n)
		for i := range old {
			in.Before[i] = int32(i)
		}
	}
	return in
}

func TestALocalReSolveCarriesOverNoWordOfAMemberThatIsGone(t *testing.T) {
	const nodes = 20_000
	in := inputAfter(communities(nodes), Result{})
	in.Settings.Text = []string{"title"}
	in.Attrs = func(i int32) string { return map[int32]string{nodes - 1: `{"title":"Xylophone"}`}[i] }
	hasWord := func(g Group) bool { return g.Name == "Xylophone" || slices.Contains(g.Terms, "Xylophone") }
	first, err := find(t.Context(), in)
	if err != nil || !slices.ContainsFunc(first.Set.Groups, hasWord) {
		t.Fatalf("no cluster has the word; %v", err)
	}
	in = inputAfter(communities(nodes), first)
	in.Settings.Text = []string{"title"}
	in.Before[nodes-1] = -1 // another node has taken its place
	if second, err := find(t.Context(), in); err != nil || slices.ContainsFunc(second.Set.Groups, hasWord) {
		t.Errorf("the word is still there; %v", err)
	}
}

func BenchmarkFind(b *testing.B) {
	const nodes = 1_000_000
	var first Result
	for _, step := range []struct {
		name string
		more int
	}{{"afresh", 0}, {"0.1%", nodes / 1000}, {"5%", nodes / 20}, {"12%", nodes / 8}} {
		in := inputAfter(communities(nodes+step.more), first)
		b.Run(step.name, func(b *testing.B) {
			for b.Loop() {
				found, _ := find(b.Context(), in)
				if b.ReportMetric(float64(found.Changes.Count), "clusters"); step.more == 0 {
					first = found
				}
			}
		})
	}
}

// The graph is large enough that only the clusters which have changed are looked at.
func TestInALargeGraphAMergeIsSeenAndNothingElseMoves(t *testing.T) {
	const nodes = 60_000
	first, err := find(t.Context(), inputAfter(communities(nodes), Result{}))
	if err != nil {
		t.Fatal(err)
	}
	a, _ := first.Set.IDs(first.Set.Finest[5000])
	b, _ := first.Set.IDs(first.Set.Finest[5001])
	grown := communities(nodes + 100)
	bridged := &graph.Frozen{Start: []int{0}}
	for i := range int32(grown.Nodes()) {
		bridged.To = append(bridged.To, grown.To[grown.Start[i]:grown.Start[i+1]]...)
		for step := int32(-4); step <= 4 && i%1000 < 2; step++ { // the communities 0 and 1
			if other := i ^ 1 + 1000*step; other >= 0 && int(other) < grown.Nodes() {
				bridged.To = append(bridged.To, other)
			}
		}
		bridged.Start = append(bridged.Start, len(bridged.To))
	}
	next, _ := find(t.Context(), inputAfter(bridged, first))
	if c := next.Changes; len(c.Merged) != 1 || !slices.Contains(c.Merged[0].From, a) || !slices.Contains(c.Merged[0].From, b) || len(c.Born)+len(c.Gone)+len(c.Split) > 0 {
		t.Fatalf("the clusters %d and %d were bridged, which gave %+v", a, b, c)
	}
	for i, group := range first.Set.Finest {
		before, _ := first.Set.IDs(group)
		if now, _ := next.Set.IDs(next.Set.Finest[i]); now != before && before != a && before != b {
			t.Fatalf("node %d went from the cluster %d to %d", i, before, now)
		}
	}
}

// find returns the set for a map that has all nodes in one place.
func find(ctx context.Context, in Input) (Result, error) {
	return Divide(ctx, in)(make([]float32, in.Graph.Nodes()))
}
