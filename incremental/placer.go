package incremental

import (
	"slices"
	"sync"
)

// placer is the memory for placing nodes one after the other. It only reads the map.
type placer struct {
	m             *Map
	links, beyond []Link
	search        search
	problem       problem
	before        int                              // nodes that count as placed, though they are not yet
	vector        []float32                        // that is projected
	imagined      func(slot int32) (float64, bool) // the distances from it
}

var placers = sync.Pool{New: func() any { return new(placer) }}

// borrowPlacer returns one for nodes of the graph. End its use with giveBack.
func (m *Map) borrowPlacer() *placer {
	p, _ := placers.Get().(*placer)
	p.m = m
	return p
}

func (p *placer) giveBack() {
	p.m, p.before = nil, 0
	placers.Put(p)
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

// anchors reports whether one of some links pulls toward a node with a position.
func (m *Map) anchors(links []Link) bool {
	return slices.ContainsFunc(links, func(l Link) bool { return l.Weight > 0 && m.State(l.To) != Unplaced })
}

// prefetchAround starts to fetch what solving a node reads of it and of its neighbours.
func (m *Map) prefetchAround(slot int32, links []Link) {
	m.graph.PrefetchID(slot)
	for _, l := range links {
		m.graph.PrefetchDegree(l.To)
		m.prefetch(l.To)
	}
}
