package load

import (
	"github.com/embedd/embedd/internal/clusters"
)

// takeClusters gives the map its clusters, and each node its own and its novelty.
func (g *Graph) takeClusters(set *clusters.Set) {
	nodes := g.Map.Nodes
	heads := make([]clusters.Head, len(set.Groups))
	for i, group := range set.Finest {
		nodes[i].Cluster, nodes[i].Part = set.IDs(group)
		if share, ok := set.Novelty[i].Share(); ok {
			nodes[i].Novelty = &share
		}
		if group != clusters.None {
			heads[group].Members++
			heads[group].Some = nodes[i].ID
		}
	}
	g.Map.Clusters = set.List(heads, func(row int32) string { return nodes[row].ID })
}
