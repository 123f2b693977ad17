// Package topic finds the topics that grow in a graph: groups of recent nodes that are linked
// mostly to each other. The map lays such a group out by itself, and the clusters set it apart.
package topic

import (
	"context"

	"github.com/embedd/embedd/graph"
)

// Share returns that of the nodes which are marked.
func Share(marked []bool) float64 {
	count := 0
	for _, in := range marked {
		if in {
			count++
		}
	}
	return float64(count) / float64(len(marked))
}

// Members marks those of the recent nodes that may belong to topics. chance is the share of all nodes that are recent.
func Members(g *graph.Frozen, recent []bool, chance float64) []bool {
	// A node must be halfway from what chance gives it to having only recent neighbours.
	member := drawnTo(g, recent, recent, (1+chance)/2)
	for range 2 { // each pass drops those that leaned on the ones dropped before
		member = drawnTo(g, member, member, 0.5)
	}
	return member
}

// WithFollowers returns the members, with the other nodes whose neighbourhood they have become.
func WithFollowers(g *graph.Frozen, member []bool) []bool {
	near := make([]bool, len(member))
	for i, in := range member {
		if in {
			for _, j := range g.To[g.Start[i]:g.Start[i+1]] {
				near[j] = true
			}
		}
	}
	return drawnTo(g, member, near, 0.5)
}

// drawnTo marks those of the eligible nodes that have more than a share of their pull toward a group.
func drawnTo(g *graph.Frozen, group, eligible []bool, share float64) []bool {
	drawn := make([]bool, len(group))
	for i := range drawn {
		if !eligible[i] {
			continue
		}
		var inside, all float64
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			weight := float64(max(g.WeightAt(k), 0))
			all += weight
			if group[g.To[k]] {
				inside += weight
			}
		}
		drawn[i] = inside > share*all
	}
	return drawn
}

// Groups returns the components that the members have among themselves, with the nodes' numbers in g.
// If label is not nil, only edges between nodes with the same label count.
func Groups(ctx context.Context, g *graph.Frozen, member []bool, label []int32) []graph.Component {
	var nodes []int32
	for i, in := range member {
		if in {
			nodes = append(nodes, int32(i))
		}
	}
	parts := g.Subgraph(ctx, nodes, func(i int32, k int) bool { return label == nil || label[i] == label[g.To[k]] }).Components(ctx)
	for _, c := range parts {
		for k, i := range c.Nodes {
			c.Nodes[k] = nodes[i]
		}
	}
	return parts
}
