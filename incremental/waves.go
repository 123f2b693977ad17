package incremental

import (
	"context"

	"github.com/embedd/embedd/internal/num/par"
)

// This file decides where a placement starts, and which of its nodes are solved side by side.

// findings are the memory in which one task of a survey leaves its nodes' lists.
type findings struct {
	links []Link
	nodes []int32
}

// survey finds how some involved nodes are linked.
func (c *placement) survey(ctx context.Context, some []int32) {
	if len(some) == 0 {
		return
	}
	size, first := 4*taskSize(len(some)), len(c.surveys)
	tasks := (len(some) + size - 1) / size
	c.surveys = resize(c.surveys, first+tasks)
	par.Ranges(ctx, len(some), size, func(lo, hi int) {
		f := c.surveys[first+lo/size]
		f.links, f.nodes = f.links[:0], f.nodes[:0]
		for _, k := range some[lo:hi] {
			f.nodes = append(f.nodes, c.work[k].slot)
		}
		c.m.graph.PrefetchEdges(f.nodes)
		f.nodes = f.nodes[:0]
		for _, k := range some[lo:hi] {
			c.surveyNode(&c.work[k], &f)
		}
		c.surveys[first+lo/size] = f
	})
}

func (c *placement) surveyNode(n *work, f *findings) {
	m, firstLink, firstPeer := c.m, len(f.links), len(f.nodes)
	f.links = m.sample(f.links, n.slot, maxLinks)
	links := f.links[firstLink:]
	n.anchored = m.anchors(links)
	for _, l := range links {
		if other := m.parts[l.To].work; other > 0 {
			f.nodes = append(f.nodes, other-1)
		}
	}
	n.peers = f.nodes[firstPeer:]
	// Under distances, nodes with the same neighbours would find the same point unless one sees the other.
	if m.opt.Distances && m.similar(n.slot) == 0 {
		for _, l := range links {
			if m.State(l.To) <= Placed && m.degree(l.To) <= maxOnward {
				f.nodes = append(f.nodes, l.To)
			}
		}
	}
	n.shared = f.nodes[firstPeer+len(n.peers):]
	if len(c.work) <= usualWork {
		n.links = links
	} else {
		f.links = f.links[:firstLink]
	}
}

// startAnchored queues the waiting nodes that touch the map.
func (c *placement) startAnchored() {
	for _, k := range c.waiting {
		if c.work[k].anchored {
			c.enqueue(k)
		}
	}
}

// startGroups queues the first of each linked group of waiting nodes.
func (c *placement) startGroups() {
	earlier := make([]int32, len(c.work)) // a node of the same group, or the node itself if it is the first
	for k := range earlier {
		earlier[k] = int32(k)
	}
	first := func(k int32) int32 {
		for ; earlier[k] != k; k = earlier[k] {
			earlier[k] = earlier[earlier[k]]
		}
		return k
	}
	for _, k := range c.waiting {
		for _, peer := range c.work[k].peers {
			if a, b := first(k), first(peer); c.work[peer].visits == 0 {
				earlier[max(a, b)] = min(a, b)
			}
		}
	}
	sizes, before := make([]int32, len(c.work)), int32(0)
	for _, k := range c.waiting {
		if c.m.State(c.work[k].slot) == Unplaced {
			sizes[first(k)]++
		}
	}
	for _, k := range c.waiting {
		if earlier[k] == k {
			c.work[k].before, before = before, before+sizes[k]
			c.enqueue(k)
		}
	}
}

// enqueue puts a node in the first wave after those of all queued nodes that it sees, or that see it. So
// linked nodes are solved in the order of their queueing.
func (c *placement) enqueue(k int32) {
	n, parts := &c.work[k], c.m.parts
	if n.wave > c.solved || n.visits == maxVisits {
		return
	}
	after := max(c.solved, n.seenIn)
	for _, peer := range n.peers {
		after = max(after, c.work[peer].wave)
	}
	for _, slot := range n.shared {
		after = max(after, parts[slot].sharedIn)
	}
	n.wave = after + 1
	for _, peer := range n.peers {
		c.work[peer].seenIn = max(c.work[peer].seenIn, n.wave)
	}
	for _, slot := range n.shared {
		parts[slot].sharedIn = n.wave
	}
	if int(after) == len(c.waves) {
		c.waves = resize(c.waves, len(c.waves)+1)
		c.waves[after] = c.waves[after][:0]
	}
	c.waves[after] = append(c.waves[after], k)
}

func (c *placement) queued() bool { return int(c.solved) < len(c.waves) }
