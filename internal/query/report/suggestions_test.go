package report

import (
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/walks"
)

// In cliques of 10, a held-out link is among the few that are missing in its clique. In a random
// graph nothing tells of it, so a hit rate above chance would mean that it was not hidden.
func TestHitRatesAreThoseOfHiddenLinks(t *testing.T) {
	const n = 1000
	for _, c := range []struct {
		among int
		pause time.Duration
		want  float64
	}{{10, time.Millisecond, 1}, {10, time.Hour, 1}, {n, time.Millisecond, 0.01}, {n, time.Hour, 0.01}} {
		var g graph.Graph
		for i := range n {
			g.Add(strconv.Itoa(i))
		}
		source, clock := rng.New(1), int64(0)
		for range 6 * n {
			a := source.IntN(n)
			clock += c.pause.Microseconds()
			g.SetEdge(int32(a), int32(a-a%c.among+source.IntN(c.among)), graph.Edge{Weight: 1, Time: clock})
		}
		ev := evaluation{Subject: Subject{Links: walks.Live{Graph: &g}, Recency: walks.Recency{Clock: clock}}}
		got := ev.hitRates(t.Context(), 0.1)
		if math.Abs(got.Suggest-c.want) > 0.02 || got.Popularity > 0.03 || got.Links < 500 || got.Newest != (c.pause == time.Hour) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
