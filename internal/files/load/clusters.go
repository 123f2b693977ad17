package load

import (
	"context"

	"github.com/embedd/embedd/internal/clusters"
)

// findClusters gives the map its clusters, as a daemon's first snapshot would have them.
func (g *Graph) findClusters(ctx context.Context, in clusters.Input) error {
	nodes := g.Map.Nodes
	in.Attrs = func(i int32) string { return string(nodes[i].Attrs) }
	found, err := clusters.Find(ctx, in)
	if err != nil {
		return err
	}
	set := found.Set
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
	return nil
}
