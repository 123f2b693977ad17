package incremental

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/tuning"
)

const (
	maxStarts   = 12 // neighbours whose positions are tried as a start
	maxPartners = 16 // nodes that stand for all those that repel
	maxBeyond   = 8  // neighbours of placed neighbours that repel
)

// poseNeighbors sets up the objective that preserves neighbours, and finds a start.
func (p *placer) poseNeighbors(s *subject) {
	m, q := p.m, &p.problem
	strength := 0.0
	for _, l := range p.links {
		strength += math.Abs(l.Weight) * max(1, float64(s.degree)/maxLinks)
	}
	firmest := 0.0
	for _, l := range s.anchors {
		if l.Weight > 0 {
			firmest = max(firmest, p.firmness(l))
		}
	}
	for k, l := range s.anchors {
		s.anchors[k].Weight = tuning.EdgeWeight(l.Weight, strength, p.strengthWith(l)) * m.mass(l.To)
		if l.Weight > 0 {
			s.anchors[k].Weight *= p.firmness(l) / firmest // some edge must outweigh the repulsion
			q.add(q.inward(m.Coords(l.To)), s.anchors[k].Weight, 0)
		}
	}
	q.close(m.opt.Attractive)

	// The mean of the neighbours can lie in empty space, so start at one of them.
	for k := 0; k < len(s.anchors); k += 1 + len(s.anchors)/maxStarts {
		if l := s.anchors[k]; l.Weight > 0 {
			q.consider(q.inward(m.Coords(l.To)))
		}
	}

	spacing := usualSpacing
	if m.ref != nil {
		spacing = m.ref.spacing
	}
	spacing *= 0.6 + 0.8*s.source.Float()
	crowding := p.crowding(spacing)
	for _, l := range s.anchors {
		q.add(q.inward(m.Coords(l.To)), min(l.Weight, -crowding*l.Weight), 0)
	}
	p.addBeyond(s)
	p.addPartners(s)
	q.close(m.opt.Repulsive)

	q.lowest = math.Inf(1)
	s.source.Direction(q.grad, spacing)
	kernel.Axpy(q.oldGrad, -1, q.grad, q.best)
	kernel.Axpy(q.grad, 1, q.grad, q.best)
	if len(s.anchors) == 1 && s.movable && m.ref != nil && m.degree(s.anchors[0].To) <= 2 {
		// The end of a chain grows away from the map. The origin is the link before.
		if inward := q.inward(m.ref.centre); kernel.Dot(inward, inward) > 0 {
			kernel.Scale(q.grad, float32(-spacing/math.Sqrt(kernel.Dot(inward, inward))), inward)
		}
	} else if s.movable {
		q.consider(q.oldGrad)
	}
	q.consider(q.grad)
}

// firmness says how much a neighbour's position tells. One that little else holds
// will come to this node at the next re-solve.
func (p *placer) firmness(l Link) float64 {
	if p.m.row(l.To) < 0 || p.m.State(l.To) != Solved {
		return 1
	}
	held := max(0.05, 1-l.Weight/p.strengthWith(l))
	return held * held
}

// strengthWith returns the strength of an edge's other end, counting the edge.
// It comes from the reference if it can, so that other arrivals do not alter it.
func (p *placer) strengthWith(l Link) float64 {
	if row := p.m.row(l.To); row >= 0 {
		return float64(p.m.ref.strength[row]) + math.Abs(l.Weight)
	}
	if p.m.State(l.To) == Pinned {
		return math.Abs(l.Weight)
	}
	return math.Abs(l.Weight) * float64(max(1, p.m.degree(l.To)))
}

// crowding returns the repulsion, per unit of attraction, that holds two nodes
// at a distance. A neighbour repels that much on behalf of the nodes around it,
// which no small sample would find.
func (p *placer) crowding(distance float64) float64 {
	probe := p.problem.sq[:3]
	probe[0], probe[1], probe[2] = float32(distance*distance), float32(distance*distance), 1
	p.m.opt.Attractive.Eval(probe[:1], probe[2:], nil)
	p.m.opt.Repulsive.Eval(probe[1:2], probe[2:], nil)
	if ratio := float64(probe[0] / probe[1]); ratio > 0 && ratio < 1e3 {
		return ratio
	}
	return 0
}

// addBeyond lets the neighbours of placed neighbours repel, which straightens chains.
func (p *placer) addBeyond(s *subject) {
	const weight = 0.1
	if len(s.anchors) > 2 {
		return
	}
	for _, l := range s.anchors {
		if p.m.State(l.To) != Placed || l.Weight < 0 {
			continue
		}
		p.beyond = p.m.sample(p.beyond[:0], l.To, maxBeyond/2)
		for _, far := range p.beyond {
			if far.To != s.slot && p.m.State(far.To) != Unplaced {
				p.problem.add(p.problem.inward(p.m.Coords(far.To)), -weight*l.Weight/float64(len(p.beyond)), 0)
			}
		}
	}
}

// addPartners draws the nodes that stand for all others. One that happens to be
// close stands only for itself: at full weight it would throw the node far
// from its neighbours.
func (p *placer) addPartners(s *subject) {
	const distant = 6 // in units
	m, q := p.m, &p.problem
	n := m.graph.Slots()
	if m.ref != nil {
		n = m.ref.rows()
	}
	count, total := min(n, maxPartners), tuning.Repulsion(n+1)
	var drawn [maxPartners]int32
	for k := range count {
		drawn[k] = int32(k*n/count + s.source.IntN((k+1)*n/count-k*n/count))
		if m.ref == nil {
			m.prefetch(drawn[k])
		} else {
			kernel.Prefetch(m.partner(drawn[k]))
		}
	}
	for _, i := range drawn[:count] {
		if m.ref == nil && (i == s.slot || m.State(i) == Unplaced) {
			continue
		}
		partner := q.inward(m.partner(i))
		remoteness := min(1, points.Squared(partner, q.best)/(distant*distant))
		q.add(partner, -total*max(1/float64(n+1), remoteness*remoteness/float64(count)), 0)
	}
}

// partner returns the position of a row of the reference or, without one, of a slot.
func (m *Map) partner(i int32) []float32 {
	if m.ref == nil {
		return m.Coords(i)
	}
	return points.Row(m.ref.x, m.opt.Dim, i)
}
