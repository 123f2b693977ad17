package knn

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
)

// listRecall checks the form of all lists, with distances right up to a share for rounding, and compares some with a plain scan.
func listRecall(t *testing.T, l Lists, vectors [][]float32, cosine bool, rounding float64) float64 {
	t.Helper()
	points := make([]Point, len(vectors))
	for i, v := range vectors {
		points[i] = NewPoint(v, cosine)
	}
	found, wanted := 0, 0
	for i, hits := range l.Near {
		if vectors[i] == nil && len(hits) == 0 {
			continue
		}
		for rank, h := range hits {
			misplaced := int(h.Slot) == i || Rank(hits, h.Slot) != rank || rank > 0 && h.Distance < hits[rank-1].Distance
			if want := float64(points[i].Distance(&points[h.Slot])); misplaced || math.Abs(float64(h.Distance)-want) > rounding*want {
				t.Fatalf("%d has the neighbours %v, and that of rank %d is at %v", i, hits, rank, want)
			}
		}
		if len(hits) != l.K {
			t.Fatalf("%d has %d neighbours", i, len(hits))
		}
		if i%61 > 0 {
			continue
		}
		var all []float32
		for j := range points {
			if j != i && vectors[j] != nil {
				all = append(all, points[i].Distance(&points[j]))
			}
		}
		slices.Sort(all)
		for _, h := range hits {
			found += int(oneIf(points[i].Distance(&points[h.Slot]) <= all[l.K-1]))
		}
		wanted += l.K
	}
	return float64(found) / float64(wanted)
}

// awkward has changes that make vectors hard to search, by name.
func awkward() map[string]func(all [][]float32, i int) {
	scale := func(v []float32, factor float32) {
		for c := range v {
			v[c] *= factor
		}
	}
	return map[string]func(all [][]float32, i int){
		"plain": func([][]float32, int) {},
		"tiny":  func(all [][]float32, i int) { scale(all[i], 1e-35) },
		"huge":  func(all [][]float32, i int) { scale(all[i], 1e35) },
		"outliers": func(all [][]float32, i int) {
			if i%61 == 1 {
				scale(all[i], 1e25)
			}
		},
		"two far halves": func(all [][]float32, i int) { all[i][0] += float32(i%2) * 1e4 },
		"copies and gaps": func(all [][]float32, i int) {
			switch {
			case i%50 == 3:
				all[i] = nil
			case i%10 == 1:
				all[i] = all[0]
			case i%50 == 2:
				all[i] = slices.Clone(all[i-2])
			}
		},
		"equidistant": func(all [][]float32, i int) {
			clear(all[i])
			all[i][i%50], all[i][50+i/50%50] = 1, 1
		},
	}
}

func awkwardVectors(name string) (vectors [][]float32, cosine bool) {
	vectors, change := blobs(exactUpTo+1500, 100, 100), awkward()[name]
	for i := range vectors {
		change(vectors, i)
	}
	return vectors, name == "tiny" || name == "copies and gaps"
}

func quiet(float64) {}

func TestFindGivesTheNearestOnAnyThreads(t *testing.T) {
	for name := range awkward() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if testing.Short() && name != "copies and gaps" {
				t.Skip("slow")
			}
			vectors, cosine := awkwardVectors(name)
			found, err := Find(par.WithLimit(t.Context(), func() int { return 4 }), vectors, 10, cosine, quiet)
			if err != nil {
				t.Fatal(err)
			}
			if got := listRecall(t, found, vectors, cosine, 0); got < 0.98 {
				t.Errorf("the recall is %v", got)
			}
			if serial, _ := Find(par.Serial(t.Context()), vectors, 10, cosine, quiet); !reflect.DeepEqual(found, serial) {
				t.Error("the threads matter")
			}
		})
	}
}

func TestFindIsExactOnFewVectors(t *testing.T) {
	vectors := blobs(200, 200, 64)
	found, _ := Find(t.Context(), vectors, 10, false, func(float64) {})
	if got := listRecall(t, found, vectors, false, 0); got != 1 {
		t.Errorf("the recall is %v", got)
	}
}

func TestFindStopsWhenCancelled(t *testing.T) {
	vectors := blobs(exactUpTo+100, 100, 64)
	for _, at := range []float64{0, 0.2, 0.7} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := Find(ctx, vectors, 10, false, func(share float64) {
			if share >= at {
				cancel()
			}
		})
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Errorf("after a cancellation at %v the error is %v", at, err)
		}
	}
}
