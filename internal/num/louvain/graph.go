package louvain

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/num/par"
)

// Graph is a graph without negative weights, whose nodes may stand for groups of nodes.
type Graph struct {
	*graph.Frozen
	// Volume has the sum of the weights at each node. It includes edges that the graph leaves
	// out: those within a group, and those that leave a subgraph.
	Volume []float64
}

// NewGraph gives each node the volume of its own edges.
func NewGraph(ctx context.Context, g *graph.Frozen) Graph {
	volume := make([]float64, g.Nodes())
	par.Ranges(ctx, len(volume), 8192, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if g.Weight == nil {
				volume[i] = float64(g.Start[i+1] - g.Start[i])
				continue
			}
			for _, weight := range g.Weight[g.Start[i]:g.Start[i+1]] {
				volume[i] += float64(weight)
			}
		}
	})
	return Graph{Frozen: g, Volume: volume}
}

// Members lists the nodes with each label from 0 to count−1, in rising order. Negative labels are left out.
func Members(label []int32, count int) [][]int32 {
	sizes := make([]int, count)
	for _, l := range label {
		if l >= 0 {
			sizes[l]++
		}
	}
	members, room := make([][]int32, count), make([]int32, len(label))
	for l, size := range sizes {
		members[l], room = room[:0:size], room[size:]
	}
	for i, l := range label {
		if l >= 0 {
			members[l] = append(members[l], int32(i))
		}
	}
	return members
}

// Compact renumbers labels from 0, in the order in which they first appear, and returns how many
// there are. Negative ones stay.
func Compact(label []int32) (count int) {
	var numbers []int32 // plus 1
	for i, l := range label {
		if l < 0 {
			continue
		}
		if missing := int(l) + 1 - len(numbers); missing > 0 {
			numbers = append(numbers, make([]int32, missing)...)
		}
		if numbers[l] == 0 {
			count++
			numbers[l] = int32(count)
		}
		label[i] = numbers[l] - 1
	}
	return count
}

// Contract returns the graph with one node for each of the labels, which are compact. To save
// work, only the wanted ones list their edges.
func (g Graph) Contract(ctx context.Context, label []int32, count int, wanted func(label int32) bool) Graph {
	const edgesPerTask, mostTasks = 16 << 10, 256
	coarse := Graph{Frozen: &graph.Frozen{Start: make([]int, count+1)}, Volume: make([]float64, count)}
	members, tallies := Members(label, count), newTallies(count)
	size := 1 + count/min(1+g.Edges()/edgesPerTask, mostTasks)
	parts := par.Map(ctx, count, size, func(lo, hi int) (part graph.Frozen) {
		pull := tallies.Get()
		defer tallies.Put(pull)
		for l := lo; l < hi; l++ {
			listed := wanted(int32(l))
			for _, i := range members[l] {
				if coarse.Volume[l] += g.Volume[i]; listed {
					pull.AddEdges(g.Frozen, i, label)
				}
			}
			for _, other := range pull.Labels {
				if int(other) != l {
					part.To, part.Weight = append(part.To, other), append(part.Weight, float32(pull.Of(other)))
					coarse.Start[l]++
				}
			}
			pull.Reset()
		}
		return part
	})
	listed := par.Offsets(ctx, coarse.Start)
	coarse.To, coarse.Weight = make([]int32, listed), make([]float32, listed)
	par.For(ctx, len(parts), func(k int) {
		copy(coarse.To[coarse.Start[k*size]:], parts[k].To)
		copy(coarse.Weight[coarse.Start[k*size]:], parts[k].Weight)
	})
	return coarse
}

// Places returns each node's place in its own list of members.
func Places(members [][]int32, nodes int) []int32 {
	places := make([]int32, nodes)
	for _, list := range members {
		for place, i := range list {
			places[i] = int32(place)
		}
	}
	return places
}

// Within returns the graph among the members of one label. They keep their volumes.
func (g Graph) Within(members, label, places []int32) Graph {
	listed := 0
	for _, i := range members {
		listed += g.Start[i+1] - g.Start[i]
	}
	inner := &graph.Frozen{Start: make([]int, 1, len(members)+1), To: make([]int32, 0, listed)}
	if g.Weight != nil {
		inner.Weight = make([]float32, 0, listed)
	}
	volume := make([]float64, len(members))
	for place, i := range members {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if to := g.To[k]; label[to] == label[i] {
				inner.To = append(inner.To, places[to])
				if g.Weight != nil {
					inner.Weight = append(inner.Weight, g.Weight[k])
				}
			}
		}
		inner.Start = append(inner.Start, len(inner.To))
		volume[place] = g.Volume[i]
	}
	return Graph{Frozen: inner, Volume: volume}
}

// Tally sums positive weights by label, and is emptied in the time that filling it took.
type Tally struct {
	// Labels are those with a sum, in the order in which they were met.
	Labels []int32
	sums   []float64
	_      [64]byte // so that those of two threads share no cache line
}

// NewTally returns one for the labels from 0 to count−1.
func NewTally(count int) *Tally { return &Tally{sums: huge.Make[float64](count)} }

// newTallies lends one to each thread.
func newTallies(count int) *par.Pool[*Tally] {
	return &par.Pool[*Tally]{New: func() *Tally { return NewTally(count) }}
}

// Add ignores a weight of 0.
func (t *Tally) Add(label int32, weight float64) {
	if t.sums[label] == 0 && weight > 0 {
		t.Labels = append(t.Labels, label)
	}
	t.sums[label] += weight
}

// AddEdges adds the weight of each of a node's edges to the label at its other end.
func (t *Tally) AddEdges(g *graph.Frozen, node int32, label []int32) {
	// It does not branch on whether a label is new, which a processor seldom foresees.
	first, to := g.Start[node], g.To[g.Start[node]:g.Start[node+1]]
	labels, count, sums := slices.Grow(t.Labels, len(to)), len(t.Labels), t.sums
	labels = labels[:count+len(to)]
	for k, other := range to {
		l := label[other]
		before := sums[l]
		after := before + float64(g.WeightAt(first+k))
		labels[count], sums[l] = l, after
		count += int((math.Float64bits(before) - 1) & -math.Float64bits(after) >> 63) // 1 if it has left 0
	}
	t.Labels = labels[:count]
}

// Of returns the sum of a label.
func (t *Tally) Of(label int32) float64 { return t.sums[label] }

// Most returns the label with the greatest sum, the first of equals, or −1 if there is none.
func (t *Tally) Most() (label int32, sum float64) {
	label = -1
	for _, l := range t.Labels {
		if t.sums[l] > sum {
			label, sum = l, t.sums[l]
		}
	}
	return label, sum
}

// Reset empties the tally.
func (t *Tally) Reset() {
	for _, l := range t.Labels {
		t.sums[l] = 0
	}
	t.Labels = t.Labels[:0]
}
