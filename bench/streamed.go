package main

import (
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// shuffledEdges returns the distinct edges of a set in random order.
func shuffledEdges(set *testbed.Set, seed uint64) (events []api.Event) {
	source := rng.New(seed)
	for a := range set.Graph.All() {
		for to := range set.Graph.Neighbors(a, a) {
			events = append(events, edge(set.Graph.ID(a), set.Graph.ID(to)))
			last, other := len(events)-1, source.IntN(len(events))
			events[last], events[other] = events[other], events[last]
		}
	}
	return events
}

// streamed leaves every re-solve to the daemon's defaults. It sends one edge per
// message, slowly enough for some twenty of them on the way.
func (b *bench) streamed() {
	d := b.serve()
	defer d.close()
	table("graph", "measure", "snapshots", "frames", "one-shot", "streamed", "worse by")
	for _, name := range b.wanted("cora", "facebook", "1138_bus", "3elt") {
		set := must(testbed.Open(name))
		s, events := d.space("preserve", preserve(set)), shuffledEdges(set, 1)
		watcher := must(s.WatchSnapshots(b.ctx, client.WatchOptions{}))
		gap, started := max(50*time.Second/time.Duration(len(events)), 600*time.Microsecond), time.Now()
		for k, e := range events {
			time.Sleep(time.Until(started.Add(time.Duration(k) * gap)))
			s.send(e)
		}
		// The last changes may be too few for a trigger; this spares the wait for the timer.
		last, onTheWay := s.solve(), 0
		for must(watcher.Next(b.ctx)).Seq < s.after.MinSeq {
			onTheWay++
		}
		watcher.Stop()
		once, live := b.embed(set, "--preserve", preserve(set)).x, s.coords(set)
		b.save("one-shot", set, once)
		b.save("streamed", set, live)
		batch, stream := b.score(set, once), b.score(set, live)
		if set.Labels != nil {
			row(name, "label accuracy", onTheWay, last.Frame, batch, stream, fmt.Sprintf("%.3f", batch-stream))
		} else {
			row(name, "stress", onTheWay, last.Frame, batch, stream, excess(stream, batch))
		}
	}
}

// stability grows each graph in ten steps, under several values of the setting.
func (b *bench) stability() {
	d := b.serve()
	defer d.close()
	names := b.wanted("cora", "facebook")
	headers := []string{"stability"}
	for _, name := range names {
		headers = append(headers, name+": movement", "distortion", "label accuracy")
	}
	table(headers...)
	for _, stability := range []float64{0, 0.3, 1, 3, 10, 30} {
		cells := []any{stability}
		for _, name := range names {
			set := must(testbed.Open(name))
			s, events := d.space(append(manual, "stability", stability)...), shuffledEdges(set, 1)
			sent := len(events) / 2
			s.send(events[:sent]...)
			last, moves := s.solve(), []float64(nil)
			for step := 1; step <= 10; step++ {
				end := len(events) * (10 + step) / 20
				s.send(events[sent:end]...)
				last, sent = s.solve(), end
				moves = append(moves, last.Moved.Median)
			}
			cells = append(cells, share(mean(moves)), last.Distortion, b.score(set, s.coords(set)))
		}
		row(cells...)
	}
}
