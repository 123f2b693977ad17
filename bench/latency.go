package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

// addBareStream makes a stream on the daemon's NATS server that the daemon does not read.
func (d *daemon) addBareStream() {
	must(d.js.CreateStream(d.b.ctx, jetstream.StreamConfig{Name: "BARE", Subjects: []string{"bare.store"}}))
}

func lines(events []json.RawMessage) (messages [][]byte) {
	for message := range slices.Chunk(events, 500) {
		var text []byte
		for _, e := range message {
			text = append(append(text, e...), '\n')
		}
		messages = append(messages, text)
	}
	return messages
}

// intake sends the same messages to a plain stream, and to a solved space of 100,000 nodes.
func (b *bench) intake() {
	const nodes, burst = 100_000, 50_000
	d := b.serve()
	defer d.close()
	d.addBareStream()
	s, g := d.space(manual...), newGrowth(nodes)
	s.feed(g.next(nodes))
	s.solve()
	var stored, applied []float64
	for range b.runs {
		messages := lines(g.next(burst))
		publish := func(subject string) (seq uint64) {
			for _, message := range messages {
				seq = must(d.js.Publish(b.ctx, subject, message)).Sequence
			}
			return seq
		}
		stored = append(stored, 10*burst/timed(func() { publish("bare.store") }).Seconds())
		applied = append(applied, 10*burst/timed(func() { s.after.MinSeq = publish("embedd.events." + s.name); s.status() }).Seconds())
	}
	table("events a second, applied and placed", "merely stored", "share")
	row(median(applied), median(stored), median(applied)/median(stored))
}

func (b *bench) latency() {
	const nodes = 100_000
	d := b.serve()
	defer d.close()
	d.addBareStream()
	s := d.space(manual...)
	s.feed(newGrowth(nodes).next(nodes))
	s.solve()
	echo := must(nats.Connect(d.NATS))
	defer echo.Close()
	must(echo.Subscribe("bare.echo", func(m *nats.Msg) { _ = m.Respond(m.Data) }))
	check(echo.Flush())

	sent, query := 0, "embedd.query."+s.name+".coords"
	event := func() []byte {
		return fmt.Appendf(nil, `{"op":"edge","source":"late%d","target":"n%d"}`, sent, sent*37%nodes)
	}
	ask := func(subject string, request []byte) {
		if reply := must(d.nc.RequestWithContext(b.ctx, subject, request)); subject == query && !bytes.Contains(reply.Data, []byte(`"coords"`)) {
			check(errors.New(string(reply.Data)))
		}
	}
	// The kinds take turns, so that all meet the same machine.
	sample := func(kinds ...func()) [][]time.Duration {
		times := make([][]time.Duration, len(kinds))
		for range 5 * b.runs {
			for k, kind := range kinds {
				for range 100 {
					times[k] = append(times[k], timed(kind))
				}
			}
		}
		return times
	}
	through := func() {
		sent++
		seq := must(d.js.Publish(b.ctx, "embedd.events."+s.name, event())).Sequence
		ask(query, fmt.Appendf(nil, `{"ids":["late%d"],"min_seq":%d}`, sent, seq))
	}
	idle := sample(through, func() { must(d.js.Publish(b.ctx, "bare.store", event())) },
		func() { ask(query, []byte(`{"ids":["n7"]}`)) }, func() { ask("bare.echo", []byte(`{"ids":["n7"]}`)) })
	var during []time.Duration
	for len(during) < len(idle[0]) {
		must(s.Solve(b.ctx, api.SolveRequest{Fresh: true}))
		for s.status().Solving != nil {
			for range 20 {
				during = append(during, timed(through))
			}
		}
	}
	table("work", "time", "beside", "its time", "ratio")
	compare := func(what string, ours time.Duration, other string, theirs time.Duration) {
		row(what, ours, other, theirs, ratio(ours, theirs))
	}
	compare("one event, from publish until `coords` returns it: median", median(idle[0]), "a bare synced publish", median(idle[1]))
	compare("its 99th percentile during a re-solve", quantile(during, 0.99), "that when idle", quantile(idle[0], 0.99))
	compare("`coords` for one id: median", median(idle[2]), "a bare request and reply", median(idle[3]))
}
