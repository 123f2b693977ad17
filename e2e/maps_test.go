package e2e

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

func vectorLines(vectors [][]float32, first int) (events []string) {
	for i, v := range vectors {
		events = append(events, string(must(api.Event{Op: api.OpNode, ID: strconv.Itoa(first + i), Vector: v}.MarshalJSON())))
	}
	return events
}

// embedNumbered returns the map of an input whose ids are 0 to count−1, by id.
func embedNumbered(t *testing.T, count int, input string, flags ...string) []float32 {
	t.Helper()
	out := run(t, input, append([]string{"embed", "-"}, flags...)...).expect(t, 0)
	x := make([]float32, 2*count)
	for _, record := range must(csv.NewReader(strings.NewReader(out.stdout)).ReadAll())[1:] {
		i := must(strconv.Atoi(record[0]))
		x[2*i], x[2*i+1] = float32(must(strconv.ParseFloat(record[1], 32))), float32(must(strconv.ParseFloat(record[2], 32)))
	}
	return x
}

func embedBlobs(t *testing.T, b testbed.Blobs) []float32 {
	t.Helper()
	return embedNumbered(t, len(b.Vectors), strings.Join(vectorLines(b.Vectors, 0), "\n"))
}

// numbered is embedNumbered for the live map.
func (d *deployment) numbered(count int, after api.Request) []float32 {
	x := make([]float32, 2*count)
	for _, n := range d.nodes(after) {
		copy(x[2*must(strconv.Atoi(n.ID)):], n.Coords)
	}
	return x
}

func apart(x []float32, i, j int) float64 {
	return points.Distance(points.Row(x, 2, i), points.Row(x, 2, j))
}

func TestEmbedKeepsTheOrderOfClusters(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		blobs testbed.Blobs
		least float64
	}{{testbed.Grouped(30, 1), 0.75}, {testbed.InLine(9, 40, 2), 0.9}} {
		if got := c.blobs.ClusterOrder(embedBlobs(t, c.blobs)); got < c.least {
			t.Errorf("the rank correlation is %.2f, want %.2f", got, c.least)
		}
	}
}

func TestALateClusterLandsByItsRelatives(t *testing.T) {
	t.Parallel()
	const size = 30
	d, blobs := serve(t, manual(t)), testbed.Grouped(size, 3)
	early := len(blobs.Vectors) - size
	d.solve(d.send("default", vectorLines(blobs.Vectors[:early], 0)...))
	after := d.send("default", vectorLines(blobs.Vectors[early:], early)...)
	for _, when := range []string{"placed", "solved"} {
		x := d.numbered(len(blobs.Vectors), after)
		centre := func(cluster int) []float32 { return points.Mean(x[2*size*cluster:][:2*size], 2) }
		nearest := 0
		for cluster := range 35 {
			if points.Distance(centre(cluster), centre(35)) < points.Distance(centre(nearest), centre(35)) {
				nearest = cluster
			}
		}
		if nearest < 30 {
			t.Errorf("as %s, it is nearest to cluster %d, of another group", when, nearest)
		}
		d.solve(after)
	}
}

func TestEmbedIsNotSpoiltByRepeatedRows(t *testing.T) {
	t.Parallel()
	once := testbed.InLine(4, 30, 4)
	n := len(once.Vectors)
	for _, noise := range []float64{0, 3e-4} {
		x := embedBlobs(t, once.Repeated(20, noise))
		if got := quality.LabelAccuracy(t.Context(), x[:2*n], 2, once.Labels); got < 0.98 {
			t.Errorf("with noise %v the accuracy is %.2f", noise, got)
		}
		for i := n; i < 20*n; i++ {
			if d := apart(x, i, i%n); d == 0 || d > 0.01*points.Radius(x, 2) {
				t.Fatalf("with noise %v a copy lies %v from its original", noise, d)
			}
		}
	}
}

func TestCopiesStayTogetherAsTheyComeAndGo(t *testing.T) {
	t.Parallel()
	d, once := serve(t, manual(t)), testbed.InLine(4, 30, 5)
	n, all := len(once.Vectors), once.Repeated(20, 0)
	d.solve(d.send("default", vectorLines(once.Vectors, 0)...))
	before := d.numbered(n, api.Request{})
	expect := func(when string, after api.Request) {
		x := d.numbered(20*n, after)
		for i := n; i < 20*n; i++ {
			if radius := points.Radius(before, 2); apart(x, i, n+i%n) > 0.03*radius || points.Distance(points.Row(x, 2, i), points.Row(before, 2, i%n)) > 0.5*radius {
				t.Fatalf("%s, node %d is at %v; its original was at %v", when, i, points.Row(x, 2, i), points.Row(before, 2, i%n))
			}
		}
	}
	after := d.send("default", vectorLines(all.Vectors[n:], n)...)
	expect("as placed", after)
	d.solve(after)
	expect("as solved", after)
	var deletions []string
	for i := range n {
		deletions = append(deletions, fmt.Sprintf(`{"op":"delete_node","id":"%d"}`, i))
	}
	after = d.send("default", deletions...)
	d.solve(after)
	expect("without the originals", after)
}

// allPairs returns the edges between the nodes from first on and all before them. Each has a field whose value
// depends a little on whether the two are of one class.
func allPairs(first, count int, field string, same, other float64) (events, labels []string) {
	source := rng.New(uint64(first))
	for i := range count {
		labels = append(labels, strconv.Itoa(i%4))
		for j := 0; j < i && i >= first; j++ {
			value := other
			if i%4 == j%4 {
				value = same
			}
			events = append(events, edge(strconv.Itoa(i), strconv.Itoa(j), fmt.Sprintf(`,%q:%v`, field, value*(1+0.02*source.Float()))))
		}
	}
	return events, labels
}

func TestACompleteGraphShowsItsClasses(t *testing.T) {
	t.Parallel()
	for field, values := range map[string][2]float64{"weight": {0.85, 0.78}, "distance": {9, 10}} {
		d := serve(t, manual(t))
		events, _ := allPairs(0, 100, field, values[0], values[1])
		d.solve(d.send("default", events...))
		events, labels := allPairs(100, 120, field, values[0], values[1])
		x := d.numbered(120, d.send("default", events...))
		if got := quality.LabelAccuracy(t.Context(), x, 2, labels); got < 0.99 {
			t.Errorf("by %s, the accuracy with placed nodes is %.2f", field, got)
		}
	}
}

func TestEmbedLeavesTheRoomToTheLargeComponent(t *testing.T) {
	t.Parallel()
	const linked, count = 200, 1200
	var lines []string
	for i := 1; i < count; i++ {
		switch {
		case i < linked:
			lines = append(lines, fmt.Sprint(i, " ", i-1), fmt.Sprint(i, " ", max(0, i-14)))
		case i%4 == 1:
			lines = append(lines, fmt.Sprint(i, " ", i-1))
		default:
			lines = append(lines, fmt.Sprint(i, " ", i))
		}
	}
	x := embedNumbered(t, count, strings.Join(lines, "\n"))
	width := func(x []float32) (widest float64) {
		for i := range len(x) / 2 {
			for j := range i {
				widest = math.Max(widest, apart(x, i, j))
			}
		}
		return widest
	}
	if own, all := width(x[:2*linked]), width(x); own < all/2 {
		t.Errorf("the component is %.1f wide, and the map %.1f", own, all)
	}
	var gaps []float64
	for i := linked + 1; i < count; i += 4 {
		gaps = append(gaps, apart(x, i, i-1))
	}
	if least := slices.Min(gaps); least < 0.01 {
		t.Errorf("a pair is only %v apart", least)
	}
}
