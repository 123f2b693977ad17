package graph

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/queue"
)

// Paths finds shortest paths in one frozen graph, by breadth-first search when
// all distances are 1 and by Dijkstra's algorithm otherwise. It reuses its
// memory, so each goroutine needs its own.
type Paths struct {
	f       *Frozen
	length  []float32
	settled []int32
	heap    queue.Min[float32, int32]
	hubs    map[int32]shortlist
}

// shortlist has the shortest edges of a hub, in order: enough for a search of up to limit nodes.
type shortlist struct {
	limit int
	arcs  []arc
}

// arc is an edge as one of its ends sees it.
type arc struct {
	to       int32
	distance float32
}

// hubFactor is how many times a search's limit a node's edges must number for it to be a hub.
const hubFactor = 8

// A search without a limit goes bottom-up from a level that has more than one node for each wideLevel that are unreached.
const wideLevel = 3

// Unreached is the length of the path to a node that a search did not reach.
const Unreached = -1

// Paths returns a new searcher.
func (f *Frozen) Paths() *Paths {
	return &Paths{f: f, length: slices.Repeat([]float32{Unreached}, f.Nodes()), settled: make([]int32, 0, f.Nodes()+1)}
}

// From searches outward from source until it has reached limit nodes, the
// source included; 0 means no limit. It returns those nodes, nearest first, and
// the path length for every node of the graph. Both slices are valid until the
// next search and must not be changed.
//
// The lengths are exact under any limit. A searcher reads all the edges of a hub
// once, and after that only as many as the limit.
func (p *Paths) From(source int32, limit int) (nodes []int32, length []float32) {
	p.forget()
	if limit <= 0 {
		limit = len(p.length)
	}
	if p.f.Distance == nil {
		p.breadthFirst(source, limit)
	} else {
		p.dijkstra(source, limit)
	}
	return p.settled, p.length
}

// forget undoes the last search.
func (p *Paths) forget() {
	if len(p.settled) <= len(p.length)/16 {
		for _, i := range p.settled {
			p.length[i] = Unreached
		}
		return
	}
	p.length[0] = Unreached
	for done := 1; done < len(p.length); done *= 2 {
		copy(p.length[done:], p.length[:done])
	}
}

// breadthFirst does not branch on whether a node is new, which a processor seldom foresees. As bits,
// Unreached has the sign and is above every length.
func (p *Paths) breadthFirst(source int32, limit int) {
	start, to, length := p.f.Start, p.f.To, p.length
	order, count := p.settled[:cap(p.settled)], 1
	order[0], length[source] = source, 0
	for head, levelEnd := 0, 0; head < count && count < limit; head++ {
		if head == levelEnd { // the queue is one whole level
			for limit == len(length) && count < limit && wideLevel*(count-head) > limit-count {
				head, count = count, p.bottomUp(order[:count], head)
			}
			if levelEnd = count; head == count {
				break
			}
		}
		i := order[head]
		next := math.Float32bits(length[i] + 1)
		for _, j := range to[start[i]:start[i+1]] {
			known := math.Float32bits(length[j])
			order[count], length[j] = j, math.Float32frombits(min(known, next))
			if count += int(known >> 31); count == limit {
				break
			}
		}
	}
	p.settled = order[:count]
}

// bottomUp adds the level after the one that begins at head, and returns how many nodes that makes. Each node
// that is unreached looks for a neighbour in that level, and stops at the first (Beamer, Asanović and Patterson, 2012).
func (p *Paths) bottomUp(order []int32, head int) int {
	start, to, length, level := p.f.Start, p.f.To, p.length, p.length[order[head]]
	for i, known := range length {
		if known >= 0 {
			continue
		}
		for _, j := range to[start[i]:start[i+1]] {
			if length[j] == level {
				order, length[i] = append(order, int32(i)), level+1
				break
			}
		}
	}
	return len(order)
}

func (p *Paths) dijkstra(source int32, limit int) {
	f, length := p.f, p.length
	p.settled, length[source] = p.settled[:0], 0
	p.heap.Push(0, source)
	for p.heap.Len() > 0 {
		reach, i := p.heap.Pop()
		if reach != length[i] { // a shorter path came later
			continue
		}
		if len(p.settled) == limit {
			length[i] = Unreached
			continue
		}
		p.settled = append(p.settled, i)
		if (f.Start[i+1]-f.Start[i])/hubFactor > limit {
			for _, a := range p.shortest(i, limit) {
				p.offer(a.to, reach+a.distance)
			}
			continue
		}
		for k := f.Start[i]; k < f.Start[i+1]; k++ {
			// Most edges lead to no shorter path, and testing here spares them the call.
			if j, through := f.To[k], reach+f.Distance[k]; length[j] < 0 || through < length[j] {
				p.offer(j, through)
			}
		}
	}
}

// offer notes a path to a node, unless one as short is known.
func (p *Paths) offer(node int32, length float32) {
	if known := p.length[node]; known < 0 || length < known {
		p.length[node] = length
		p.heap.Push(length, node)
	}
}

// shortest returns the edges to a hub's limit nearest neighbours. A search for limit nodes needs
// no others: these neighbours fill it before anything that lies beyond a longer edge.
func (p *Paths) shortest(hub int32, limit int) []arc {
	list := p.hubs[hub]
	if list.limit < limit {
		if p.hubs == nil {
			p.hubs = map[int32]shortlist{}
		}
		list = shortlist{limit: limit, arcs: p.f.shortestArcs(hub, limit)}
		p.hubs[hub] = list
	}
	return list.arcs[:min(limit, len(list.arcs))]
}

// shortestArcs returns the edges to a node's count nearest neighbours, in order.
func (f *Frozen) shortestArcs(node int32, count int) []arc {
	arcs := make([]arc, 0, 2*count)
	var last *arc // of the count best so far, once there are that many
	for k := f.Start[node]; k < f.Start[node+1]; k++ {
		a := arc{to: f.To[k], distance: f.Distance[k]}
		if last != nil && compareArcs(a, *last) >= 0 {
			continue
		}
		arcs = append(arcs, a)
		if len(arcs) == 2*count {
			arcs = keepShortest(arcs, count)
			if len(arcs) == count {
				last = &arcs[count-1]
			}
		}
	}
	return keepShortest(arcs, count)
}

// keepShortest orders arcs in place, and returns up to count that lead to different nodes.
func keepShortest(arcs []arc, count int) []arc {
	slices.SortFunc(arcs, func(a, b arc) int { return cmp.Or(cmp.Compare(a.to, b.to), compareArcs(a, b)) })
	arcs = slices.CompactFunc(arcs, func(a, b arc) bool { return a.to == b.to })
	slices.SortFunc(arcs, compareArcs)
	return arcs[:min(count, len(arcs))]
}

func compareArcs(a, b arc) int {
	if a.distance != b.distance {
		return cmp.Compare(a.distance, b.distance)
	}
	return cmp.Compare(a.to, b.to)
}
