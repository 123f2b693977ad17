package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// local times re-solves from their request until their snapshot has taken effect.
func (b *bench) local() {
	table("map", "new", "re-solve", "from scratch", "times quicker", "nodes that keep every bit")
	for _, size := range b.wanted("100000 nodes", "1000000 nodes", "100000 vectors", "1000000 vectors") {
		b.localAt(size)
	}
	for _, name := range b.wanted("mesh", "luxembourg_osm") {
		b.localDistances(name)
	}
	if len(b.wanted("in a row")) > 0 {
		table("200 re-solves, each after 0.1% new nodes", "of those, local", "quality", "of one solve")
		facebook := must(testbed.Open("facebook"))
		local, last, once := b.localInARow(facebook)
		row("facebook: label accuracy", local, last, once)
		local, last, once = b.localInARow(mesh(120))
		row("a mesh of 14,400 nodes: stress", local, last, once)
	}
}

// localAt takes a number of nodes of a growing graph, or of text-like vectors.
func (b *bench) localAt(size string) {
	var nodes, sent int
	var kind string
	must(fmt.Sscan(size, &nodes, &kind))
	d := b.serve()
	defer d.close()
	s, next, vector := d.space(manual...), newGrowth(nodes).next, textLikeSource()
	if kind == "vectors" {
		next = func(count int) (events []json.RawMessage) {
			for ; len(events) < count; sent++ {
				events = append(events, must(api.Event{Op: api.OpNode, ID: fmt.Sprint(sent), Vector: vector()}.MarshalJSON()))
			}
			return events
		}
	}
	for range 10 {
		s.feed(next(nodes / 10))
	}
	solve := func() time.Duration {
		time.Sleep(time.Second) // a solve leaves a core to recent events
		return timed(func() { s.solve() })
	}
	scratch := solve()
	for _, added := range []share{0.001, 0.01} {
		var times []time.Duration
		moved := 0
		for range b.runs {
			s.feed(next(int(float64(added) * float64(nodes))))
			times = append(times, solve())
			moved = max(moved, s.movedNodes())
		}
		row(size, added, median(times), scratch, ratio(scratch, median(times)), 1-share(moved)/share(nodes))
	}
}

// mesh returns a square of triangles.
func mesh(side int32) *testbed.Set {
	set := &testbed.Set{}
	for i := range side * side {
		set.Graph.Add(fmt.Sprint(i))
		for _, j := range []int32{i - 1, i - side, i - side - 1} {
			if j >= 0 && j%side <= i%side {
				set.Graph.SetEdge(i, j, graph.Edge{Weight: 1, Distance: 1})
			}
		}
	}
	set.Frozen, _ = set.Graph.Freeze()
	return set
}

// localDistances holds back random nodes of a graph, which then arrive one by one.
func (b *bench) localDistances(name string) {
	d := b.serve()
	defer d.close()
	set := mesh(250)
	if name != "mesh" {
		set = must(testbed.Open(name))
	}
	s, first := d.holdOut(set, anyNodes(set, 0.01, 1))
	s.status()
	time.Sleep(time.Second) // a solve leaves a core to recent events
	var next, fresh api.Snapshot
	again := timed(func() { next = s.solve() })
	moved := s.movedNodes()
	anew := timed(func() { fresh = *must(s.Solve(b.ctx, api.SolveRequest{Fresh: true, Wait: true})).Snapshot })
	about := fmt.Sprintf("%s, under `distances`: %d rounds for %d, and a distortion %s higher", name, next.Rounds, fresh.Rounds, text(excess(next.Distortion, fresh.Distortion)))
	row(about, share(0.01), again, anew, ratio(anew, again), 1-share(moved)/share(first.Nodes))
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

// localInARow returns how many of 200 small re-solves were local, the quality after them, and that of one solve.
func (b *bench) localInARow(set *testbed.Set) (local int, last, best float64) {
	const steps = 200
	d := b.serve()
	defer d.close()
	settings := slices.Concat(manual, []any{"preserve", preserve(set)})
	n, each := set.Graph.Nodes(), set.Graph.Nodes()/1000
	order, present, s := anyNodes(set, 1, 1), make([]bool, n), d.space(settings...)
	s.send(arrivals(set, order[:n-steps*each], present)...)
	s.solve()
	for late := range slices.Chunk(order[n-steps*each:], each) {
		if s.send(arrivals(set, late, present)...); s.solve().Local {
			local++
		}
	}
	once := d.space(settings...)
	once.send(arrivals(set, order, make([]bool, n))...)
	once.solve()
	return local, b.score(set, s.coords(set)), b.score(set, once.coords(set))
}
