package graph

import "github.com/embedd/embedd/internal/num/queue"

// Paths finds shortest paths in one frozen graph, by breadth-first search when
// all distances are 1 and by Dijkstra's algorithm otherwise. It reuses its
// memory, so each goroutine needs its own.
type Paths struct {
	f       *Frozen
	length  []float32
	settled []int32
	heap    queue.Min[float32, int32]
}

// Unreached is the length of the path to a node that a search did not reach.
const Unreached = -1

// Paths returns a new searcher.
func (f *Frozen) Paths() *Paths {
	p := &Paths{f: f, length: make([]float32, f.Nodes()), settled: make([]int32, 0, f.Nodes()+1)}
	for i := range p.length {
		p.length[i] = Unreached
	}
	return p
}

// From searches outward from source until it has reached limit nodes, the
// source included; 0 means no limit. It returns those nodes, nearest first, and
// the path length for every node of the graph. Both slices are valid until the
// next search and must not be changed.
func (p *Paths) From(source int32, limit int) (nodes []int32, length []float32) {
	for _, i := range p.settled {
		p.length[i] = Unreached
	}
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

func (p *Paths) breadthFirst(source int32, limit int) {
	start, to, length := p.f.Start, p.f.To, p.length
	order := p.settled[:1]
	order[0] = source
	length[source] = 0
	for head := 0; head < len(order) && len(order) < limit; head++ {
		i := order[head]
		next := length[i] + 1
		for _, j := range to[start[i]:start[i+1]] {
			if length[j] < 0 {
				length[j] = next
				if order = append(order, j); len(order) == limit {
					break
				}
			}
		}
	}
	p.settled = order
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
		// A search for a few nodes does not walk all the edges of a hub.
		for k := f.Start[i]; k < min(f.Start[i+1], f.Start[i]+8*limit); k++ {
			if j, through := f.To[k], reach+f.Distance[k]; length[j] < 0 || through < length[j] {
				length[j] = through
				p.heap.Push(through, j)
			}
		}
	}
}
