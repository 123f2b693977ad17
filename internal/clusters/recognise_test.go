package clusters

import (
	"slices"
	"strconv"
	"testing"
)

// There is room to remember only a quarter of the nodes.
func TestALargeGraphWhoseNodesAllCameAnewKeepsItsClusters(t *testing.T) {
	const nodes = 4 * mostMarks
	g, id := communities(nodes), func(i int32) string { return strconv.Itoa(int(i)) }
	in := inputAfter(g, Result{})
	in.ID = id
	first, err := find(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	in = inputAfter(g, first)
	in.ID, in.Before, in.Changed = id, slices.Repeat([]int32{-1}, nodes), 2
	next, err := find(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	moved := 0
	for i, finest := range first.Set.Finest {
		before, _ := first.Set.IDs(finest)
		if now, _ := next.Set.IDs(next.Set.Finest[i]); now != before {
			moved++
		}
	}
	if c := next.Changes; len(c.Born)+len(c.Gone) > 0 || moved > nodes/100 {
		t.Errorf("%d nodes have another cluster, with %+v", moved, c)
	}
}
