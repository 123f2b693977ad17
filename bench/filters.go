package main

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	filterNodes       = 1_000_000
	filterCommunities = 1000 // node n is in community n % filterCommunities
)

// filterCase makes a new request of one kind from a random number below 1,000.
type filterCase struct {
	name  string
	where func(pick int) api.Where
}

type operators = map[string]any

var filterCases = []filterCase{
	{"one in 2", func(pick int) api.Where { return api.Where{"attrs.kind": []string{"film", "book"}[pick%2]} }},
	{"one in 30", func(pick int) api.Where { return api.Where{"attrs.year": 1990 + pick%30} }},
	{"one in 100, a range", func(pick int) api.Where {
		return api.Where{"attrs.shelf": operators{"gte": pick / 10 * 10, "lt": pick/10*10 + 10}}
	}},
	{"one in 1,000, another value each time", func(pick int) api.Where { return api.Where{"attrs.shelf": pick} }},
	{"one in 1,000, all in one community", func(pick int) api.Where { return api.Where{"attrs.community": fmt.Sprint("c", pick)} }},
	{"one in 1,000, by two keys", func(pick int) api.Where {
		return api.Where{"attrs.year": 1990 + pick%30, "attrs.shelf": operators{"gte": pick / 2, "lt": pick/2 + 30}}
	}},
	{"one in 1,000, by `contains`, the same text", func(int) api.Where { return api.Where{"attrs.title": operators{"contains": "OF 777."}} }},
	{"none", func(pick int) api.Where { return api.Where{"attrs.shelf": -1 - pick} }},
}

// filters times near over NATS. Its first queries of each kind are reported apart, since the
// daemon builds its indexes only once they are asked for.
func (b *bench) filters() {
	if len(b.wanted("map")) > 0 {
		b.filtersOnMap()
	}
	if len(b.wanted("few vectors")) > 0 {
		b.filtersAmongVectors(filterNodes / 10)
	}
	if len(b.wanted("many vectors")) > 0 {
		b.filtersAmongVectors(filterNodes)
	}
}

func filterAttrs(n int, random *rng.Source) string {
	return fmt.Sprintf(`{"community":"c%d","kind":%q,"shelf":%d,"title":"The tale of %d.","year":%d}`,
		n%filterCommunities, []string{"film", "book"}[random.IntN(2)], random.IntN(1000), random.IntN(1000), 1990+random.IntN(30))
}

// feedNodes sends the events of all nodes, some at a time.
func feedNodes(s *space, nodes int, eventsOf func(n int) []json.RawMessage) {
	var events []json.RawMessage
	for n := range nodes {
		events = append(events, eventsOf(n)...)
		if len(events) >= 100_000 || n == nodes-1 {
			s.feed(events)
			events = nil
		}
	}
}

func (b *bench) filtersOnMap() {
	d := b.serve()
	defer d.close()
	s, random := d.space(manual...), rng.New(1)
	feedNodes(s, filterNodes, func(n int) []json.RawMessage {
		events := []json.RawMessage{fmt.Appendf(nil, `{"op":"node","id":%d,"attrs":%s}`, n, filterAttrs(n, &random))}
		for k := 0; k < 2 && n >= filterCommunities; k++ {
			other := n - filterCommunities*(1+random.IntN(n/filterCommunities))
			events = append(events, fmt.Appendf(nil, `{"op":"edge","source":%d,"target":%d}`, n, other))
		}
		return events
	})
	s.solve()
	hubs := filterCase{"the hubs, by `degree`", func(pick int) api.Where { return api.Where{"degree": operators{"gte": 18 + pick%2}} }}
	must(s.Near(b.ctx, api.NearRequest{Coords: []float32{0, 0}})) // has the index of plain queries built
	time.Sleep(2 * time.Second)
	table("nodes that qualify, on the map", "space", "first query", "median", "plain `near`", "ratio")
	for _, c := range append([]filterCase{hubs}, filterCases...) {
		b.filterRow(s, c, false, false)
	}
	b.filterRow(s, filterCases[3], false, true)
	b.filterRow(s, hubs, false, true)
	b.filterRow(s, filterCase{"one in 1,000, by `contains`, another text each time", func(pick int) api.Where {
		return api.Where{"attrs.title": operators{"contains": fmt.Sprintf("OF %d.", pick)}}
	}}, false, false)
}

func (b *bench) filtersAmongVectors(nodes int) {
	d := b.serve()
	defer d.close()
	s, random := d.space(manual...), rng.New(1)
	feedNodes(s, nodes, func(n int) []json.RawMessage {
		center, vector := rng.New(uint64(n%filterCommunities)), make(api.Vector, 16)
		for k := range vector {
			vector[k] = float32(center.Float() + random.Float()/4)
		}
		return []json.RawMessage{fmt.Appendf(nil, `{"op":"node","id":%d,"attrs":%s,"vector":%s}`, n, filterAttrs(n, &random), must(json.Marshal(vector)))}
	})
	table(fmt.Sprintf("nodes that qualify, among %d vectors of 16 values", nodes), "space", "first query", "median", "plain `near`", "ratio")
	for _, c := range filterCases {
		b.filterRow(s, c, true, false)
	}
}

// filterRow asks for the 10 nearest to random nodes, with and without a filter by turns. If the
// space is changing, a node gets new attributes and an edge before each pair of queries.
func (b *bench) filterRow(s *space, c filterCase, original, changing bool) {
	random, nodes := rng.New(rng.Key(c.name)), s.status().Nodes
	near := func(where api.Where) time.Duration {
		req := api.NearRequest{Request: s.after, ID: api.ID(fmt.Sprint(random.IntN(nodes))), Original: original, Where: where}
		return timed(func() { must(s.Near(b.ctx, req)) })
	}
	time.Sleep(time.Second) // for what the row before is still building
	first := near(c.where(random.IntN(1000)))
	for started := time.Now(); time.Since(started) < 2*time.Second; {
		near(c.where(random.IntN(1000)))
	}
	var filtered, plain []time.Duration
	for range 100 * b.runs {
		if n := random.IntN(nodes); changing {
			s.feed([]json.RawMessage{
				fmt.Appendf(nil, `{"op":"node","id":%d,"attrs":%s}`, n, filterAttrs(n, &random)),
				fmt.Appendf(nil, `{"op":"edge","source":%d,"target":%d}`, n, (n+filterCommunities)%nodes),
			})
		}
		filtered = append(filtered, near(c.where(random.IntN(1000))))
		plain = append(plain, near(nil))
	}
	state := "at rest"
	if changing {
		state = "changing"
	}
	row(c.name, state, first, median(filtered), median(plain), ratio(median(filtered), median(plain)))
}
