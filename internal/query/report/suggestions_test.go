package report

import (
	"math"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/walks"
)

// history is a graph with the log of its links.
type history struct {
	graph graph.Graph
	log   order.Log
	clock int64
}

func (h *history) link(source, target int, pause time.Duration) {
	a, _ := h.graph.Add(strconv.Itoa(source))
	b, _ := h.graph.Add(strconv.Itoa(target))
	if a != b {
		h.clock += pause.Microseconds()
		old, repeat := h.graph.Edge(a, b)
		h.graph.SetEdge(a, b, graph.Edge{Weight: old.Weight + 1, Time: h.clock})
		h.log.Add(order.Link{Ends: [2]int32{a, b}, Time: h.clock, Repeat: repeat})
	}
}

func (h *history) query() walks.Query {
	return walks.Query{Graph: walks.Live{Graph: h.graph.View()}, Order: h.log.View(order.Never), Recency: walks.Recency{Clock: h.clock}}
}

func (h *history) hitRates(t *testing.T, logged bool) *api.HitRates {
	ev := evaluation{Subject: Subject{Links: h.query(), LinkedID: h.graph.ID}}
	if !logged {
		ev.Links.Order = nil
	}
	return ev.hitRates(t.Context(), 0.1)
}

// In cliques of 10, a held-out link is among the few that are missing in its clique. In a random
// graph nothing tells of it, so a hit rate above chance would mean that it was not hidden.
func TestHitRatesAreThoseOfHiddenLinks(t *testing.T) {
	const n = 1500
	for _, c := range []struct {
		among int
		pause time.Duration
		want  float64
	}{{10, time.Millisecond, 1}, {10, time.Hour, 1}, {n, time.Millisecond, 0.01}, {n, time.Hour, 0.01}} {
		h, source := new(history), rng.New(1)
		for range 6 * n {
			a := source.IntN(n)
			h.link(a, a-a%c.among+source.IntN(c.among), c.pause)
		}
		for _, logged := range []bool{false, true} {
			got := h.hitRates(t, logged)
			if got.Newest != (c.pause == time.Hour) || (len(got.Sides) == 2) != logged || (got.RecentPopularity != nil) != (logged && got.Newest) {
				t.Errorf("%+v, logged %v: got %+v", c, logged, got)
			}
			for _, side := range got.Sides {
				if math.Abs(side.Suggest-c.want) > 0.02 || side.Popularity > 0.03 || side.Links < 400 {
					t.Errorf("%+v, logged %v: got %+v", c, logged, side)
				}
			}
		}
	}
}

// Twelve customers buy at random among many items. An item's next customer is easy to guess, and a customer's next item is not.
func TestEachSideIsReportedByItself(t *testing.T) {
	const customers = 12
	for _, pause := range []time.Duration{time.Millisecond, time.Hour} {
		h, source := new(history), rng.New(1)
		for range 3000 {
			h.link(source.IntN(customers), customers+source.IntN(1000), pause)
		}
		for _, logged := range []bool{false, true} {
			got := h.hitRates(t, logged)
			buyers, items := got.Sides[0], got.Sides[1]
			example, _ := strconv.Atoi(buyers.Example)
			if buyers.Suggest > 0.05 || items.Suggest < 0.7 || got.Hits != buyers.Hits || example >= customers || (buyers.Role == "source") != logged {
				t.Errorf("%v, logged %v: got %+v", pause, logged, got)
			}
		}
	}
}

func TestANewestLinkIsAskedForInTheGraphAsItWas(t *testing.T) {
	h, source, was := new(history), rng.New(1), map[int64]walks.Query{}
	for range 1000 {
		_, position := h.log.Span()
		was[position] = h.query()
		h.link(source.IntN(30), 30+source.IntN(40), time.Hour)
	}
	trial := newTrial(h.query(), 0.3, 1)
	if len(trial.held.kept) < 100 {
		t.Fatalf("%d links are held out", len(trial.held.kept))
	}
	for _, held := range trial.held.kept {
		got, want := trial.before(held), was[held.position]
		if _, end := got.Order.Span(); end != held.position {
			t.Fatalf("the log ends at %d for the link at %d", end, held.position)
		}
		for a := range int32(want.Graph.Slots()) {
			if got, want := got.Graph.Sample(nil, a, math.MaxInt, 0), want.Graph.Sample(nil, a, math.MaxInt, 0); !slices.Equal(got, want) {
				t.Fatalf("before %d, node %d has %v, and had %v", held.position, a, got, want)
			}
		}
	}
}
