package clusters_test

import (
	"reflect"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// The graph is large enough for its nodes to move in batches.
func TestALargeGraphHasItsPlantedClustersOnAnyThreads(t *testing.T) {
	const groups, size = 40, 500
	source, rows := rng.New(1), graph.Rows{}
	for range 10 * groups * size {
		a, b := source.IntN(groups*size), source.IntN(groups*size)
		if source.Float() < 0.85 {
			b += a%groups - b%groups
		}
		rows.A, rows.B, rows.Weight = append(rows.A, int32(a)), append(rows.B, int32(b)), append(rows.Weight, 0.5+source.Float())
	}
	g, _ := graph.Build(t.Context(), groups*size, rows)
	divide := func(threads int) *clusters.Set {
		in := clusters.Input{Graph: g, Dim: 1, Settings: api.DefaultSettings().Clusters, Attrs: func(int32) string { return "" }}
		found, err := clusters.Divide(par.WithLimit(t.Context(), func() int { return threads }), in)(make([]float32, g.Nodes()))
		if err != nil {
			t.Fatal(err)
		}
		return found.Set
	}
	set, planted := divide(1), map[int32]int{}
	for i, finest := range set.Finest {
		if group, known := planted[set.Top(finest)]; known && group != i%groups {
			t.Fatalf("node %d is in a cluster of group %d", i, group)
		}
		planted[set.Top(finest)] = i % groups
	}
	if len(planted) != groups {
		t.Errorf("%d clusters, want %d", len(planted), groups)
	}
	if !reflect.DeepEqual(set, divide(5)) {
		t.Error("5 threads find another set than 1")
	}
}
