package snapshot

import (
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/topic"
)

const (
	// leastTopic is the size below which a group settles well enough from where it was placed.
	leastTopic = 32
	// largeTopic is the share of the nodes from which topics get rounds on the whole map.
	largeTopic = 0.02
	// topicFreedom lets a topic unfold under rising repulsion. With full freedom it would
	// dissolve, and its parts could leave the crowd on different sides.
	topicFreedom = 0.7
	// fastGrowth is the share of new nodes from which a topic has outgrown its layout.
	fastGrowth = 0.05
	// layoutGrowth is the factor by which a topic grows between two layouts of its own. So
	// one that arrives slowly costs only a few.
	layoutGrowth = 1.5
	// mostRecent bounds the share of the nodes that count as recent. Among more, a node's
	// neighbours would often be mostly recent by chance.
	mostRecent = 0.25
)

// growth is a growing topic: a group of recent nodes that are linked mostly to each other. Its first
// nodes were placed at whichever old ones they resembled, and drew the later ones after
// them. That leaves islands, which no refinement joins.
type growth struct {
	graph.Component
	old   int  // how many of its nodes the last snapshot has
	fresh bool // it is due for a layout of its own
}

// findTopics sets r.growth, and forgets the places of their nodes, which are then
// neither held nor turn the frame.
func (r *resolver) findTopics() {
	if r.Options.Distances { // stress ties every pair, so nothing is torn
		return
	}
	for _, c := range topic.Groups(r.Task.Graph, r.members(), nil) {
		size, old := len(c.Nodes), r.countOld(c.Nodes)
		t := growth{Component: c, old: old, fresh: growthStep(size) > growthStep(old)}
		if size < leastTopic || !t.fresh && float64(size-old) < fastGrowth*float64(size) {
			continue
		}
		r.growth = append(r.growth, t)
		for _, i := range c.Nodes {
			if r.known[i] {
				r.known[i], r.touched[i] = false, true
			}
		}
	}
}

// large reports whether some nodes of topics are worth work on the whole map.
func (r *resolver) large(nodes int) bool { return float64(nodes) >= largeTopic*float64(len(r.Slots)) }

// freedomFor returns that of a gentle re-solve in which some nodes of topics must unfold.
// Small topics have little to unfold.
func (r *resolver) freedomFor(nodes int) float64 {
	if r.large(nodes) {
		return topicFreedom
	}
	return 0
}

// settledInTopics counts the nodes of topics that had a shape in the last snapshot, which they
// may keep as they grow.
func (r *resolver) settledInTopics() (nodes int) {
	for _, t := range r.growth {
		if t.old >= len(t.Nodes)/2 {
			nodes += len(t.Nodes)
		}
	}
	return nodes
}

// growthStep returns how often a topic of some size has grown by layoutGrowth.
func growthStep(size int) float64 {
	return math.Floor(math.Log(float64(size)/leastTopic) / math.Log(layoutGrowth))
}

// members marks the nodes that may belong to topics.
func (r *resolver) members() []bool {
	member := topic.WithFollowers(r.Task.Graph, topic.Members(r.Task.Graph, r.recent()))
	for _, i := range r.Task.Pinned {
		member[i] = false
	}
	count := 0
	for _, in := range member {
		if in {
			count++
		}
	}
	if count > len(member)/2 { // that is the map itself, with no rest to hold
		clear(member)
	}
	return member
}

// countOld returns how many of some nodes the last snapshot has.
func (r *resolver) countOld(nodes []int32) (count int) {
	for _, i := range nodes {
		if !r.isNew(i) {
			count++
		}
	}
	return count
}

// recent marks the new nodes, and about those that came since the last try from scratch.
// Serial numbers give the order of arrival. A more stable map has fewer recent nodes.
func (r *resolver) recent() []bool {
	n := len(r.Slots)
	newest := int(min(r.next.sinceScratch/max(1, r.Stability), mostRecent) * float64(n))
	serials, recent := slices.Sorted(slices.Values(r.Serials)), make([]bool, n)
	for i := range int32(n) {
		recent[i] = r.isNew(i) || newest > 0 && r.Serials[i] >= serials[n-newest]
	}
	return recent
}
