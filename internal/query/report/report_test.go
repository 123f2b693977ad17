package report

import (
	"math"
	"strconv"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
	"github.com/embedd/embedd/solver/quality"
)

// noisyMap has points of a grid, each with some copies that differ by rounding, and a map that
// is a little off for all. They are given as vectors or as a matrix of distances.
func noisyMap(copied, copies int, preserve string, asVectors bool) Subject {
	const side = 10
	var exact []float32
	for i := range side * side {
		exact = append(exact, float32(i%side), float32(i/side))
	}
	for i := range copied * copies {
		exact = append(exact, exact[2*(i/copies)]+float32(1+i%copies)*1e-6, exact[2*(i/copies)+1])
	}
	s := Subject{Settings: api.DefaultSettings(), Graph: shapes.Matrix(exact, 2), LinkedID: func(int32) string { return "" }}
	s.Settings.Preserve, s.Settings.Metric = preserve, api.Euclidean
	source := rng.New(1)
	for i := range len(exact) / 2 {
		s.IDs = append(s.IDs, strconv.Itoa(i))
		s.X = append(s.X, exact[2*i]+float32(0.1*source.Normal()), exact[2*i+1]+float32(0.1*source.Normal()))
		if asVectors {
			s.Vectors = append(s.Vectors, exact[2*i:2*i+2])
		}
	}
	if asVectors {
		s.Graph = shapes.Build(len(s.IDs), func(shapes.Link) {})
	}
	return s
}

func mustMake(t *testing.T, s Subject) api.Report {
	t.Helper()
	r, err := Make(t.Context(), s, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestStressWithoutDuplicatesIsThePlainSum(t *testing.T) {
	s := noisyMap(0, 0, api.Distances, false)
	if got, want := mustMake(t, s).Stress, quality.Stress(t.Context(), s.Graph, s.X, 2); math.Abs(got/want-1) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNearDuplicatesDoNotSwampAReport(t *testing.T) {
	for _, preserve := range []string{api.Distances, api.Neighbors} {
		for _, asVectors := range []bool{false, true} {
			for _, c := range []struct{ copied, copies int }{{1, 1}, {10, 20}, {1, 100}} {
				s := noisyMap(c.copied, c.copies, preserve, asVectors)
				r := mustMake(t, s)
				n := float64(r.Nodes)
				if r.Stress/(n*(n-1)/2) > 0.01 || math.Abs(r.Scale-1) > 0.02 || r.Distortion > 30 || r.HeldOut != nil && r.HeldOut.Distortion > 30 {
					t.Errorf("%s, vectors %v, %+v: stress %v, scale %v, distortion %v, held out %+v",
						preserve, asVectors, c, r.Stress, r.Scale, r.Distortion, r.HeldOut)
				}
			}
		}
	}
}
