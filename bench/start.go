package main

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// fromUMAP gives the daemon UMAP's layout of nine tenths of a set as starts, and then the last
// tenth without any.
func (b *bench) fromUMAP() {
	table("set", "figure", "embedd", "umap-learn")
	for _, name := range b.wanted("optdigits", "fashion") {
		const images = 10_000
		if name == "fashion" {
			b.startFromUMAP(must(testbed.OpenFashion()), images)
		} else {
			set := must(testbed.Open(name))
			b.startFromUMAP(set, len(set.Vectors))
		}
	}
}

// startFromUMAP measures on the first n nodes of a set.
func (b *bench) startFromUMAP(set *testbed.Set, n int) {
	known := n * 9 / 10
	peer, ok := b.peer("umap", job{"vectors": slices.Concat(set.Vectors[:n]...), "n": n, "train": known})
	if !ok {
		row(set.Name, peer.Missing)
		return
	}
	layout := peer.x[:2*known]
	started, later := vectorEvents(set, span(0, known)), vectorEvents(set, span(known, n))
	for i := range started {
		started[i].Start = points.Row(layout, 2, i)
	}
	recallOfKnown := testbed.Blobs{Vectors: set.Vectors[:known]}.RecallFrom(0)
	recallOfLater := testbed.Blobs{Vectors: set.Vectors[:n]}.RecallFrom(known)
	d := b.serve()
	defer d.close()
	s, unsolved := d.space(manual...), d.space(manual...)

	s.send(started...)
	s.solve()
	first := s.coords(set)[:2*known]
	row(set.Name, "the median node's move in the first snapshot", share(testbed.MedianMove(layout, first)), "")
	row("", "neighbour recall there", recallOfKnown(first), recallOfKnown(layout))

	unsolved.send(slices.Concat(started, later)...)
	s.send(later...)
	placed := s.coords(set)[:2*n]
	row("", "recall of new nodes, placed before that snapshot", recallOfLater(unsolved.coords(set)[:2*n]), recallOfLater(peer.x))
	row("", "and placed after it", recallOfLater(placed), "")

	s.solve()
	row("", "the move from UMAP's layout in the next snapshot", share(testbed.MedianMove(layout, s.coords(set))), "")
	must(s.Solve(b.ctx, api.SolveRequest{Request: s.after, Wait: true, Fresh: true}))
	fresh := s.coords(set)[:2*n]
	row("", "the radius after `solve --fresh`", points.Radius(fresh, 2), points.Radius(layout, 2))

	b.save("umap", set, peer.x)
	b.save("started", set, placed)
	b.save("started-fresh", set, fresh)
}
