// Package allpaths finds the lengths of the shortest paths between all pairs of nodes.
//
// It searches from 64 sources at once, one in each lane of a vector, and corrects lengths until none
// falls (after Yanagisawa, "A multi-source label-correcting algorithm for the all-pairs shortest paths
// problem", 2010). The sources lie close together, so one order of the nodes nearly suits them all, and
// a node is visited only a few times. A graph that has many edges and few hops is searched by bits instead.
package allpaths

import (
	"context"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

const width = kernel.PathLanes

// Visit calls visit once for each node of a connected graph, with the lengths to all nodes. They are
// those of graph.Paths, to the bit. Calls run side by side, and the row is valid during one. It stops
// early if ctx ends.
func Visit(ctx context.Context, g *graph.Frozen, visit func(source int32, row []float32)) {
	order, searches := localOrder(g), par.Pool[*search]{New: func() *search { return newSearch(g) }}
	par.Ranges(ctx, len(order), width, func(lo, hi int) {
		if ctx.Err() != nil {
			return
		}
		s := searches.Get()
		defer searches.Put(s)
		s.run(order[lo:hi])
		for lane, source := range order[lo:hi] {
			if lane%kernel.Lanes == 0 {
				kernel.LanesToRows(s.rows, s.table, lane)
			}
			visit(source, s.rows[lane%kernel.Lanes*len(order):][:len(order)])
		}
	})
}

// Bound returns a length that no shortest path of a connected graph exceeds: twice the longest from a node
// about halfway between two far ends.
func Bound(g *graph.Frozen) float32 {
	paths := g.Paths()
	reached, _ := paths.From(0, 0)
	reached, lengths := paths.From(reached[len(reached)-1], 0)
	toEnds := slices.Clone(lengths)
	_, lengths = paths.From(reached[len(reached)-1], 0)
	for i, length := range lengths {
		toEnds[i] = max(toEnds[i], length)
	}
	_, lengths = paths.From(int32(slices.Index(toEnds, slices.Min(toEnds))), 0)
	return 2 * slices.Max(lengths)
}

// localOrder lists the nodes so that most runs of width lie close together.
func localOrder(g *graph.Frozen) []int32 {
	const reach = 8 * width // the nodes around a seed among which the rest of its run is sought
	order, taken, paths := make([]int32, 0, g.Nodes()), make([]bool, g.Nodes()), g.Paths()
	sweep, _ := paths.From(0, 0)
	for _, seed := range slices.Backward(slices.Clone(sweep)) {
		if taken[seed] {
			continue
		}
		near, _ := paths.From(seed, reach)
		for _, i := range near {
			if taken[i] {
				continue
			}
			if taken[i], order = true, append(order, i); len(order)%width == 0 {
				break
			}
		}
	}
	return order
}

// search is the memory for one run of sources.
type search struct {
	g     *graph.Frozen
	paths *graph.Paths
	table []kernel.PathRow
	stale []bool    // by node: a neighbour's row has fallen since its last visit
	ones  []float32 // the lengths of a node's edges, where the graph has none
	rows  []float32
}

func newSearch(g *graph.Frozen) *search {
	n, degree := g.Nodes(), 0
	for i := range n {
		degree = max(degree, g.Start[i+1]-g.Start[i])
	}
	return &search{
		g: g, paths: g.Paths(), table: make([]kernel.PathRow, n), stale: make([]bool, n),
		ones: slices.Repeat([]float32{1}, degree), rows: make([]float32, kernel.Lanes*n),
	}
}

var unreached = kernel.PathRow(slices.Repeat([]float32{1e36}, width))

// run fills the table with the lengths from some sources.
func (s *search) run(sources []int32) {
	order, lengths := s.paths.From(sources[0], 0)
	if s.g.Distance == nil && int(lengths[order[len(order)-1]]) <= min(fewLevels, len(s.g.To)/len(order)) {
		s.byLevels(sources)
		return
	}
	for i := range s.table {
		s.table[i], s.stale[i] = unreached, true
	}
	for lane, i := range sources {
		s.table[i][lane] = 0
	}
	// The nodes around the sources are settled first, or each correction there would spread through all others.
	for size := 2 * width; size < len(order)/2; size *= 4 {
		s.settle(order[:size])
	}
	s.settle(order)
}

// settle sweeps some nodes, forth and back, until no row falls.
func (s *search) settle(order []int32) {
	for back := false; s.sweep(order, back); {
		back = !back
	}
}

// sweep visits the stale ones of some nodes, and reports whether any row fell.
func (s *search) sweep(order []int32, back bool) (fell bool) {
	g, stale := s.g, s.stale
	for k, i := range order {
		if back {
			i = order[len(order)-1-k]
		}
		if !stale[i] {
			continue
		}
		stale[i] = false
		to, lengths := g.To[g.Start[i]:g.Start[i+1]], s.ones
		if g.Distance != nil {
			lengths = g.Distance[g.Start[i]:]
		}
		if kernel.Relax(s.table, i, to, lengths) {
			fell = true
			for _, j := range to {
				stale[j] = true
			}
		}
	}
	return fell
}
