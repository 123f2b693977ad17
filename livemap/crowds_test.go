package livemap_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/livemap"
)

// placesOf returns the coordinates of a small map's nodes by id.
func placesOf(t *testing.T, m *livemap.Map) map[string][]float32 {
	t.Helper()
	page, err := m.List(t.Context(), api.ListRequest{Limit: api.MaxPage})
	if err != nil || page.Next != "" {
		t.Fatal("listing:", err, page.Next)
	}
	places := map[string][]float32{}
	for _, n := range page.Nodes {
		places[n.ID] = n.Coords
	}
	return places
}

func mapWith(t *testing.T, settings map[string]any) *livemap.Map {
	t.Helper()
	m, err := livemap.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// send applies events in messages of some size.
func send(t *testing.T, m *livemap.Map, events []api.Event, size int) {
	t.Helper()
	for message := range slices.Chunk(events, size) {
		if err := m.Apply(message...); err != nil {
			t.Fatal(err)
		}
	}
}

func solved(t *testing.T, m *livemap.Map) *api.Snapshot {
	t.Helper()
	reply, err := m.Solve(t.Context(), api.SolveRequest{})
	if err != nil {
		t.Fatal(err)
	}
	return reply.Snapshot
}

func TestLeavesOfTheSameHubsNeverCoincide(t *testing.T) {
	t.Parallel()
	for _, preserve := range []string{"distances", "neighbors"} {
		for _, hubs := range []int{1, 2, 3} {
			for _, size := range []int{1, hubs, 1000} {
				var events []api.Event
				for k := range 100 * hubs {
					events = append(events, api.Event{Op: api.OpEdge, Source: fmt.Sprint("hub", k%hubs), Target: fmt.Sprint("leaf", k/hubs)})
				}
				m := mapWith(t, map[string]any{"preserve": preserve})
				check := func(when string) {
					places, least := placesOf(t, m), math.Inf(1)
					for a := range places {
						for b := range places {
							if a < b {
								least = min(least, points.Distance(places[a], places[b]))
							}
						}
					}
					if least < 1e-4 {
						t.Errorf("%s, %d hubs, messages of %d, %s: two nodes are %v apart", preserve, hubs, size, when, least)
					}
				}
				send(t, m, events[:60*hubs], size)
				check("placed")
				solved(t, m)
				check("solved")
				send(t, m, events[60*hubs:], size)
				check("placed on the solved map")
			}
		}
	}
}

func TestACatalogueWithoutEdgesLeavesTheRoomToTheMap(t *testing.T) {
	t.Parallel()
	const linked = 300
	var edges, catalogue []api.Event
	source := rng.New(1)
	for k := range 3 * linked {
		i := k % linked
		edges = append(edges, api.Event{Op: api.OpEdge, Source: fmt.Sprint(i), Target: fmt.Sprint(i/60*60 + (i+1+source.IntN(59))%60)})
	}
	for i := range 3000 {
		catalogue = append(catalogue, api.Event{Op: api.OpNode, ID: fmt.Sprint("item", i)})
	}
	for name, parts := range map[string][][]api.Event{
		"at once":         {slices.Concat(edges, catalogue)},
		"a small one":     {slices.Concat(edges, catalogue[:120])},
		"catalogue first": {catalogue, edges},
		"in parts":        {edges, catalogue[:1000], catalogue[1000:2000], catalogue[2000:]},
	} {
		m := mapWith(t, nil)
		for _, part := range parts {
			send(t, m, part, 1000)
			solved(t, m)
		}
		var x []float32
		places := placesOf(t, m)
		for i := range linked {
			x = append(x, places[fmt.Sprint(i)]...)
		}
		centre, own, all := points.Mean(x, 2), 0.0, 0.0
		for id, at := range places {
			if all = max(all, points.Distance(at, centre)); id[0] != 'i' {
				own = max(own, points.Distance(at, centre))
			}
		}
		if all > 1.4*own {
			t.Errorf("%s: the linked nodes reach %.1f from their centre, and the catalogue %.1f", name, own, all)
		}
		send(t, m, []api.Event{{Op: api.OpEdge, Source: "0", Target: "item0"}}, 1)
		if next := solved(t, m); next.Moved.P95 > 0.02 {
			t.Errorf("%s: one more edge moves the map by %+v", name, next.Moved)
		}
	}
}
