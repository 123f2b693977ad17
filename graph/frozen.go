package graph

import (
	"github.com/embedd/embedd/internal/kernel"
)

// Frozen is a graph that no longer changes, on the nodes 0 to Nodes()−1. Each
// edge is listed at both of its ends: those of node i lie at Start[i] up to
// Start[i+1] in the other slices.
type Frozen struct {
	Start    []int
	To       []int32
	Weight   []float32 // nil when all are 1
	Distance []float32 // nil when all are 1
}

// Nodes returns the number of nodes.
func (f *Frozen) Nodes() int { return max(0, len(f.Start)-1) }

// Edges returns the number of edges.
func (f *Frozen) Edges() int { return len(f.To) / 2 }

// WeightAt returns the weight of the edge listed at k.
func (f *Frozen) WeightAt(k int) float32 { return oneOr(f.Weight, k) }

// DistanceAt returns the distance of the edge listed at k.
func (f *Frozen) DistanceAt(k int) float32 { return oneOr(f.Distance, k) }

func oneOr(values []float32, k int) float32 {
	if values == nil {
		return 1
	}
	return values[k]
}

// push lists one more edge at the last node.
func (f *Frozen) push(to int32, weight, distance float32) {
	f.Weight = pushUnlessOnes(f.Weight, weight, len(f.To), cap(f.To))
	f.Distance = pushUnlessOnes(f.Distance, distance, len(f.To), cap(f.To))
	f.To = append(f.To, to)
}

func pushUnlessOnes(values []float32, v float32, length, capacity int) []float32 {
	if values == nil {
		if v == 1 {
			return nil
		}
		values = make([]float32, length, capacity)
		for k := range values {
			values[k] = 1
		}
	}
	return append(values, v)
}

// Freeze copies the graph, leaving out edges of weight 0, which have no force.
// Node i of the copy is the one in slots[i]; slots rise.
func (g *Graph) Freeze() (f *Frozen, slots []int32) {
	index := make([]int32, g.Slots())
	slots = make([]int32, 0, g.Nodes())
	for slot := range g.All() {
		index[slot] = int32(len(slots))
		slots = append(slots, slot)
	}
	f = &Frozen{Start: make([]int, 1, len(slots)+1), To: make([]int32, 0, 2*g.Edges())}
	steady, units := g.fading.halfLife == 0, g.units()
	allPlain, plain := steady && g.edges.special == 0, g.edges.plain()
	for k, slot := range slots {
		const ahead = 8
		if k+ahead < len(slots) {
			kernel.Prefetch(g.links.At(slots[k+ahead]).run)
		}
		if links := g.links.At(slot); allPlain && links.hub == nil { // the usual case
			to := f.To[len(f.To) : len(f.To)+len(links.run)]
			for at, l := range links.run {
				to[at] = index[l.to]
			}
			f.To = f.To[:len(f.To)+len(to)]
			f.Start = append(f.Start, len(f.To))
			continue
		}
		for l := range g.links.At(slot).from(0) {
			if allPlain || steady && plain[l.edge/64]>>(l.edge%64)&1 == 1 {
				f.push(index[l.to], 1, 1)
			} else if e := g.sharedEdge(slot, l, units); float32(e.Weight) != 0 {
				f.push(index[l.to], float32(e.Weight), float32(e.Distance))
			}
		}
		f.Start = append(f.Start, len(f.To))
	}
	return f, slots
}
