// Package shapes makes seeded graphs of well-known kinds for tests and benchmarks, and measures
// them by brute force.
package shapes

import (
	"math"
	"strconv"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Link adds an edge of some length. It ignores loops, and a later edge replaces an earlier one.
type Link func(a, b int, distance float64)

// Build returns the graph of n nodes with the edges that fill links.
func Build(n int, fill func(link Link)) *graph.Frozen {
	var g graph.Graph
	for i := range n {
		g.Add(strconv.Itoa(i))
	}
	fill(func(a, b int, distance float64) {
		if a != b {
			g.SetEdge(int32(a), int32(b), graph.Edge{Weight: 1, Distance: distance})
		}
	})
	frozen, _ := g.Freeze()
	return frozen
}

// Tree links each node to a random earlier one, and adds some random edges.
func Tree(n, shortcuts int, seed uint64) *graph.Frozen {
	source := rng.New(seed)
	return Build(n, func(link Link) {
		for i := 1; i < n; i++ {
			link(i, source.IntN(i), 1)
		}
		for range shortcuts {
			link(source.IntN(n), source.IntN(n), 1)
		}
	})
}

// UniformTree draws one of all trees on n nodes, by a random walk (Aldous, 1990). It is deeper
// than a Tree.
func UniformTree(n int, seed uint64) *graph.Frozen {
	source := rng.New(seed)
	return Build(n, func(link Link) {
		for at, seen := 0, 1; seen < n; {
			next := min(source.IntN(n), seen)
			if next == seen {
				link(at, next, 1)
				seen++
			}
			at = next
		}
	})
}

// BalancedTree gives each inner node the same number of children.
func BalancedTree(n, children int) *graph.Frozen {
	return Build(n, func(link Link) {
		for i := 1; i < n; i++ {
			link(i, (i-1)/children, 1)
		}
	})
}

// SmallWorld is a ring whose nodes are linked to the next reach nodes. Each such edge brings a
// random shortcut with some chance (Newman and Watts, 1999).
func SmallWorld(n, reach int, chance float64, seed uint64) *graph.Frozen {
	source := rng.New(seed)
	return Build(n, func(link Link) {
		for i := range n {
			for step := 1; step <= reach; step++ {
				link(i, (i+step)%n, 1)
				if source.Float() < chance {
					link(i, source.IntN(n), 1)
				}
			}
		}
	})
}

// Rewired is a SmallWorld whose shortcuts replace edges of the ring (Watts and Strogatz, 1998).
// It may fall apart if reach is 1.
func Rewired(n, reach int, chance float64, seed uint64) *graph.Frozen {
	source := rng.New(seed)
	return Build(n, func(link Link) {
		for i := range n {
			for step := 1; step <= reach; step++ {
				to := (i + step) % n
				if source.Float() < chance {
					to = source.IntN(n)
				}
				link(i, to, 1)
			}
		}
	})
}

// Hubs links each node to some earlier ones, chosen by their degree (Barabási and Albert, 1999).
func Hubs(n, links int, seed uint64) *graph.Frozen {
	source, ends := rng.New(seed), []int{0}
	return Build(n, func(link Link) {
		for i := 1; i < n; i++ {
			earlier := len(ends)
			for range links {
				to := ends[source.IntN(earlier)]
				link(i, to, 1)
				ends = append(ends, i, to)
			}
		}
	})
}

// Communities has groups of equal size, with about three edges for each node inside them and few between.
func Communities(groups, size int, seed uint64) *graph.Frozen {
	source := rng.New(seed)
	member := func(group int) int { return group*size + source.IntN(size) }
	return Build(groups*size, func(link Link) {
		for i := range groups * size {
			link(i, max(i-1, i/size*size), 1)
			link(i, member(i/size), 1)
			link(i, member(i/size), 1)
		}
		for group := 1; group < groups; group++ {
			link(member(group), member(source.IntN(group)), 1)
			link(member(group), member(source.IntN(groups)), 1)
		}
	})
}

// Lattice is a mesh with the given sides. If it wraps, it is a torus.
func Lattice(wraps bool, sides ...int) *graph.Frozen {
	n := 1
	for _, side := range sides {
		n *= side
	}
	return Build(n, func(link Link) {
		stride := 1
		for _, side := range sides {
			for i := range n {
				if i/stride%side > 0 {
					link(i, i-stride, 1)
				} else if wraps {
					link(i, i+(side-1)*stride, 1)
				}
			}
			stride *= side
		}
	})
}

// Matrix links all pairs of some points, at their distances.
func Matrix(x []float32, dim int) *graph.Frozen {
	return Build(len(x)/dim, func(link Link) {
		for a := range len(x) / dim {
			for b := range a {
				link(a, b, points.Distance(points.Row(x, dim, a), points.Row(x, dim, b)))
			}
		}
	})
}

// PathLengths returns those between all pairs, by the Floyd-Warshall algorithm. Without a path
// the length is infinite.
func PathLengths(g *graph.Frozen) [][]float64 {
	lengths := make([][]float64, g.Nodes())
	for i := range lengths {
		row := make([]float64, g.Nodes())
		for j := range row {
			row[j] = math.Inf(1)
		}
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			row[g.To[k]] = min(row[g.To[k]], float64(g.DistanceAt(k)))
		}
		row[i] = 0
		lengths[i] = row
	}
	for via, onward := range lengths {
		for _, row := range lengths {
			for j, rest := range onward {
				row[j] = min(row[j], row[via]+rest)
			}
		}
	}
	return lengths
}

// Uneven returns a graph with whole lengths from 0 to longest, which float32 adds exactly. Its first
// three nodes are hubs, and its last ten are a path that is not linked to the rest.
func Uneven(n, longest int, seed uint64) *graph.Frozen {
	const hubs, apart = 3, 10
	source := rng.New(seed)
	return Build(n, func(link Link) {
		for i := 1; i < n-apart; i++ {
			link(i, source.IntN(i), float64(source.IntN(longest+1)))
			for hub := range hubs {
				link(i, hub, float64(1+source.IntN(longest)))
			}
		}
		for i := n - apart + 1; i < n; i++ {
			link(i, i-1, float64(1+source.IntN(longest)))
		}
	})
}
