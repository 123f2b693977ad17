package clusters

import (
	"context"

	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/topic"
)

// topicCut is the greatest share of a new topic's links that may lead out of it. It stays apart
// until a larger share, topicMerge, leads into one other group.
const topicCut, topicMerge = 0.2, 0.3

// carveTopics makes a group of each run of late nodes that are linked mostly to each other.
// Modularity alone cannot see those: beside a large graph, a few links outweigh a small group.
func (d *division) carveTopics(ctx context.Context) {
	for _, group := range topic.Groups(ctx, d.g.Frozen, topic.Members(d.g.Frozen, d.late, topic.Share(d.late)), d.label) {
		nodes := group.Nodes
		if len(nodes) < d.minSize {
			continue
		}
		host, own := d.label[nodes[0]], int32(d.count)
		d.relabel(nodes, own)
		if d.cutShare(nodes) > topicCut {
			d.relabel(nodes, host)
			continue
		}
		d.count++
		for _, i := range nodes {
			d.topic[i], d.old[i] = true, None
		}
	}
	d.count = louvain.Compact(d.label)
}

func (d *division) relabel(nodes []int32, label int32) {
	for _, i := range nodes {
		d.label[i] = label
	}
}

// cutShare returns the share of a group's links that lead to nodes which are not late, or not its own.
func (d *division) cutShare(nodes []int32) float64 {
	var cut, volume float64
	for _, i := range nodes {
		volume += d.g.Volume[i]
		for k := d.g.Start[i]; k < d.g.Start[i+1]; k++ {
			if d.label[d.g.To[k]] != d.label[i] {
				cut += float64(d.g.WeightAt(k))
			}
		}
	}
	return cut / volume
}
