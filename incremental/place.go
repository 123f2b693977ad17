package incremental

import (
	"context"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// The bounds on the work that one changed node can cause.
const (
	maxLinks     = 64 // edges of a node that count; a hub's are sampled
	maxVisits    = 6  // times that one call of Place solves a node
	maxFollowers = 4  // a placed node with more edges does not follow a neighbour that moves
	maxRipple    = 3  // steps that a move is passed on to unchanged nodes
)

// Place positions nodes that are new or whose edges changed, and ignores solved,
// pinned and held ones. Linked nodes are solved together, by turns, starting from
// those that touch the map; placed nodes that hang on one that moves follow it.
// It appends the nodes that it positioned to dst.
//
// Nodes that are not linked are solved side by side, in waves. All of a wave see the map as it was
// before the wave, so the threads that ctx allows do not change the result. Its end is ignored.
func (m *Map) Place(ctx context.Context, dst, slots []int32) []int32 {
	// A round starts from what the one before has reached. So it finds what hangs on a hub beyond
	// its sampled edges, or on a vector without being its neighbour.
	const rounds = 16
	m.grow(int32(m.graph.Slots()) - 1)
	m.parts = append(m.parts, make([]part, m.nodes.Len()-len(m.parts))...)
	c, _ := placements.Get().(*placement)
	c.m = m
	for _, slot := range slots {
		if m.State(slot) <= Placed && m.parts[slot].work == 0 {
			c.waiting = append(c.waiting, c.involve(slot, 1))
		}
	}
	for round := 0; round < rounds && len(c.waiting) > 0; round++ {
		c.survey(ctx, c.waiting)
		if c.startAnchored(); !c.queued() {
			c.startGroups()
		}
		c.drain(ctx)
		c.waiting = slices.DeleteFunc(c.waiting, func(k int32) bool { return c.work[k].visits > 0 })
	}
	for _, k := range c.waiting {
		if c.work[k].visits == 0 {
			c.enqueue(k)
			c.drain(ctx)
		}
	}
	for k := range c.work {
		dst = append(dst, c.work[k].slot)
	}
	c.end()
	return dst
}

// part is a node's part in the call of Place that is under way.
type part struct {
	work     int32 // 1 more than its index there, or 0
	sharedIn int32 // the last wave with a node that sees others through it
}

// placement is one call of Place. It names the nodes that are involved by their index in work.
type placement struct {
	m       *Map
	work    []work
	waiting []int32   // the changed nodes that were not yet solved
	waves   [][]int32 // which are numbered from 1
	solved  int32     // of those
	x       []float32 // where the wave's nodes go
	// What the tasks have found: those of all surveys, and those of the wave.
	surveys []findings
	wakes   [][]wake
}

// work is what a placement knows of a node.
type work struct {
	slot     int32
	visits   uint8
	ripple   uint8 // 1 for a changed node, one more for each step away
	anchored bool  // a node with a position pulls it

	wave, seenIn int32 // the last wave with it, and with a node whose peer it is
	before       int32 // if it starts a group, the new nodes in the groups that start before it

	links  []Link  // its sample, or nil if that is not kept
	peers  []int32 // the involved nodes among those
	shared []int32 // the slots of those through which it sees others
}

var placements = sync.Pool{New: func() any { return new(placement) }}

// usualWork is the most nodes of a placement whose samples and memory are kept.
const usualWork = 1 << 14

// end clears the nodes' parts, and lets another placement use the memory.
func (c *placement) end() {
	for k := range c.work {
		c.m.parts[c.work[k].slot] = part{}
		for _, slot := range c.work[k].shared {
			c.m.parts[slot] = part{}
		}
	}
	if len(c.work) <= usualWork {
		clear(c.work)
		c.m, c.work, c.waiting, c.surveys, c.waves, c.solved = nil, c.work[:0], c.waiting[:0], c.surveys[:0], c.waves[:0], 0
		placements.Put(c)
	}
}

func (c *placement) involve(slot int32, ripple uint8) int32 {
	c.work = append(c.work, work{slot: slot, ripple: ripple})
	c.m.parts[slot].work = int32(len(c.work))
	return int32(len(c.work) - 1)
}

// taskSize returns how many of some nodes one task takes. Solving one takes some microseconds.
func taskSize(nodes int) int { return min(4+nodes/128, 32) }

// drain solves the nodes in the queue, and those that their moves concern.
func (c *placement) drain(ctx context.Context) {
	m, dim := c.m, c.m.opt.Dim
	for c.queued() {
		wave := c.waves[c.solved]
		c.solved++
		for _, k := range wave {
			c.work[k].visits++
		}
		size := taskSize(len(wave))
		c.x, c.wakes = resize(c.x, len(wave)*dim), resize(c.wakes, (len(wave)+size-1)/size)
		par.Ranges(ctx, len(wave), size, func(lo, hi int) {
			p, wakes := m.borrowPlacer(), c.wakes[lo/size][:0]
			for i := lo; i < hi; i++ {
				wakes = p.visit(&c.work[wave[i]], c.work, points.Row(c.x, dim, i), wakes)
			}
			c.wakes[lo/size] = wakes
			p.giveBack()
		})
		c.endWave(ctx, wave)
	}
}

// resize keeps the elements that the list has had, for their memory.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:cap(s)], max(0, n-cap(s)))[:n] }

// endWave moves its nodes, and queues those that they have woken.
func (c *placement) endWave(ctx context.Context, wave []int32) {
	m := c.m
	for _, k := range wave {
		m.prefetch(c.work[k].slot)
	}
	for i, k := range wave {
		m.Set(c.work[k].slot, points.Row(c.x, m.opt.Dim, i), Placed)
	}
	followers := wave[:0]
	for _, wakes := range c.wakes {
		for _, w := range wakes {
			if m.parts[w.slot].work == 0 {
				followers = append(followers, c.involve(w.slot, w.ripple))
			}
		}
	}
	c.survey(ctx, followers)
	for _, wakes := range c.wakes {
		for _, w := range wakes {
			c.enqueue(m.parts[w.slot].work - 1)
		}
	}
}

// wake names a node that must be solved, or solved again.
type wake struct {
	slot   int32
	ripple uint8 // if it is not yet involved
}

// visit solves one node into x, and appends the neighbours that its move concerns. It changes nothing else.
func (p *placer) visit(n *work, all []work, x []float32, wakes []wake) []wake {
	const settled, jumped = 0.1, 1 // moves, in units
	m, slot := p.m, n.slot
	p.before = int(n.before)
	if p.links = append(p.links[:0], n.links...); n.links == nil {
		p.links = m.sample(p.links, slot, maxLinks)
	}
	m.prefetchAround(slot, p.links)
	copy(x, p.locate(m.graph.ID(slot), slot, m.degree(slot)))
	fresh, moved := m.State(slot) == Unplaced, points.Distance(x, m.Coords(slot))/p.problem.unit
	for _, l := range p.links {
		switch other := m.parts[l.To].work - 1; {
		case l.Weight < 0:
		case other >= 0:
			// A new node that one neighbour alone has placed has nothing to tell it in return.
			if all[other].visits == 0 || (fresh || moved > settled) && (!fresh || len(p.problem.anchors) > 1) {
				wakes = append(wakes, wake{slot: l.To})
			}
		case !fresh && moved > jumped && n.ripple <= maxRipple && m.State(l.To) <= Placed && m.degree(l.To) <= maxFollowers:
			wakes = append(wakes, wake{l.To, n.ripple + 1})
		}
	}
	return wakes
}
