package incremental

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/tuning"
)

// usualSpacing is the distance, in units, between a leaf and its neighbour until
// a solve has shown it.
const usualSpacing = 0.3

// minorComponent is how many times smaller than another a component must be to give way to it.
const minorComponent = 8

// subject is the node being placed.
type subject struct {
	slot    int32 // −1 for an imagined node
	degree  int
	source  rng.Source // seeded by its id
	anchors []Link     // its sampled edges to nodes with a position
	movable bool       // whether one of those is only placed
}

// locate returns the best position for a node with the edges in p.links. The
// result is valid until the next call.
func (p *placer) locate(id string, slot int32, degree int) []float32 {
	m := p.m
	if !m.opt.Distances && slot >= 0 && p.amongCrowded(slot) {
		p.keepStrongest(slot)
		degree = len(p.links)
	}
	s := subject{slot: slot, degree: degree, source: rng.New(m.opt.Seed, rng.Key(id)), anchors: p.problem.anchors[:0]}
	first := int32(-1)
	// A placed node with no other edge follows this one, and so cannot hold it.
	follows := func(l Link) bool { return slot >= 0 && m.State(l.To) == Placed && m.degree(l.To) == 1 }
	held := slices.ContainsFunc(p.links, func(l Link) bool { return l.Weight > 0 && m.State(l.To) != Unplaced && !follows(l) })
	// Likewise a solved node in a far smaller component than another's: the next
	// re-solve brings that component here, and where it lies now says nothing.
	largest := 0
	for _, l := range p.links {
		if l.Weight > 0 {
			largest = max(largest, m.company(l.To))
		}
	}
	for _, l := range p.links {
		if size := m.company(l.To); l.Weight > 0 && size > 0 && size*minorComponent < largest {
			continue
		}
		if state := m.State(l.To); state != Unplaced && (l.Weight > 0 || !m.opt.Distances) && (!held || !follows(l)) {
			s.anchors, s.movable = append(s.anchors, l), s.movable || state == Placed
			if first < 0 && l.Weight > 0 {
				first = l.To
			}
		}
	}
	p.problem.anchors = s.anchors
	lengths := p.lengths()
	if x := p.byRule(&s, first); x != nil {
		return x
	} else if x := p.byLandmark(&s, lengths.Unit*m.stretch()); x != nil {
		return x
	} else if x := p.byVector(&s, first, lengths.Unit*m.stretch()); x != nil {
		return x
	} else if first < 0 {
		return p.apart(&s, lengths.Unit*m.stretch())
	}
	p.problem.reset(m.Coords(first), lengths.Unit*m.stretch())
	if m.opt.Distances {
		p.poseDistances(&s, lengths)
	} else {
		p.poseNeighbors(&s)
	}
	// A node among others that still move keeps its place unless it finds a
	// better one. One among fixed nodes must not depend on where it was.
	if s.movable && slot >= 0 && m.State(slot) == Placed {
		p.problem.consider(p.problem.inward(m.Coords(slot)))
	}
	p.problem.descend()
	return p.problem.result()
}

// lengths returns the unit to work in. Under distances that comes from the
// node's own edges, which may be on another scale than the reference's.
func (p *placer) lengths() tuning.Lengths {
	lengths := tuning.Lengths{Unit: 1, Zero: 0.01}
	if p.m.ref != nil {
		lengths.Unit = p.m.ref.lengths.Unit
	}
	// A loss with a threshold needs the reference's.
	if p.m.opt.Distances && (p.m.ref == nil || !p.m.ownLoss) {
		longest := 0.0
		for _, l := range p.links {
			longest = max(longest, l.Distance)
		}
		if float32(longest) > 0 {
			lengths.Unit = longest
		}
	}
	return lengths
}

// apart returns a place for a node that nothing pulls: where it is, if it has
// one, or else just outside the map, where repulsion would push it.
func (p *placer) apart(s *subject, unit float64) []float32 {
	m := p.m
	if s.slot >= 0 && m.State(s.slot) == Placed {
		p.problem.reset(m.Coords(s.slot), unit)
		return p.problem.result()
	}
	centre := make([]float32, m.opt.Dim)
	placed, reach := float64(m.counts[Placed]+p.before), 0.0
	switch {
	case m.ref == nil && m.opt.Distances:
		reach = 2 * math.Sqrt(placed*s.source.Float())
	case m.ref == nil:
		reach = tuning.Radius(m.graph.Nodes()) * math.Sqrt(2*s.source.Float())
	case m.opt.Distances:
		centre, reach = m.ref.centre, m.ref.extent/unit*(1+0.2*s.source.Float())+2+2*s.source.Float()
	default:
		centre, reach = m.ref.centre, (min(m.ref.extent, 1.6*m.ref.radius)/unit+1)*(1+0.15*s.source.Float())
	}
	p.problem.reset(centre, unit)
	s.source.Direction(p.problem.best, reach)
	return p.problem.result()
}
