package incremental

import (
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

// The bounds on the work that one changed node can cause.
const (
	maxLinks     = 64 // edges of a node that count; a hub's are sampled
	maxVisits    = 6  // times that one call of Place solves a node
	maxFollowers = 4  // a placed node with more edges does not follow a neighbour that moves
	maxRipple    = 3  // steps that a move is passed on to unchanged nodes
)

// work is a node's part in one call of Place.
type work struct {
	visits uint8
	ripple uint8 // 1 for a changed node, one more for each step away; 0 if not involved
	queued bool
}

// Place positions nodes that are new or whose edges changed, and ignores solved,
// pinned and held ones. Linked nodes are solved together, by turns, starting from
// those that touch the map; placed nodes that hang on one that moves follow it.
// It returns the nodes that it positioned, valid until the next call.
func (m *Map) Place(slots []int32) []int32 {
	p := m.ownPlacer()
	m.grow(int32(m.graph.Slots()) - 1)
	p.work = append(p.work, make([]work, m.nodes.Len()-len(p.work))...)
	p.involved = p.involved[:0]
	for _, slot := range slots {
		if n := &p.work[slot]; m.State(slot) <= Placed && n.ripple == 0 {
			n.ripple, p.involved = 1, append(p.involved, slot)
		}
	}
	changed := slices.Clone(p.involved)
	// The second pass finds what hangs on a hub beyond its sampled edges, and the
	// third starts the groups that touch nothing.
	for pass := range 3 {
		for _, slot := range changed {
			if p.work[slot].visits == 0 && (pass == 2 || p.anchored(slot)) {
				p.enqueue(slot)
			}
			if pass > 0 {
				p.drain()
			}
		}
		p.drain()
	}
	for _, slot := range p.involved {
		p.work[slot] = work{}
	}
	return p.involved
}

// placer is the memory for placing nodes one after the other.
type placer struct {
	m               *Map
	work            []work // by slot
	involved, queue []int32
	links, beyond   []Link
	search          search
	problem         problem
	vector          []float32                        // that is projected
	imagined        func(slot int32) (float64, bool) // the distances from it
}

// sample appends up to limit links of a node that have a force. A hub's edges come
// in runs from evenly spaced slots.
func (m *Map) sample(dst []Link, slot int32, limit int) []Link {
	if similar := min(m.similar(slot), max(limit/2, limit-m.graph.Degree(slot))); similar > 0 {
		if dst, limit = m.Vectors.Links(dst, slot, similar), limit-similar; limit == 0 {
			return dst
		}
	}
	runs, span := 1, int(m.span)
	if m.graph.Degree(slot) > limit {
		runs = max(1, limit/8)
	}
	if m.counts[Solved] == 0 {
		span = m.graph.Slots()
	}
	next := int32(0)
	for run := range runs {
		room := limit / runs
		for to, e := range m.graph.Neighbors(slot, max(next, int32(run*span/runs))) {
			if next = to + 1; float32(e.Weight) != 0 {
				dst = append(dst, Link{to, e})
			}
			if room--; room == 0 {
				break
			}
		}
	}
	return dst
}

func (p *placer) anchored(slot int32) bool {
	p.links = p.m.sample(p.links[:0], slot, maxLinks)
	return slices.ContainsFunc(p.links, func(l Link) bool { return l.Weight > 0 && p.m.State(l.To) != Unplaced })
}

func (p *placer) enqueue(slot int32) {
	if n := &p.work[slot]; !n.queued && n.visits < maxVisits {
		n.queued, p.queue = true, append(p.queue, slot)
	}
}

func (p *placer) drain() {
	for head := 0; head < len(p.queue); head++ { //nolint:intrange // the queue grows meanwhile
		p.visit(p.queue[head])
	}
	p.queue = p.queue[:0]
}

// visit solves one node, and queues the neighbours that its move concerns.
func (p *placer) visit(slot int32) {
	const settled, jumped = 0.1, 1 // moves, in units
	m, n := p.m, &p.work[slot]
	n.queued, n.visits = false, n.visits+1
	p.links = m.sample(p.links[:0], slot, maxLinks)
	for _, l := range p.links {
		m.prefetch(l.To)
	}
	x := p.locate(m.graph.ID(slot), slot, m.degree(slot))
	fresh, moved := m.State(slot) == Unplaced, points.Distance(x, m.Coords(slot))/p.problem.unit
	m.Set(slot, x, Placed)
	for _, l := range p.links {
		switch other := &p.work[l.To]; {
		case m.State(l.To) > Placed || l.Weight < 0:
		case other.ripple > 0:
			// A new node that one neighbour alone has placed has nothing to tell it in return.
			if other.visits == 0 || (fresh || moved > settled) && (!fresh || len(p.problem.anchors) > 1) {
				p.enqueue(l.To)
			}
		case !fresh && moved > jumped && n.ripple <= maxRipple && m.degree(l.To) <= maxFollowers:
			other.ripple, p.involved = n.ripple+1, append(p.involved, l.To)
			p.enqueue(l.To)
		}
	}
}
