package walks

import (
	"slices"

	"github.com/embedd/embedd/graph"
)

// Link is one of a node's edges.
type Link struct {
	To     int32
	Weight float64
	Time   int64 // in microseconds
}

// Graph is what walks read. Its nodes are numbered below Slots; an unused number has no links.
type Graph interface {
	Slots() int
	// Degree may be too high, since it only shares out the work.
	Degree(node int32) int
	// Link returns that from a to b, whatever its weight, if there is one.
	Link(a, b int32) (Link, bool)
	// Sample appends at most limit of a node's links, as [graph.Graph.Sample] picks them.
	Sample(dst []Link, node int32, limit int, phase float64) []Link
	// Prefetch announces that the links of some nodes will soon be read.
	Prefetch(nodes []int32)
}

// Live is a changing graph, or a view of one, as a Graph.
type Live struct{ *graph.Graph }

// Link implements Graph.
func (g Live) Link(a, b int32) (Link, bool) {
	e, ok := g.Edge(a, b)
	return Link{To: b, Weight: e.Weight, Time: e.Time}, ok
}

// Sample implements Graph.
func (g Live) Sample(dst []Link, node int32, limit int, phase float64) []Link {
	for to, e := range g.Graph.Sample(node, limit, phase) {
		dst = append(dst, Link{To: to, Weight: e.Weight, Time: e.Time})
	}
	return dst
}

// Frozen is a frozen graph as a Graph. All its links have the time 0.
type Frozen struct{ *graph.Frozen }

// Slots implements Graph.
func (g Frozen) Slots() int { return g.Nodes() }

// Degree implements Graph.
func (g Frozen) Degree(node int32) int { return g.Start[node+1] - g.Start[node] }

// Link implements Graph.
func (g Frozen) Link(a, b int32) (Link, bool) {
	from, to := a, b
	if g.Degree(a) > g.Degree(b) {
		from, to = b, a
	}
	k := slices.Index(g.To[g.Start[from]:g.Start[from+1]], to)
	if k < 0 {
		return Link{}, false
	}
	return Link{To: b, Weight: float64(g.WeightAt(g.Start[from] + k))}, true
}

// Sample implements Graph.
func (g Frozen) Sample(dst []Link, node int32, limit int, phase float64) []Link {
	degree := int64(g.Degree(node))
	count, offset := min(int64(limit), degree), int64(phase*float64(degree))
	for place := range count {
		k := g.Start[node] + int((place*degree+offset)/count)
		dst = append(dst, Link{To: g.To[k], Weight: float64(g.WeightAt(k))})
	}
	return dst
}

// Prefetch implements Graph.
func (Frozen) Prefetch([]int32) {}
