package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
)

// growth makes up a graph of communities of about a thousand nodes. Each node
// brings ten edges to earlier ones, nine of them within its community.
type growth struct {
	source             rng.Source
	communities, nodes int
}

func newGrowth(nodes int) *growth { return &growth{source: rng.New(1), communities: 1 + nodes/1000} }

// next returns the events of some more nodes.
func (g *growth) next(nodes int) (events []json.RawMessage) {
	for range nodes {
		g.nodes++
		for k := range 10 {
			other := g.source.IntN(g.nodes)
			if peers := g.nodes / g.communities; k > 0 && peers > 0 {
				other = g.nodes - g.communities*(1+g.source.IntN(peers))
			}
			events = append(events, fmt.Appendf(nil, `{"op":"edge","source":"n%d","target":"n%d"}`, g.nodes, other))
		}
	}
	return events
}

// feed publishes events in messages of 500, and returns once they are applied.
func (s *space) feed(events []json.RawMessage) {
	for message := range slices.Chunk(events, 500) {
		s.after.MinSeq = must(s.PublishJSON(s.b.ctx, message...))[0].Seq
	}
	s.status()
}

func (b *bench) busy() {
	const nodes, burst = 100_000, 20_000
	d := b.serve()
	defer d.close()
	s, g := d.space(manual...), newGrowth(nodes)
	s.feed(g.next(nodes))
	s.solve()
	rate := func() float64 {
		events := g.next(burst)
		return float64(len(events)) / timed(func() { s.feed(events) }).Seconds()
	}
	var idle, during []float64
	for range b.runs {
		idle = append(idle, rate())
		must(s.Solve(b.ctx, api.SolveRequest{Fresh: true}))
		time.Sleep(200 * time.Millisecond)
		if during = append(during, rate()); s.status().Solving == nil {
			check(fmt.Errorf("the re-solve ended before the %d nodes had arrived", burst))
		}
		s.solve()
	}
	table("events a second", "during a re-solve", "share")
	row(median(idle), median(during), median(during)/median(idle))
}

// churn adds and deletes nodes by the million, with a thousand alive. The embedded NATS
// server caches the last ten seconds of the log, so the run is paced to a million a minute.
func (b *bench) churn() {
	const alive, total, parts = 1000, 8_000_000, 4
	d := b.serve()
	defer d.close()
	s, source := d.space(), rng.New(1)
	table("nodes so far", "alive", "snapshots", "memory")
	for part := range parts {
		var samples []megabytes
		for first := part * total / parts; first < (part+1)*total/parts; first += 10_000 {
			var events []json.RawMessage
			for i := first; i < first+10_000; i++ {
				events = append(events, fmt.Appendf(nil, `{"op":"edge","source":%d,"target":%d}`, i, max(0, i-1-source.IntN(alive/2))))
				if i >= alive {
					events = append(events, fmt.Appendf(nil, `{"op":"delete_node","id":%d}`, i-alive))
				}
			}
			time.Sleep(600*time.Millisecond - timed(func() { s.feed(events) }))
			samples = append(samples, d.memory("RssAnon"))
		}
		status := s.status()
		row((part+1)*total/parts, status.Nodes, status.Version, median(samples))
	}
}
