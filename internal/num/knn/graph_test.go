package knn

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestJoinSumsWhatBothEndsGiveOnAnyThreads(t *testing.T) {
	const n, k = 5 * joinRun, 5
	type edge struct{ weight, distance float32 }
	source, lists, want := rng.New(1), Lists{K: k, Near: make([][]Hit, n-9)}, map[[2]int32]edge{}
	var rows graph.Rows
	for a := int32(0); a < n-1; a += 7 {
		rows.A, rows.B, rows.Distance = append(rows.A, a), append(rows.B, a+1), append(rows.Distance, 9)
		want[[2]int32{a, a + 1}] = edge{1, 9}
	}
	for a := range int32(len(lists.Near)) {
		for len(lists.Near[a]) < int(a)%(k+1) {
			reach := []int{13, n}[source.IntN(2)]
			h := Hit{int32(max(0, int(a)-6+source.IntN(reach)) % len(lists.Near)), float32(source.IntN(2))}
			if h.Slot == a || Rank(lists.Near[a], h.Slot) >= 0 {
				continue
			}
			pair := [2]int32{min(a, h.Slot), max(a, h.Slot)}
			e, known := want[pair]
			if !known {
				e.distance = h.Distance
			}
			e.weight += float32(Weight(len(lists.Near[a]), k))
			want[pair], lists.Near[a] = e, append(lists.Near[a], h)
		}
	}
	given, _ := graph.Build(t.Context(), n, rows)
	g := lists.Join(par.WithLimit(t.Context(), func() int { return 4 }), given)
	if len(g.To) != 2*len(want) || !reflect.DeepEqual(g, lists.Join(par.Serial(t.Context()), given)) {
		t.Fatalf("there are %d arcs for %d edges, or the threads matter", len(g.To), len(want))
	}
	for a := range int32(n) {
		ends := g.To[g.Start[a]:g.Start[a+1]]
		for at, b := range ends {
			got, e := edge{g.Weight[g.Start[a]+at], g.Distance[g.Start[a]+at]}, want[[2]int32{min(a, b), max(a, b)}]
			if got.distance != e.distance || math.Abs(float64(got.weight-e.weight)) > 1e-5 || !slices.IsSorted(ends) {
				t.Fatalf("the edge from %d to %d, among %v, is %v and not %v", a, b, ends, got, e)
			}
		}
	}
}

func TestCopiesAreMergedAlikeOnAnyThreads(t *testing.T) {
	const n, k = 5000, 6
	vectors := blobs(n, 500, 8)
	for i := range n / 2 {
		if i%100 < 9 { // more than a list holds
			vectors[n-1-i] = vectors[i/100]
		}
	}
	found, _ := Find(t.Context(), vectors, k, false, quiet)
	var results []Lists
	for _, threads := range []int{1, 4} {
		ctx := par.WithLimit(t.Context(), func() int { return threads })
		originals := found.Originals(ctx, vectors, false, func(int32) bool { return true })
		if originals == nil || originals[n-1] != 0 || originals[n-109] != 1 {
			t.Fatal("the copies were not found")
		}
		distinct, _ := found.AmongOriginals(ctx, originals, vectors, false)
		if near := distinct.Near[0]; len(near) != k || near[0].Distance == 0 || !slices.IsSortedFunc(near, compareHits) {
			t.Errorf("an original has the neighbours %v", near)
		}
		results = append(results, distinct)
	}
	if !reflect.DeepEqual(results[0], results[1]) {
		t.Error("the threads matter")
	}
}
