package graph

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/embedd/embedd/internal/num/par"
)

// Component is a connected part of a frozen graph: its node i is Nodes[i] of
// the whole.
type Component struct {
	Nodes []int32
	Graph *Frozen
}

// Components splits the graph into the parts that edges of positive weight
// connect, and leaves out other edges. Parts come in the order of their lowest
// node; within one, nodes are in breadth-first order, which keeps neighbours
// close in memory.
func (f *Frozen) Components(ctx context.Context) []Component {
	s := sweep{f: f, order: make([]int32, 0, f.Nodes()), finder: slices.Repeat([]int32{unseen}, f.Nodes())}
	var keep func(int32, int) bool
	if slices.Contains(par.Map(ctx, len(f.Weight), 32*nodesPerTask, func(lo, hi int) bool {
		return slices.ContainsFunc(f.Weight[lo:hi], func(w float32) bool { return w <= 0 })
	}), true) {
		keep, s.signed = func(_ int32, k int) bool { return f.Weight[k] > 0 }, true
	}
	var parts []Component
	for root := range int32(f.Nodes()) {
		if s.finder[root] == unseen {
			parts = append(parts, Component{Nodes: s.from(ctx, root)})
		}
	}
	local := s.finder
	par.Ranges(ctx, len(parts), 1+len(parts)/256, func(lo, hi int) {
		for c := lo; c < hi; c++ {
			for at, i := range parts[c].Nodes {
				local[i] = int32(at)
			}
			parts[c].Graph = f.restrict(ctx, parts[c].Nodes, local, keep)
		}
	})
	return parts
}

const unseen = math.MaxInt32

// sweep is a breadth-first search of one component after another.
type sweep struct {
	f      *Frozen
	signed bool // some edges do not count
	order  []int32
	finder []int32 // by node, the first place in order that leads to it
}

// from returns the component of a node that is unseen.
func (s *sweep) from(ctx context.Context, root int32) []int32 {
	const wide = 2048 // a queue that pays for threads
	f, first := s.f, len(s.order)
	s.finder[root], s.order = int32(first), append(s.order, root)
	for head := first; head < len(s.order); head++ {
		if end := len(s.order); end-head >= wide {
			s.expand(ctx, head, wide/8)
			head = end - 1
			continue
		}
		for k, end := f.Start[s.order[head]], f.Start[s.order[head]+1]; k < end; k++ {
			if to := f.To[k]; s.finder[to] == unseen && (!s.signed || f.Weight[k] > 0) {
				s.finder[to], s.order = int32(head), append(s.order, to)
			}
		}
	}
	return slices.Clip(s.order[first:])
}

// expand takes the queue from its head on, side by side. Of the nodes that lead to a new one
// the earliest wins, so that the order is the same as if they had gone one by one.
func (s *sweep) expand(ctx context.Context, head, size int) {
	f, queue := s.f, s.order[head:]
	found := par.Map(ctx, len(queue), size, func(lo, hi int) (found []int32) {
		for at, i := range queue[lo:hi] {
			place, first := int32(head+lo+at), f.Start[i]
			for k, to := range f.To[first:f.Start[i+1]] {
				if (!s.signed || f.Weight[first+k] > 0) && lower(&s.finder[to], place) {
					found = append(found, to)
				}
			}
		}
		return found
	})
	par.For(ctx, len(found), func(task int) {
		found[task] = slices.DeleteFunc(found[task], func(i int32) bool { return int(s.finder[i]) < head+task*size })
	})
	for _, nodes := range found {
		s.order = append(s.order, nodes...)
	}
}

// lower stores a value unless one as low is there, and reports whether it did.
func lower(at *int32, value int32) bool {
	for known := atomic.LoadInt32(at); value < known; known = atomic.LoadInt32(at) {
		if atomic.CompareAndSwapInt32(at, known, value) {
			return true
		}
	}
	return false
}

// Labels returns each node's place in the list that Components gives, and the
// components' sizes, without copying any.
func (f *Frozen) Labels(ctx context.Context) (component, sizes []int32) {
	// Union-find reads the edges in order, which a search does not.
	trees := make(forest, f.Nodes())
	for i := range trees {
		trees[i] = int32(i)
	}
	par.Ranges(ctx, len(trees), nodesPerTask, func(lo, hi int) {
		for i := int32(lo); i < int32(hi); i++ {
			root, first := i, f.Start[i]
			for k, other := range f.To[first:f.Start[i+1]] {
				if other < i && atomic.LoadInt32(&trees[other]) != root && f.WeightAt(first+k) > 0 {
					root = trees.join(root, other)
				}
			}
		}
	})
	component = trees
	for i, parent := range component {
		if int(parent) == i {
			component[i], sizes = int32(len(sizes)), append(sizes, 0)
		} else {
			component[i] = component[parent]
		}
		sizes[component[i]]++
	}
	return component, sizes
}

// forest has for each node a lower one of its component, or itself. Threads may share it.
type forest []int32

func (t forest) root(i int32) int32 {
	for {
		parent := atomic.LoadInt32(&t[i])
		above := atomic.LoadInt32(&t[parent])
		if above == parent {
			return parent
		}
		atomic.StoreInt32(&t[i], above)
		i = above
	}
}

// join unites the trees of two nodes, and returns their root.
func (t forest) join(a, b int32) int32 {
	for {
		a, b = t.root(a), t.root(b)
		if low, high := min(a, b), max(a, b); low == high || atomic.CompareAndSwapInt32(&t[high], high, low) {
			return low
		}
	}
}
