package incremental

import (
	"cmp"
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/solver/tuning"
)

// This file places, where neighbours are preserved, the nodes whose links as such mislead: those of
// a dense graph, copies of a vector, and the first of a cluster that no link joins to the map.

// maxScanned bounds the edges, or the vectors, that are looked through for one node.
const maxScanned = 2048

func (m *Map) neighbors() int { return cmp.Or(m.opt.K, 15) }

// amongCrowded reports whether a node and its first neighbour are linked to much of their component.
func (p *placer) amongCrowded(slot int32) bool {
	m := p.m
	if len(p.links) == 0 || m.similar(slot) > 0 {
		return false
	}
	other := p.links[0].To
	size := cmp.Or(m.company(other), m.graph.Nodes())
	return dense.Crowded(m.graph.Degree(slot), size, m.neighbors()) && dense.Crowded(m.graph.Degree(other), size, m.neighbors())
}

// keepStrongest makes p.links the edges that a re-solve would keep for the node.
func (p *placer) keepStrongest(slot int32) {
	var links []dense.Link
	for to, e := range p.m.graph.Neighbors(slot, 0) {
		if float32(e.Weight) != 0 {
			links = append(links, dense.Link{To: to, Weight: e.Weight, Distance: e.Distance})
		}
		if len(links) == maxScanned {
			break
		}
	}
	links = dense.Strongest(links, p.m.neighbors())
	if len(links) > maxLinks { // they tie, and the usual sample will do
		return
	}
	p.links = p.links[:0]
	for _, l := range links {
		p.links = append(p.links, Link{l.To, graph.Edge{Weight: l.Weight, Distance: l.Distance}})
	}
}

// byVector returns the place of a copy, beside its original, or of a vector whose neighbours have
// no place yet, beside the nearest that has. For other nodes it returns nil. first is a neighbour
// that pulls, or −1.
func (p *placer) byVector(s *subject, first int32, unit float64) []float32 {
	m := p.m
	if m.opt.Distances || m.Vectors == nil || s.slot < 0 || m.similar(s.slot) == 0 || m.graph.Degree(s.slot) > 0 {
		return nil
	}
	beside, away := p.original(s.slot), tuning.CopyReach
	if beside < 0 && first < 0 && m.State(s.slot) == Unplaced {
		beside, away = p.relative(s.slot), 1
	}
	if beside < 0 {
		return nil
	}
	p.problem.reset(m.Coords(beside), unit)
	s.source.Direction(p.problem.best, away*math.Sqrt(0.05+0.95*s.source.Float()))
	return p.problem.result()
}

// original returns a node with a place whose vector is that of the node with p.links, or −1.
func (p *placer) original(slot int32) int32 {
	m, found := p.m, int32(-1)
	for _, l := range p.links {
		if !knn.IsCopy(l.Distance, p.links[len(p.links)-1].Distance) {
			break
		}
		if m.State(l.To) > Placed {
			return l.To
		}
		if m.State(l.To) == Placed && (l.To < slot || m.State(slot) == Unplaced) && found < 0 {
			found = l.To
		}
	}
	return found
}

// relative returns the solved node with the nearest vector, among some evenly spaced ones, or −1.
func (p *placer) relative(slot int32) int32 {
	m, found, least := p.m, int32(-1), math.Inf(1)
	slots := int32(m.graph.Slots())
	for other := int32(0); other < slots; other += 1 + slots/maxScanned {
		if m.State(other) <= Placed {
			continue
		}
		if d, ok := m.Vectors.Distance(slot, other); ok && d < least {
			found, least = other, d
		}
	}
	return found
}
