package main

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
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
	recallOfKnown := b.recallOnMap(set.Vectors[:known], span(0, known))
	recallOfLater := b.recallOnMap(set.Vectors[:n], span(known, n))
	d := b.serve()
	defer d.close()
	s, unsolved := d.space(manual...), d.space(manual...)

	s.send(started...)
	s.solve()
	first := s.coords(set)[:2*known]
	row(set.Name, "the median node's move in the first snapshot", atMost(b, medianMove(layout, first), 0.1), "")
	row("", "neighbour recall there", atLeast(b, recallOfKnown(first), recallOfKnown(layout)), recallOfKnown(layout))

	unsolved.send(slices.Concat(started, later)...)
	s.send(later...)
	placed := s.coords(set)[:2*n]
	row("", "recall of new nodes, placed before that snapshot", recallOfLater(unsolved.coords(set)[:2*n]), recallOfLater(peer.x))
	row("", "and placed after it", recallOfLater(placed), "")

	s.solve()
	row("", "the move from UMAP's layout in the next snapshot", medianMove(layout, s.coords(set)), "")
	must(s.Solve(b.ctx, api.SolveRequest{Request: s.after, Wait: true, Fresh: true}))
	fresh := s.coords(set)[:2*n]
	row("", "the radius after `solve --fresh`", points.Radius(fresh, 2), points.Radius(layout, 2))

	b.save("umap", set, peer.x)
	b.save("started", set, placed)
	b.save("started-fresh", set, fresh)
}

// medianMove returns how far the median node of a map lies from its place in another, over the first's radius.
func medianMove(from, to []float32) share {
	moves := make([]float64, len(from)/2)
	for i := range moves {
		moves[i] = points.Distance(points.Row(from, 2, i), points.Row(to, 2, i))
	}
	return share(median(moves) / points.Radius(from, 2))
}

// recallOnMap returns a measure of maps: the share of a node's 15 nearest vectors that are among
// its 15 nearest on the map, over up to 1,000 of some nodes.
func (b *bench) recallOnMap(vectors [][]float32, judged []int32) func(x []float32) float64 {
	const k = 15
	count := min(len(judged), 1000)
	nearest := func(sample int, distance func(i, j int32) float64) []int32 {
		i, order, apart := judged[sample*len(judged)/count], span(0, len(vectors)), make([]float64, len(vectors))
		for _, j := range order {
			apart[j] = distance(i, j)
		}
		order = slices.Delete(order, int(i), int(i)+1)
		slices.SortFunc(order, func(p, q int32) int { return cmp.Compare(apart[p], apart[q]) })
		return slices.Clone(order[:k])
	}
	truth := make([][]int32, count)
	par.For(b.ctx, count, func(sample int) {
		truth[sample] = nearest(sample, func(i, j int32) float64 { return kernel.Apart(vectors[i], vectors[j], 1, 1) })
	})
	return func(x []float32) float64 {
		onMap := func(i, j int32) float64 { return points.Squared(points.Row(x, 2, i), points.Row(x, 2, j)) }
		return par.Sum(b.ctx, count, 1, func(sample, _ int) (found float64) {
			for _, j := range nearest(sample, onMap) {
				if slices.Contains(truth[sample], j) {
					found++
				}
			}
			return found
		}) / float64(count*k)
	}
}
