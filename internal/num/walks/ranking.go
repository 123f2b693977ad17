package walks

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

// mostVia is how many first steps a suggestion names.
const mostVia = 3

// ranking is the choice among the visits.
type ranking struct {
	chosen []choice
	quota  quota
	keys   []uint64
	ranks  []int16 // by place in the list of visits: that among the chosen plus 1, or 0
}

type choice struct {
	place int32
	score float32
}

// choose adds the visits with the highest positive scores that may be suggested, until there are K.
// Of equals it takes the one that was reached first, and those beyond the quota come last. No score exceeds that of an earlier choice.
func (w *walk) choose(score func(*visit) float32) {
	if len(w.chosen) >= w.K {
		return
	}
	var beyondQuota []choice
	for next := range w.descending(func(place int) float32 {
		if v := &w.list[place]; v.chance[1] == 0 {
			return score(v)
		}
		return 0
	}) {
		if !w.admits(w.list[next.place].node) {
			continue
		}
		if w.quota.admits(w.list[next.place].backing) {
			w.accept(next)
		} else {
			beyondQuota = append(beyondQuota, next)
		}
		if len(w.chosen) == w.K {
			return
		}
	}
	for _, next := range beyondQuota[:min(len(beyondQuota), w.K-len(w.chosen))] {
		w.accept(next)
	}
}

func (w *walk) accept(next choice) {
	if n := len(w.chosen); n > 0 {
		next.score = min(next.score, w.chosen[n-1].score)
	}
	w.chosen = append(w.chosen, next)
}

// descending yields the visits with positive scores, the highest first. It takes all scores before it yields the first.
func (w *walk) descending(score func(place int) float32) iter.Seq[choice] {
	return func(yield func(choice) bool) {
		// A key has the score's bits, which order as positive numbers do, above the inverted place.
		heap := w.keys[:0]
		for place := range w.list {
			if s := score(place); s > 0 {
				heap = append(heap, uint64(math.Float32bits(s))<<32|uint64(^uint32(place)))
			}
		}
		w.keys = heap
		for parent := len(heap)/2 - 1; parent >= 0; parent-- {
			siftDown(heap, parent)
		}
		for len(heap) > 0 && yield(choice{place: int32(^uint32(heap[0])), score: math.Float32frombits(uint32(heap[0] >> 32))}) {
			heap[0] = heap[len(heap)-1]
			heap = heap[:len(heap)-1]
			siftDown(heap, 0)
		}
	}
}

// siftDown moves a key down a binary heap that has the greatest on top.
func siftDown(heap []uint64, at int) {
	for child := 2*at + 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1] > heap[child] {
			child++
		}
		if heap[at] >= heap[child] {
			return
		}
		heap[at], heap[child] = heap[child], heap[at]
	}
}

func (w *walk) admits(node int32) bool {
	if w.Allows != nil && !w.Allows(node) {
		return false
	}
	if w.Node == Nobody || node == w.Node {
		return node != w.Node && !slices.Contains(w.Items, node)
	}
	_, linked := w.Graph.Link(w.Node, node)
	return !linked
}

// suggestions returns the chosen nodes with the first steps that led to them.
func (w *walk) suggestions() []Suggestion {
	w.ranks = append(w.ranks[:0], make([]int16, len(w.list))...)
	for rank, c := range w.chosen {
		w.ranks[c.place] = int16(rank + 1)
	}
	inflows := make([][]flow, len(w.chosen))
	for _, f := range w.flows {
		if rank := w.ranks[f.to] - 1; rank >= 0 && f.via != w.list[f.to].node {
			inflows[rank] = addFlow(inflows[rank], f)
		}
	}
	found := make([]Suggestion, len(w.chosen))
	for rank, c := range w.chosen {
		found[rank] = Suggestion{Node: w.list[c.place].node, Score: float64(c.score)}
		slices.SortStableFunc(inflows[rank], func(a, b flow) int { return cmp.Compare(b.amount, a.amount) })
		for _, f := range inflows[rank][:min(mostVia, len(inflows[rank]))] {
			found[rank].Via = append(found[rank].Via, f.via)
		}
	}
	return found
}

// addFlow adds to the sums of flows by their first step.
func addFlow(sums []flow, f flow) []flow {
	for k := range sums {
		if sums[k].via == f.via {
			sums[k].amount += f.amount
			return sums
		}
	}
	return append(sums, f)
}
