package main

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// release gives the same work to this build and to the last release. Both run throughout and take
// turns, so that they meet the same machine.
func (b *bench) release() {
	const nodes, burst, vectors = 100_000, 20_000, 4000
	older := *b
	older.binary = must(testbed.BuildRelease(b.ctx, b.folder))
	sides := []*side{b.newSide(), older.newSide()}
	g := newGrowth(nodes)
	base, firstVectors := lines(g.next(nodes)), textLike(0, 5*vectors)
	for _, s := range sides {
		defer s.close()
		defer s.nc.Close()
		s.graph.publish(s.js, base)
		s.graph.solve()
		s.vectors.publish(s.js, firstVectors)
		s.vectors.solve()
	}
	for run := range 5 * b.runs {
		edges, more := lines(g.next(burst)), textLike((5+run)*vectors, vectors)
		for k := range sides {
			s := sides[(k+run)%2]
			s.times[0] = append(s.times[0], timed(func() { s.graph.publish(s.js, edges) })/(10*burst))
			s.times[1] = append(s.times[1], timed(func() { s.vectors.publish(s.js, more) })/vectors)
			time.Sleep(time.Second) // for what the daemon does in the background
			s.single(run)
		}
	}
	table("median time of", "this build", "the release", "ratio")
	for k, work := range []string{"an edge, in messages of 500", "a vector, in messages of 250", "one event, from publish until `coords` returns it", "`coords` for one id"} {
		ours, theirs := median(sides[0].times[k]), median(sides[1].times[k])
		row(work, ours, theirs, atMost(b, ratio(ours, theirs), 1))
	}
}

// side is one of the two daemons.
type side struct {
	*daemon
	nc             *nats.Conn
	js             jetstream.JetStream
	graph, vectors *space
	times          [4][]time.Duration // by row
}

func (b *bench) newSide() *side {
	d := b.serve()
	nc := must(nats.Connect(d.NATS))
	return &side{daemon: d, nc: nc, js: must(jetstream.New(nc)), graph: d.space(manual...), vectors: d.space(manual...)}
}

// single times events and queries one by one.
func (s *side) single(run int) {
	for k := range 200 {
		id := fmt.Sprint("late", run, "-", k)
		event := fmt.Appendf(nil, `{"op":"edge","source":%q,"target":"n%d"}`, id, 1+37*k)
		s.times[2] = append(s.times[2], timed(func() {
			askCoords(s.nc, s.graph.name, id, must(s.js.Publish(s.b.ctx, "embedd.events."+s.graph.name, event)).Sequence)
		}))
	}
	for range 200 {
		s.times[3] = append(s.times[3], timed(func() { askCoords(s.nc, s.graph.name, "n7", 0) }))
	}
}
