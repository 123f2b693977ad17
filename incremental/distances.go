package incremental

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/queue"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/tuning"
)

// maxReached bounds the nodes beyond a node's own neighbours that a search finds, and maxOnward
// those that it finds through one node.
const maxReached, maxOnward = 48, 16

// search finds the nodes near the one being placed, by Dijkstra's algorithm. It
// passes through placed nodes only: beyond a solved one, the reference's
// landmarks take over.
type search struct {
	heap    queue.Min[float64, int32]
	slots   []int32
	lengths []float64
}

func (p *placer) explore(s *subject, lengths tuning.Lengths) {
	m, found := p.m, &p.search
	found.heap.Reset()
	found.slots, found.lengths = found.slots[:0], found.lengths[:0]
	for _, l := range s.anchors {
		found.heap.Push(float64(lengths.Convert(l.Distance)), l.To)
	}
	for budget := maxReached; found.heap.Len() > 0; {
		length, slot := found.heap.Pop()
		if slices.Contains(found.slots, slot) {
			continue
		}
		found.slots, found.lengths = append(found.slots, slot), append(found.lengths, length)
		if m.State(slot) != Placed || budget == 0 || p.hasVector(s) && m.similar(slot) > 0 { // no path beats a straight line
			continue
		}
		p.beyond = m.sample(p.beyond[:0], slot, min(budget, maxOnward))
		budget -= len(p.beyond)
		for _, l := range p.beyond {
			if l.To != s.slot && l.Weight > 0 && m.State(l.To) != Unplaced {
				found.heap.Push(length+float64(lengths.Convert(l.Distance)), l.To)
			}
		}
	}
}

// poseDistances sets up the objective that preserves distances, and finds a start.
func (p *placer) poseDistances(s *subject, lengths tuning.Lengths) {
	m, q := p.m, &p.problem
	unseenTwins := false
	if m.opt.EdgesOnly {
		heaviest := slices.MaxFunc(s.anchors, func(a, b Link) int { return int(math.Copysign(1, a.Weight-b.Weight)) }).Weight
		for _, l := range s.anchors {
			q.add(q.inward(m.Coords(l.To)), l.Weight/heaviest*m.mass(l.To), float64(lengths.Convert(l.Distance)))
		}
	} else {
		p.explore(s, lengths)
		for k, slot := range p.search.slots {
			weight := m.mass(slot)
			if row := m.row(slot); row >= 0 { // it stands for the solved nodes around it too
				weight *= 1 + float64(m.ref.strength[row])
			}
			q.add(q.inward(m.Coords(slot)), weight, p.search.lengths[k])
		}
		if !p.addVectorLandmarks(s, lengths) {
			p.addLandmarks()
			p.addSibling(s, float64(lengths.Convert(s.anchors[0].Distance)))
			if first := s.anchors[0].To; m.row(first) >= 0 {
				unseenTwins = len(s.anchors) > 1
			} else {
				unseenTwins = m.degree(first) > maxOnward
			}
		}
	}
	q.close(m.opt.Loss)

	// Start on either side of some neighbours, at the length of the edge.
	for k := 0; k < len(s.anchors); k += 1 + len(s.anchors)/4 {
		l := s.anchors[k]
		s.source.Direction(q.grad, float64(lengths.Convert(l.Distance)))
		for _, side := range [2]float32{1, -1} {
			start := q.inward(m.Coords(l.To))
			kernel.Axpy(start, side, q.grad, start)
			q.consider(start)
		}
	}
	if unseenTwins {
		p.offset(s, p.search.lengths[0])
	}
}

// offset shifts a posed problem, and so its result, by up to a small share of the node's shortest
// edge, in a way that its id picks. Nodes with the same neighbours do not see each other if those
// are solved, or are hubs, and would all find the same point.
func (p *placer) offset(s *subject, shortest float64) {
	const share = 0.15
	q := &p.problem
	s.source.Direction(q.grad, share*shortest*math.Sqrt(s.source.Float()))
	for c, step := range q.grad {
		q.origin[c] = clamp(float64(q.origin[c])+float64(step)*q.unit, math.MaxFloat32)
	}
}

// addLandmarks adds the landmarks of the largest solved component in reach. The
// path to each leads through one of the solved nodes that the search found.
func (p *placer) addLandmarks() {
	m, q, ref := p.m, &p.problem, p.m.ref
	if ref == nil || ref.width == 0 {
		return
	}
	component := int32(-1)
	for _, slot := range p.search.slots {
		if row := m.row(slot); row >= 0 && (component < 0 || ref.sizes[ref.component[row]] > ref.sizes[component]) {
			component = ref.component[row]
		}
	}
	if component < 0 {
		return
	}
	count, scale := min(int(ref.sizes[component]), ref.width), ref.lengths.Unit*m.stretch()/q.unit
	for k, landmark := range ref.landmarks[ref.firstMark[component]:][:count] {
		length, via, last := math.Inf(1), int32(0), 0.0
		for at, slot := range p.search.slots {
			if row := m.row(slot); row >= 0 && ref.component[row] == component {
				leg := scale * float64(ref.toLandmark[int(row)*ref.width+k])
				if through := p.search.lengths[at] + leg; through < length {
					length, via, last = through, row, leg
				}
			}
		}
		if via == landmark {
			continue // the search has found it already
		}
		// The solved node on the way is at rest under all pairs, but not under a few
		// landmarks. Taking its misfit out of the target removes that noise.
		position := points.Row(ref.x, ref.dim, landmark)
		misfit := points.Distance(points.Row(ref.x, ref.dim, via), position)/q.unit - last
		target := min(max(length+misfit, 1e-5), farthest)
		// A close landmark stands for no more nodes than fit that close.
		share := min(float64(ref.sizes[component])/float64(count), max(1, length*length/(scale*scale)))
		q.add(q.inward(position), share*(target/length)*(target/length), target)
	}
}

func (p *placer) hasVector(s *subject) bool {
	return p.imagined != nil || s.slot >= 0 && p.m.similar(s.slot) > 0
}

// addVectorLandmarks adds, for a node with a vector, some others from all over the
// map at their vectors' distances. It reports whether it found any.
func (p *placer) addVectorLandmarks(s *subject, lengths tuning.Lengths) (found bool) {
	const landmarks = 48
	if !p.hasVector(s) {
		return false
	}
	m, q, distance := p.m, &p.problem, p.imagined
	if distance == nil {
		distance = func(to int32) (float64, bool) { return m.Vectors.Distance(s.slot, to) }
	}
	via, span, least := int32(-1), m.nodes.Len(), Placed
	if k := slices.IndexFunc(s.anchors, func(l Link) bool { return m.State(l.To) == Solved && m.similar(l.To) > 0 }); k >= 0 {
		via, span, least = s.anchors[k].To, int(m.span), Solved
	}
	count := min(span, landmarks)
	for k := range count {
		slot := int32(k*span/count + s.source.IntN((k+1)*span/count-k*span/count))
		if m.State(slot) < least || slot == s.slot || slices.Contains(p.search.slots, slot) {
			continue
		}
		apart, ok := distance(slot)
		if !ok {
			continue
		}
		length := float64(lengths.Convert(apart))
		target := length
		if via >= 0 { // as in addLandmarks
			leg, _ := m.Vectors.Distance(via, slot)
			target = min(max(length+(points.Distance(m.Coords(via), m.Coords(slot))-leg*m.stretch())/q.unit, 1e-5), farthest)
		}
		share := min(float64(span)/float64(count), max(1, maxReached*length*length))
		q.add(q.inward(m.Coords(slot)), m.mass(slot)*share*(target/length)*(target/length), target)
		found = true
	}
	return found || via >= 0
}

// addSibling gives a leaf an imagined sibling on a side that its id picks. Real
// ones must not count, and without any, all leaves of a node would coincide.
func (p *placer) addSibling(s *subject, length float64) {
	m, q := p.m, &p.problem
	first, weight := s.anchors[0].To, 0.1
	row := m.row(first)
	if row < 0 || m.ref.strength[row] == 0 {
		return // the search finds real siblings, or nothing favours one side
	}
	if len(s.anchors) == 1 {
		weight = 4 * float64(m.ref.strength[row])
	}
	s.source.Direction(q.grad, length)
	sibling := q.inward(m.Coords(first))
	kernel.Axpy(sibling, 1, q.grad, sibling)
	q.add(sibling, weight, 2*length)
}
