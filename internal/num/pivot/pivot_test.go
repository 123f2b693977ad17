package pivot

import (
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

func TestPivotsOfAWaveLieApart(t *testing.T) {
	const side, count = 120, 36
	table := Choose(t.Context(), shapes.Lattice(false, side, side).Paths, side*side, count, 7)
	if len(table.Pivots) != count || table.Pivots[0] != 7 {
		t.Fatalf("the pivots are %v", table.Pivots)
	}
	for p := firstWave; p < count; p++ {
		for _, other := range table.Pivots[:p] {
			if length := table.Lengths[p][other]; length < side/10 {
				t.Errorf("the pivots %d and %d are only %v apart", table.Pivots[p], other, length)
			}
		}
	}
}

func TestAPathIsLaidOutStraightOnAnyThreads(t *testing.T) {
	for _, n := range []int{5, 3 * mostCandidates} {
		g := shapes.Lattice(false, n)
		many, one := par.WithLimit(t.Context(), func() int { return 5 }), par.Serial(t.Context())
		x := Choose(many, g.Paths, n, 24, 1).Layout(many, 2)
		if !slices.Equal(x, Choose(one, g.Paths, n, 24, 1).Layout(one, 2)) {
			t.Errorf("%d nodes: the layout depends on the threads", n)
		}
		for i := range n {
			if d := points.Distance(x[:2], points.Row(x, 2, i)); math.Abs(d-float64(i)) > 0.01*float64(n) {
				t.Fatalf("%d nodes: node %d lies %v from the first", n, i, d)
			}
		}
	}
}
