package recipe

import (
	"cmp"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
)

func TestTwinsAreFoundAmongManyNodesOnAnyThreads(t *testing.T) {
	const ring = 6000 // each of its nodes has two leaves, and every other pair of those is linked
	var rows graph.Rows
	var want [][]int32
	for i := range int32(ring) {
		a, b := ring+2*i, ring+2*i+1
		if rows.A, rows.B = append(rows.A, i, i, i), append(rows.B, (i+1)%ring, a, b); i%2 == 0 {
			rows.A, rows.B = append(rows.A, a), append(rows.B, b)
		}
		want = append(want, []int32{a, b})
	}
	g, _ := graph.Build(t.Context(), 3*ring, rows)
	got := twins(par.Serial(t.Context()), g, nil)
	if !reflect.DeepEqual(got, twins(par.WithLimit(t.Context(), func() int { return 5 }), g, nil)) {
		t.Error("5 threads find other twins than 1")
	}
	if slices.SortFunc(got, func(a, b []int32) int { return cmp.Compare(a[0], b[0]) }); !reflect.DeepEqual(got, want) {
		t.Errorf("got %d groups, want the %d pairs of leaves", len(got), len(want))
	}
}
