package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
)

// linkSet is a row of the table of hit rates, whose figures are means over some trials.
type linkSet struct {
	name   string
	trials func() []*linkTrial
}

func (b *bench) linkSets() []linkSet {
	tenths := func(links func() []link, directed bool, count uint64) func() []*linkTrial {
		return func() (trials []*linkTrial) {
			for seed := range count {
				trials = append(trials, randomTenth(links(), directed, seed))
			}
			return trials
		}
	}
	months := func(links func() []link, directed bool) func() []*linkTrial {
		return func() (trials []*linkTrial) {
			all := links()
			for _, share := range []float64{0.5, 0.7, 0.9} {
				trials = append(trials, nextMonth(all, share, directed))
			}
			return trials
		}
	}
	named := func(name string) func() []link { return func() []link { return linksOf(name) } }
	return []linkSet{
		{"cora", tenths(named("cora"), false, 3)},
		{"facebook", tenths(named("facebook"), false, 1)},
		{"Debian's dependencies", tenths(b.dependencies, true, 1)},
		{"mathoverflow", months(func() []link { return mathoverflow("", "") }, false)},
		{"mathoverflow, for who answers", months(func() []link { return mathoverflow("", "") }, true)},
		{"mathoverflow, as two kinds", months(func() []link { return mathoverflow("answerer:", "asker:") }, false)},
		{"CollegeMsg", months(named("CollegeMsg"), false)},
		{"bitcoin", months(named("bitcoin"), false)},
		{"made-up orders", months(orders, true)},
	}
}

func (b *bench) suggest() {
	b.suggestHits()
	if len(b.wanted("a million nodes")) > 0 {
		b.suggestTimes()
	}
}

// suggestHits holds out a random tenth of a graph's edges, or the 30 days after 50%, 70% and 90% of a stream's rows. The daemon is asked without a filter.
func (b *bench) suggestHits() {
	d := b.serve()
	defer d.close()
	headers := []string{"hit@10 on", "links"}
	for _, c := range counts {
		headers = append(headers, c.name)
	}
	table(append(headers, "`suggest`", "over the best count")...)
	for _, set := range b.linkSets() {
		if !strings.Contains(set.name, b.only) {
			continue
		}
		trials, links, ours, theirs := set.trials(), 0, 0.0, make([]float64, len(counts))
		for _, t := range trials {
			links += len(t.held)
			ours += d.hitRate(t) / float64(len(trials))
			for k, rate := range t.hitRates() {
				theirs[k] += rate / float64(len(trials))
			}
		}
		cells, gain := []any{set.name, links}, ours/slices.Max(theirs)
		for _, rate := range theirs {
			cells = append(cells, rate)
		}
		row(append(cells, ours, gain)...)
	}
}

// hitRate sends a trial's graph to a new space, and asks for suggestions without a filter.
func (d *daemon) hitRate(t *linkTrial) float64 {
	s, events := d.space(manual...), make([]api.Event, len(t.known))
	for k, l := range t.known {
		events[k] = api.Event{Op: api.OpEdge, Source: l.source, Target: l.target, Add: &l.weight, Time: l.time}
	}
	s.send(events...)
	hits := 0
	for _, pair := range t.held {
		reply := must(s.Suggest(d.b.ctx, api.SuggestRequest{Request: s.after, ID: api.ID(t.graph.ID(pair[0]))}))
		if slices.ContainsFunc(reply.Nodes, func(n api.Suggestion) bool { return n.ID == t.graph.ID(pair[1]) }) {
			hits++
		}
	}
	s.send(api.Event{Op: api.OpDrop})
	return float64(hits) / float64(len(t.held))
}

// withHubs returns five edges for each of some nodes. Three go to its community, and two to an earlier node
// whose number has a uniform logarithm, which gives the first nodes some hundred thousand edges.
func withHubs(first, count int) (events []json.RawMessage) {
	const community = 200
	source := rng.New(uint64(first))
	for node := first; node < first+count; node++ {
		for k := range 5 {
			other := node - node%community + source.IntN(community)
			if k >= 3 {
				other = int(math.Pow(float64(node+1), source.Float())) - 1
			}
			events = append(events, fmt.Appendf(nil, `{"op":"edge","source":"n%d","target":"n%d"}`, node, other))
		}
	}
	return events
}

func (b *bench) suggestTimes() {
	const nodes, part, hubs = 1_000_000, 100_000, 20
	d := b.serve()
	defer d.close()
	s := d.space(manual...)
	for first := 0; first < nodes; first += part {
		s.feed(withHubs(first, part))
	}
	must(s.Near(b.ctx, api.NearRequest{ID: "n0"}))
	time.Sleep(5 * time.Second) // for the index that this has asked for
	table("at a million nodes, median", "plain `near`", "`suggest`", "ratio")
	source := rng.New(1)
	compare := func(name string, among int, where api.Where) {
		var near, suggest []time.Duration
		for range 200 * b.runs {
			id := api.ID(fmt.Sprint("n", source.IntN(among)))
			near = append(near, timed(func() { must(s.Near(b.ctx, api.NearRequest{ID: id})) }))
			suggest = append(suggest, timed(func() { must(s.Suggest(b.ctx, api.SuggestRequest{ID: id, Where: where})) }))
		}
		row(name, median(near), median(suggest), ratio(median(suggest), median(near)))
	}
	compare("any node", nodes, nil)
	compare("the 20 largest hubs", hubs, nil)
	compare("any node, where `degree>=15`", nodes, api.Where{"degree": map[string]any{"gte": 15}})
	compare("any node, where `degree>=200`", nodes, api.Where{"degree": map[string]any{"gte": 200}})
}
