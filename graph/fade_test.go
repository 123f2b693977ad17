package graph

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// fadedStar returns a hub in slot 0 with 100 leaves, whose edges are all of one time.
func fadedStar(weight float64, time, halfLife int64) *Graph {
	g := &Graph{}
	g.Add("hub")
	for k := range 100 {
		leaf, _ := g.Add(fmt.Sprint(k))
		g.SetEdge(0, leaf, Edge{Weight: weight, Distance: 1, Time: time})
	}
	g.FadeByNode(halfLife)
	return g
}

func TestWeightsThatFadeAlikeAreAboutOne(t *testing.T) {
	for _, weight := range []float64{1, -3e38, 1e-300} {
		for _, time := range []int64{math.MinInt64 / 2, -12345, 1.8e15} {
			for _, halfLife := range []int64{1000, 6e7, 9e15} {
				f, _ := fadedStar(weight, time, halfLife).Freeze()
				for k := range 200 {
					if got := float64(f.WeightAt(k)); math.Abs(got-math.Copysign(1, weight)) > 0.05 {
						t.Fatalf("%v at %d under the half-life %d is read as %v", weight, time, halfLife, got)
					}
				}
			}
		}
	}
}

func TestARecentEdgeOutweighsOthersOnlyAtItsEnds(t *testing.T) {
	g := fadedStar(1, 0, 1000)
	g.SetEdge(0, 1, Edge{Weight: 1, Distance: 1, Time: 1e9})
	var seen []float64
	for _, e := range g.Neighbors(0, 0) {
		seen = append(seen, e.Weight)
	}
	if seen[0] < 1e9*seen[1] || float32(seen[1]) == 0 {
		t.Errorf("the hub reads %v", seen[:2])
	}
	if f, _ := g.Freeze(); slices.Max(f.Weight) > mostWeight || slices.Min(f.Weight) < 0.45 {
		t.Errorf("the frozen weights go from %v to %v", slices.Min(f.Weight), slices.Max(f.Weight))
	}
}
