package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// local times re-solves from their request until their snapshot has taken effect.
func (b *bench) local() {
	table("nodes", "new", "re-solve", "from scratch", "times quicker", "nodes that keep every bit")
	for _, size := range b.wanted("100000 nodes", "1000000 nodes") {
		var nodes int
		must(fmt.Sscan(size, &nodes))
		b.localAt(nodes)
	}
	if len(b.wanted("in a row")) > 0 {
		b.localInARow()
	}
}

func (b *bench) localAt(nodes int) {
	d := b.serve()
	defer d.close()
	s, g := d.space(manual...), newGrowth(nodes)
	for range 10 {
		s.feed(g.next(nodes / 10))
	}
	solve := func() time.Duration {
		time.Sleep(time.Second) // a solve leaves a core to recent events
		return timed(func() { s.solve() })
	}
	scratch := solve()
	for _, step := range []struct {
		share share
		goal  float64
	}{{0.001, 30}, {0.01, 10}} {
		var times []time.Duration
		moved := 0
		for range b.runs {
			s.feed(g.next(int(float64(step.share) * float64(nodes))))
			times = append(times, solve())
			moved = max(moved, s.movedNodes())
		}
		row(nodes, step.share, median(times), scratch, atLeast(b, ratio(scratch, median(times)), step.goal), atLeast(b, 1-share(moved)/share(nodes), 0.9))
	}
}

// movedNodes counts those of the version before that the last one has moved.
func (s *space) movedNodes() (count int) {
	for req, more := (api.DiffRequest{All: true, Limit: api.MaxPage}), true; more; more = req.Cursor != "" {
		page := must(s.Diff(s.b.ctx, req))
		count += len(slices.DeleteFunc(page.Nodes, func(m api.Move) bool { return m.From == nil }))
		req.Cursor = page.Next
	}
	return count
}

func (b *bench) localInARow() {
	const steps = 200
	d := b.serve()
	defer d.close()
	set := must(testbed.Open("facebook"))
	n, each := set.Graph.Nodes(), set.Graph.Nodes()/1000
	order, present, s := anyNodes(set, 1, 1), make([]bool, n), d.space(manual...)
	s.send(arrivals(set, order[:n-steps*each], present)...)
	s.solve()
	local := 0
	for late := range slices.Chunk(order[n-steps*each:], each) {
		if s.send(arrivals(set, late, present)...); s.solve().Local {
			local++
		}
	}
	once := d.space(manual...)
	once.send(arrivals(set, order, make([]bool, n))...)
	once.solve()
	best := b.score(set, once.coords(set))
	table("facebook", "of those, local", "label accuracy", "of one solve")
	row("200 re-solves, each after 0.1% new nodes", local, atLeast(b, b.score(set, s.coords(set)), best-0.01), best)
}
