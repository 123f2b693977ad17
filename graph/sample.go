package graph

import (
	"iter"

	"github.com/embedd/embedd/internal/kernel"
)

// Sample is Neighbors for at most limit of a node's neighbours, evenly spaced among all. A phase
// from 0 up to 1 says where in the first space they begin. Its time hardly depends on the degree.
func (g *Graph) Sample(slot int32, limit int, phase float64) iter.Seq2[int32, Edge] {
	return func(yield func(int32, Edge) bool) {
		links := g.links.At(slot)
		degree, u := links.size(), g.unitOf(slot, unitEdges)
		count, offset := min(limit, degree), int(phase*float64(degree))
		run, nextRun, passed := links.run, 0, 0
		// A batch's edges are fetched together, so that the waits for memory overlap.
		var batch [32]link
		for first := 0; first < count; first += len(batch) {
			some := batch[:min(len(batch), count-first)]
			for k := range some {
				place := first + k
				if count < degree {
					place = int((int64(place)*int64(degree) + int64(offset)) / int64(count))
				}
				for place-passed >= len(run) {
					passed += len(run)
					run = links.hub.runs[nextRun]
					nextRun++
				}
				some[k] = run[place-passed]
			}
			for _, l := range some {
				kernel.Prefetch(g.edges.One(l.edge))
			}
			for _, l := range some {
				if !yield(l.to, g.edgeAt(l.edge, u)) {
					return
				}
			}
		}
	}
}
