package quality

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

const dim = 3

func cloud(n int, seed uint64) []float32 {
	x, source := make([]float32, n*dim), rng.New(seed)
	for i := range x {
		x[i] = float32(3 * source.Normal())
	}
	return x
}

func apart(x []float32, i, j int) float64 {
	return points.Distance(points.Row(x, dim, i), points.Row(x, dim, j))
}

// others lists all points but i, the nearest to it first.
func others(x []float32, i int) (order []int) {
	for j := range len(x) / dim {
		if j != i {
			order = append(order, j)
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(apart(x, i, a), apart(x, i, b)) })
	return order
}

// graphs have hubs, ties, lengths of 0, several components and lone nodes between them.
func graphs() map[string]*graph.Frozen {
	return map[string]*graph.Frozen{
		"few ties":   shapes.Uneven(300, 1000, 1),
		"many ties":  shapes.Uneven(150, 4, 2),
		"hops":       shapes.Hubs(260, 1, 3),
		"matrix":     shapes.Matrix(cloud(120, 4), dim),
		"lone nodes": shapes.Build(30, func(link shapes.Link) { link(3, 4, 2) }),
	}
}

// ratios returns map distance over path length, from one node to the others in its component.
func ratios(x []float32, i int, lengths []float64) (all []float64) {
	for j, length := range lengths {
		if length > 0 && !math.IsInf(length, 1) {
			all = append(all, apart(x, i, j)/length)
		}
	}
	return all
}

func stressAt(ratios []float64, scale float64) (sum float64) {
	for _, ratio := range ratios {
		sum += (scale*ratio - 1) * (scale*ratio - 1)
	}
	return sum
}

func expect(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-5*want+1e-12) {
		t.Errorf("%s: got %v, want %v", name, got, want)
	}
}

func TestStressIsTheSumOverConnectedPairs(t *testing.T) {
	for name, g := range graphs() {
		x, want := cloud(g.Nodes(), 9), 0.0
		for i, lengths := range shapes.PathLengths(g) {
			want += stressAt(ratios(x, i, lengths), 1) / 2
		}
		expect(t, name, Stress(t.Context(), g, x, dim), want)
	}
}

func TestSampledStressIsTheLeastOverAllScales(t *testing.T) {
	for name, g := range graphs() {
		n, lengths := g.Nodes(), shapes.PathLengths(g)
		x, sources := cloud(n, 9), min(n, 200)
		var all []float64
		for s := range sources {
			all = append(all, ratios(x, s*n/sources, lengths[s*n/sources])...)
		}
		low, high := 0.0, 1e4
		for range 100 { // a ternary search
			third := (high - low) / 3
			if stressAt(all, low+third) < stressAt(all, high-third) {
				high -= third
			} else {
				low += third
			}
		}
		expect(t, name, SampledStress(t.Context(), g, x, dim), stressAt(all, low)/float64(len(all)))
	}
}

func TestNeighborhoodPrecisionCountsAllTies(t *testing.T) {
	for name, g := range graphs() {
		x, all := cloud(g.Nodes(), 9), shapes.PathLengths(g)
		for _, k := range []int{1, 3, 15} {
			var sum, judged float64
			for i, lengths := range all {
				sorted := slices.DeleteFunc(slices.Sorted(slices.Values(lengths)), func(d float64) bool { return math.IsInf(d, 1) })
				own := min(k, len(sorted)-1)
				if own == 0 {
					continue
				}
				judged++
				for _, j := range others(x, i)[:own] {
					if lengths[j] <= sorted[own] {
						sum += 1 / float64(own)
					}
				}
			}
			expect(t, name+", k="+strconv.Itoa(k), NeighborhoodPrecision(t.Context(), g, x, dim, k), sum/judged)
		}
	}
}

func TestAMapThatIsItsOwnMatrixScoresPerfectly(t *testing.T) {
	x := cloud(300, 1)
	g := shapes.Matrix(x, dim)
	expect(t, "precision", NeighborhoodPrecision(t.Context(), g, x, dim, 2), 1)
	if got := Stress(t.Context(), g, x, dim); got > 1e-8 {
		t.Errorf("the stress is %v", got)
	}
}

func TestLabelAccuracyIsAVoteOfTheNearestLabelled(t *testing.T) {
	const n = 300
	x, labels, source := cloud(n, 1), make([]string, n), rng.New(2)
	for i := range labels {
		if i%7 > 0 {
			labels[i] = strconv.Itoa(int(float64(x[i*dim])/2 + source.Normal()))
		}
	}
	right := func(i int) bool {
		voters := slices.DeleteFunc(others(x, i), func(j int) bool { return labels[j] == "" })[:15]
		votes := map[string]int{}
		for _, j := range voters {
			votes[labels[j]]++
		}
		winner := slices.MaxFunc(voters, func(a, b int) int { return votes[labels[a]] - votes[labels[b]] }) // the first of equals
		return labels[winner] == labels[i]
	}
	for _, listed := range [][]int32{nil, source.Perm(n)[:40]} {
		var hits, judged float64
		for i, label := range labels {
			if label != "" && (listed == nil || slices.Contains(listed, int32(i))) {
				judged++
				if right(i) {
					hits++
				}
			}
		}
		expect(t, strconv.Itoa(len(listed))+" listed", LabelAccuracy(t.Context(), x, dim, labels, listed...), hits/judged)
	}
}
