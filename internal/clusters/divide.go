package clusters

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
)

const (
	// loyalty is the gain, as a share of its links, for which a node leaves its group.
	loyalty = 0.1
	// mostlyNew is the share of new nodes from which the old groups are no help.
	mostlyNew = 0.75
	// smallGraph is the number of edges up to which every cluster is looked at in every snapshot.
	smallGraph = 500_000
)

// division divides a graph into groups that differ little from some earlier ones: the whole graph
// into clusters, or one cluster into parts.
type division struct {
	g     louvain.Graph // with a mean weight of about 1
	scale float64       // as in package louvain
	// A new group needs minSize nodes, and an old one lasts down to keepSize.
	minSize, keepSize int
	// old has each node's earlier group, as a place in earlier, or None.
	old     []int32
	earlier []Group
	// due reports whether an earlier group has changed enough to be looked at. The others only take in nodes.
	due func(group int32) bool
	// late is nil, or marks the nodes that came after most of their group.
	late []bool
	// steady says that the graph is of vectors that turn over, and does not grow.
	steady bool

	label  []int32
	count  int
	volume float64 // of g
	topic  []bool  // by node
}

// run gives each node a compact label, or None where its group would be too small.
func (d *division) run(ctx context.Context) {
	d.topic = make([]bool, len(d.old))
	newcomers := 0
	for i, group := range d.old {
		if group == None || d.g.Volume[i] == 0 {
			d.old[i] = None
			newcomers++
		} else {
			d.topic[i] = d.earlier[group].topic
		}
	}
	if float64(newcomers) > mostlyNew*float64(len(d.old)) {
		d.afresh(ctx)
	} else {
		d.label, d.count = louvain.Extend(ctx, d.g, d.scale, d.old)
	}
	var loose []int32
	for i := range int32(len(d.old)) {
		if d.mayMove(i) {
			loose = append(loose, i)
		}
	}
	louvain.Move(ctx, d.g, d.scale, d.label, loose, d.mayMove, loyalty)
	d.count = louvain.Compact(d.label)
	d.split(ctx)
	if d.late != nil {
		d.carveTopics(ctx)
	}
	d.merge(ctx)
}

func (d *division) mayMove(i int32) bool { return d.old[i] == None || d.due(d.old[i]) }

// modularity returns the share of the weight that lies within groups, less what chance would
// put there. Nodes without a label are in tiny components, which are counted as groups.
func (d *division) modularity(ctx context.Context) float64 {
	var within, total float64
	volumes := make([]float64, d.count)
	pulls, _ := inside(ctx, d.g, d.label, d.label)
	for i, pull := range pulls {
		within += pull
		total += d.g.Volume[i]
		if l := d.label[i]; l != None {
			volumes[l] += d.g.Volume[i]
		}
	}
	for _, volume := range volumes {
		within -= d.scale * volume * volume
	}
	return within / max(total, 1)
}

// afresh ignores the old groups, and puts its own in their place. The steps that follow then
// leave nothing for the next snapshot to change in the same graph.
func (d *division) afresh(ctx context.Context) {
	d.label, d.count = louvain.Divide(ctx, d.g, d.scale)
	d.old, d.earlier, d.late, d.keepSize = slices.Clone(d.label), make([]Group, d.count), nil, d.minSize
	d.due = func(int32) bool { return d.g.Edges() <= smallGraph }
	d.steady = false
	clear(d.topic)
}

// split divides each group that is due as if it were new. merge undoes what is not clear enough.
func (d *division) split(ctx context.Context) {
	members := louvain.Members(d.label, d.count)
	places, pieces := louvain.Places(members, len(d.label)), make([][]int32, d.count)
	par.For(ctx, d.count, func(l int) {
		due := 0 // a few nodes may have come from a group that is due
		for _, i := range members[l] {
			if d.old[i] != None && d.due(d.old[i]) {
				due++
			}
		}
		if due > len(members[l])/10 && len(members[l]) > 1 {
			pieces[l], _ = louvain.Divide(ctx, d.g.Within(members[l], d.label, places), d.scale)
		}
	})
	for l, piece := range pieces {
		if piece == nil {
			continue
		}
		for place, i := range members[l] {
			d.label[i] = int32(d.count) + piece[place]
		}
		d.count += 1 + int(slices.Max(piece))
	}
	d.count = louvain.Compact(d.label)
}
