package clusters

import (
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/louvain"
)

// nearlyAll is the share of a group that must have come late for it to be a new topic.
const nearlyAll = 0.8

// descent relates some groups to the earlier ones, by the nodes that they share or that were recognised.
type descent struct {
	members [][]int32 // by label
	old     []int32   // by node: its earlier group, or None

	// By earlier group: how many of its nodes remain, the label that has most of those or None, and how many.
	remaining, successor, passed []int32
	// inherits has, by label, the earlier group whose id it takes, or None.
	inherits []int32
}

// descend gives each label the id of the largest earlier group that has mostly gone there. The
// last few nodes of a cluster do not hand its id to another topic that has taken them in.
func (f *finder) descend(label []int32, count int, old []int32) *descent {
	earlier := len(f.earlier)
	d := &descent{
		members: louvain.Members(label, count), old: old, inherits: slices.Repeat([]int32{None}, count),
		remaining: make([]int32, earlier), successor: slices.Repeat([]int32{None}, earlier), passed: make([]int32, earlier),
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
		if l == None || !f.recognised[group] && 4*len(nodes) < f.earlier[group].size && 4*int(passed) < len(d.members[l]) {
			continue
		}
		d.remaining[group], d.successor[group], d.passed[group] = int32(len(nodes)), l, int32(passed)
		if d.inherits[l] == None || d.passed[group] > d.passed[d.inherits[l]] {
			d.inherits[l] = int32(group)
		}
	}
	return d
}

// changes tells what became of the clusters of the snapshot before, from which d descends, and notes in
// the set where each is from. ids has those of the labels.
func (f *finder) changes(d *descent, ids []int) *api.ClusterChanges {
	c := noChanges(len(ids))
	absorbed, offshoots := make([][]int, len(ids)), make([][]int, len(f.earlier))
	origins, known := louvain.NewTally(len(f.earlier)), 0
	for _, count := range d.remaining {
		known += int(count)
	}
	for l, id := range ids {
		place, isOld := f.places[id]
		g := &f.set.Groups[f.set.Find(id)]
		if isOld {
			g.From = f.earlier[place].From
		}
		if isOld && int(place) < f.living {
			continue
		}
		parent := d.origin(int32(l), f.set.arrival, known, origins)
		if parent != None && !isOld {
			g.From = f.earlier[parent].ID
		}
		switch {
		case parent != None && int(parent) < f.living && d.successor[parent] != int32(l):
			offshoots[parent] = append(offshoots[parent], id)
		case parent != None || isOld:
			c.Back = append(c.Back, id)
		default:
			c.Born = append(c.Born, id)
		}
	}
	_, fewest := f.sizes() // with fewer nodes left, a cluster cannot be said to merge
	for group, g := range f.earlier[:f.living] {
		l := d.successor[group]
		if offshoots[group] != nil {
			c.Split = append(c.Split, api.ClusterSplit{From: g.ID, Into: append([]int{ids[l]}, offshoots[group]...)})
		}
		switch {
		case g.Parent != None || f.set.Find(g.ID) != None:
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
	slices.Sort(c.Back)
	return c
}

// origin returns the earlier group that a new one came out of, or None if its content is new. That is
// so if earlier groups account for far less of it than of the other nodes, of which they account for known,
// or if nearly all arrived after the nodes that they leave: a topic that trickles in has to lodge somewhere at first.
func (d *descent) origin(l int32, arrival []int32, known int, origins *louvain.Tally) int32 {
	members, lodged := d.members[l], 0
	for _, i := range members {
		if d.old[i] != None && d.successor[d.old[i]] != None {
			origins.Add(d.old[i], 1)
			lodged++
		}
	}
	parent, _ := origins.Most()
	origins.Reset()
	size := float64(len(members))
	if usual := float64(known-lodged) / max(1, float64(len(d.old))-size); float64(lodged) <= usual*size/2 {
		return None
	}
	usual, later := medianArrival(d.members[d.successor[parent]], arrival), 0.0
	for _, i := range members {
		if arrival[i] > usual {
			later++
		}
	}
	// By chance half come later, give or take half the root of their number.
	if later >= min(size, max(nearlyAll*size, size/2+1.5*math.Sqrt(size))) {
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
