package clusters

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/louvain"
)

// descent relates some groups to the earlier ones, by the nodes that they share.
type descent struct {
	members [][]int32 // by label
	old     []int32   // by node: its earlier group, or None

	// By earlier group: how many of its nodes remain, the label that has most of those or None, and how many.
	remaining, successor, passed []int32
	// inherits has, by label, the earlier group whose id it takes, or None.
	inherits []int32
}

// descend gives each label the id of the largest earlier group that has mostly gone there.
func descend(label []int32, count int, old []int32, earlier int) *descent {
	d := &descent{
		members: louvain.Members(label, count), old: old, inherits: slices.Repeat([]int32{None}, count),
		remaining: make([]int32, earlier), successor: make([]int32, earlier), passed: make([]int32, earlier),
	}
	went := louvain.NewTally(count)
	for group, nodes := range louvain.Members(old, earlier) {
		for _, i := range nodes {
			if label[i] != None {
				went.Add(label[i], 1)
			}
		}
		l, passed := went.Most()
		went.Reset()
		d.remaining[group], d.successor[group], d.passed[group] = int32(len(nodes)), l, int32(passed)
		if l != None && (d.inherits[l] == None || d.passed[group] > d.passed[d.inherits[l]]) {
			d.inherits[l] = int32(group)
		}
	}
	return d
}

// changes tells what became of the earlier clusters. ids has those of the labels. An earlier
// cluster of which fewer than fewest nodes remain cannot be said to merge.
func (d *descent) changes(earlier []Group, ids []int, arrival []int32, fewest int) *api.ClusterChanges {
	c := &api.ClusterChanges{Count: len(ids), Born: []int{}, Gone: []int{}, Merged: []api.ClusterMerge{}, Split: []api.ClusterSplit{}}
	absorbed, offshoots := make([][]int, len(ids)), make([][]int, len(earlier))
	origins := louvain.NewTally(len(earlier))
	for l, inherited := range d.inherits {
		if inherited != None {
			continue
		}
		if parent := d.splitFrom(int32(l), arrival, origins); parent != None {
			offshoots[parent] = append(offshoots[parent], ids[l])
		} else {
			c.Born = append(c.Born, ids[l])
		}
	}
	for group, g := range earlier {
		l := d.successor[group]
		if offshoots[group] != nil {
			c.Split = append(c.Split, api.ClusterSplit{From: g.ID, Into: append([]int{ids[l]}, offshoots[group]...)})
		}
		switch {
		case g.Parent != None || l != None && d.inherits[l] == int32(group):
		case l != None && int(d.passed[group]) >= fewest && 2*d.passed[group] >= d.remaining[group]:
			absorbed[l] = append(absorbed[l], g.ID)
		default:
			c.Gone = append(c.Gone, g.ID)
		}
	}
	for l, from := range absorbed {
		if from != nil {
			c.Merged = append(c.Merged, api.ClusterMerge{From: append([]int{ids[l]}, from...), Into: ids[l]})
		}
	}
	slices.Sort(c.Born)
	return c
}

// splitFrom returns the earlier group that a new one came out of, or None if it was born. That
// is so if most of its nodes are new to all groups, or if nearly all arrived after the nodes
// that they leave: a topic that trickles in has to lodge somewhere at first.
func (d *descent) splitFrom(l int32, arrival []int32, origins *louvain.Tally) int32 {
	const nearlyAll = 0.8
	members, lodged := d.members[l], 0
	for _, i := range members {
		if d.old[i] != None {
			origins.Add(d.old[i], 1)
			lodged++
		}
	}
	parent, _ := origins.Most()
	origins.Reset()
	if 2*lodged <= len(members) {
		return None
	}
	usual, later := medianArrival(d.members[d.successor[parent]], arrival), 0
	for _, i := range members {
		if arrival[i] > usual {
			later++
		}
	}
	if float64(later) >= nearlyAll*float64(len(members)) {
		return None
	}
	return parent
}

// medianArrival is that of a sample of some nodes, of which there must be one.
func medianArrival(nodes, arrival []int32) int32 {
	var versions []int32
	for _, i := range spread(nodes, 255) {
		versions = append(versions, arrival[i])
	}
	slices.Sort(versions)
	return versions[(len(versions)-1)/2]
}

// spread returns up to count evenly spaced elements.
func spread(nodes []int32, count int) []int32 {
	if len(nodes) <= count {
		return nodes
	}
	sample := make([]int32, count)
	for k := range sample {
		sample[k] = nodes[k*len(nodes)/count]
	}
	return sample
}
