package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/stream"
)

// soak adds to edges among nodes that come and go, with queries, and with re-solves as the
// daemon sees fit. Memory and disk rise and fall, so it compares their peaks.
func (b *bench) soak() {
	const parts, part, perSecond = 4, 5 * time.Minute, 4000
	d := b.serve()
	defer d.close()
	s, source, sent := d.space("window", "1m", "resolve.every", "20s", "resolve.changed", 0.5), rng.New(1), 0
	table("minute", "events", "nodes", "edges", "snapshots", "peak memory", "peak disk")
	tick := time.NewTicker(time.Second / 10)
	defer tick.Stop()
	var early [2]megabytes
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
		status, peaks := s.status(), [2]megabytes{slices.Max(memory), slices.Max(used)}
		cells := [2]string{text(peaks[0]), text(peaks[1])}
		switch k {
		case 1:
			early = peaks
		case parts - 1:
			cells = [2]string{atMost(b, peaks[0], 1.2*early[0]), atMost(b, peaks[1], 1.2*early[1])}
		}
		row((k+1)*int(part.Minutes()), sent, status.Nodes, status.Edges, status.Version, cells[0], cells[1])
	}
}

// backlog fills the log on an outside server while no daemon runs. The graph stays
// small, so that the memory is that of reading the log.
func (b *bench) backlog() {
	const nodes = 10_000
	table("events", "in the log", "worked off in", "peak memory")
	var small megabytes
	for _, total := range []int{1_000_000, 10_000_000} {
		folder := must(os.MkdirTemp(b.folder, "nats-"))
		server := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: folder, Log: zerolog.Nop()}))
		d, nc := b.serve("--nats", server.URL()), must(nats.Connect(server.URL()))
		s, js, source, bytes := d.space(manual...), must(jetstream.New(nc)), rng.New(1), 0
		check(d.Stop())
		d.client.Close()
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
		peak := text(d.memory("VmHWM"))
		if small == 0 {
			small = d.memory("VmHWM")
		} else {
			peak = atMost(b, d.memory("VmHWM"), 2*small)
		}
		row(total, megabytes(bytes)/1e6, took, peak)
		d.close()
		nc.Close()
		server.Stop()
	}
}
