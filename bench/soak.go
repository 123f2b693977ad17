package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/num/rng"
)

// soak adds to edges among nodes that come and go, with queries, and with re-solves as the
// daemon sees fit. Memory and disk rise and fall, so it gives their peaks.
func (b *bench) soak() {
	const parts, part, perSecond = 4, 5 * time.Minute, 4000
	d := b.serve()
	defer d.close()
	s, source, sent := d.space("window", "1m", "resolve.every", "20s", "resolve.changed", 0.5), rng.New(1), 0
	table("minute", "events", "nodes", "edges", "snapshots", "peak memory", "peak disk")
	tick := time.NewTicker(time.Second / 10)
	defer tick.Stop()
	for k := range parts {
		var memory, used []megabytes
		for started := time.Now(); time.Since(started) < part && b.ctx.Err() == nil; <-tick.C {
			var events []json.RawMessage
			for range perSecond / 10 {
				sent++
				node := sent/40 + source.IntN(2000)
				events = append(events, fmt.Appendf(nil, `{"op":"edge","source":%d,"target":%d,"add":1}`, node, node+1+source.IntN(12)))
			}
			s.feed(events)
			must(s.Near(b.ctx, api.NearRequest{Request: s.after, Coords: []float32{0, 0}}))
			memory, used = append(memory, d.memory("RssAnon")), append(used, megabytes(disk.Used(d.data))/1e6)
		}
		status := s.status()
		row((k+1)*int(part.Minutes()), sent, status.Nodes, status.Edges, status.Version, slices.Max(memory), slices.Max(used))
	}
}

// backlog fills the log on an outside server while no daemon runs. The graph stays
// small, so that the memory is that of reading the log.
func (b *bench) backlog() {
	const nodes = 10_000
	table("events", "in the log", "worked off in", "peak memory")
	for _, total := range []int{1_000_000, 10_000_000} {
		url, js, stop := b.bareServer()
		d := b.serve("--nats", url)
		s, source, bytes := d.space(manual...), rng.New(1), 0
		check(d.Stop())
		for range total / 5000 {
			var message []byte
			for range 5000 {
				node := source.IntN(nodes)
				message = fmt.Appendf(message, `{"op":"edge","source":%d,"target":%d,"add":1}`+"\n", node, (node+1+source.IntN(5))%nodes)
			}
			s.after.MinSeq, bytes = must(js.Publish(b.ctx, "embedd.events."+s.name, message)).Sequence, bytes+len(message)
		}
		took := timed(func() {
			d.start()
			s.Space = d.client.Space(s.name)
			s.status()
		})
		row(total, megabytes(bytes)/1e6, took, d.memory("VmHWM"))
		d.close()
		stop()
	}
}
