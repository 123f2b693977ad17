package snapshot

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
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
func (r *resolver) findTopics(ctx context.Context) {
	if r.Options.Distances { // stress ties every pair, so nothing is torn
		return
	}
	search := topicSearch{graph: r.Task.Graph, recent: r.recent(), isNew: r.isNew, pinned: r.Task.Pinned, least: leastTopic, nodes: len(r.Slots)}
	search.chance = topic.Share(search.recent)
	r.growth = search.growing(ctx)
	for _, t := range r.growth {
		for _, i := range t.Nodes {
			if r.known[i] {
				r.known[i], r.touched[i] = false, true
			}
		}
	}
}

// topicSearch looks for growing topics in a graph, or in a region that has all their edges.
type topicSearch struct {
	graph  *graph.Frozen
	recent []bool
	isNew  func(node int32) bool
	pinned []int32
	least  int // the size of a topic
	// The whole graph has this many nodes, of which this share is recent.
	nodes  int
	chance float64
}

func (s topicSearch) growing(ctx context.Context) (topics []growth) {
	member := topic.WithFollowers(s.graph, topic.Members(s.graph, s.recent, s.chance))
	for _, i := range s.pinned {
		member[i] = false
	}
	if len(rowsOf(member)) > s.nodes/2 { // that is the map itself, with no rest to hold
		return nil
	}
	for _, c := range topic.Groups(ctx, s.graph, member, nil) {
		size, old := len(c.Nodes), len(slices.DeleteFunc(slices.Clone(c.Nodes), s.isNew))
		t := growth{Component: c, old: old, fresh: growthStep(size) > growthStep(old)}
		if size >= s.least && (old < s.least || t.fresh || float64(size-old) >= fastGrowth*float64(size)) {
			topics = append(topics, t)
		}
	}
	return topics
}

// hasTopic reports whether a topic grows from the new nodes of a local job, or from its new vectors, which may be another model's.
func (s *settler) hasTopic(ctx context.Context) bool {
	fresh, seen, seeds := map[int32]bool{}, map[int32]bool{}, []int32(nil)
	for i, slot := range s.Slots[:s.Inner] {
		if s.Rows[i] < 0 || s.hasNewVector(i) {
			fresh[slot], seen[slot], seeds = true, true, append(seeds, slot)
		}
	}
	newest := recentCount(s.situation, s.Nodes)
	isRecent := func(slot int32) bool { return s.Live.Serial(slot)+uint64(newest) >= s.NextSerial || fresh[slot] }
	search := topicSearch{least: min(leastTopic, cmp.Or(s.LeastCluster, leastTopic)), nodes: s.Nodes, chance: float64(max(newest, len(seeds))) / float64(s.Nodes)}

	// The search spreads from the recent nodes that are linked mostly to others, and takes in their neighbours.
	var links []incremental.Link
	var around []int32
	for head := 0; head < len(seeds); head++ {
		links = s.Live.Links(links[:0], seeds[head])
		balance := 0.0
		for _, l := range links {
			if balance -= max(l.Weight, 0) / 2; isRecent(l.To) {
				balance += max(l.Weight, 0)
			}
		}
		if balance <= 0 {
			continue
		}
		around = append(around, seeds[head])
		for _, l := range links {
			if around = append(around, l.To); !seen[l.To] && isRecent(l.To) {
				seen[l.To], seeds = true, append(seeds, l.To)
			}
		}
	}
	slices.Sort(around)
	if around = slices.Compact(around); len(around) < search.least {
		return false
	}
	region := s.region(around)
	search.graph, search.isNew = region.Graph, func(i int32) bool { return fresh[region.Slots[i]] }
	for _, slot := range region.Slots {
		search.recent = append(search.recent, isRecent(slot))
	}
	return len(search.growing(ctx)) > 0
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

// recentCount returns about how many of some nodes came since the last try from scratch. A more stable map has fewer recent nodes.
func recentCount(s situation, nodes int) int {
	return int(min(s.sinceScratch/max(1, s.stability), mostRecent) * float64(nodes))
}

// recent marks the new nodes, and the recent ones. Serial numbers give the order of arrival.
func (r *resolver) recent() []bool {
	n := len(r.Slots)
	newest := recentCount(r.situation, n)
	serials, recent := slices.Sorted(slices.Values(r.Serials)), make([]bool, n)
	for i := range int32(n) {
		recent[i] = r.isNew(i) || newest > 0 && r.Serials[i] >= serials[n-newest]
	}
	return recent
}
