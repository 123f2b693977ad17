package space

import (
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/queue"
)

// beforeAll is the clock of a space without events. A window can be taken from it.
const beforeAll = math.MinInt64 / 2

// bucketsPerWindow sets how coarsely additions expire: each outlives the window
// by less than that share of it.
const bucketsPerWindow = 64

// window finds what has expired. Its queues hold an entry for every edge and
// every lone node, no later than its time; entries are checked when they come up.
// Only the additions are state: the rest is rebuilt from the graph.
type window struct {
	length    int64 // microseconds
	additions additions
	edges     queue.Min[int64, pair]
	nodes     queue.Min[int64, int32]
}

// oldest returns the time of what expires first of an edge: itself, or its oldest addition.
func (w *window) oldest(p pair, e graph.Edge) int64 {
	if weight := w.additions.of(p); weight != nil {
		return min(e.Time, weight.buckets[0].latest)
	}
	return e.Time
}

func (w *window) queueEdge(p pair, e graph.Edge) { w.edges.Push(w.oldest(p, e), p) }

// bucketStart returns where the bucket for a time starts.
func (w *window) bucketStart(at int64) int64 {
	width := max(1, w.length/bucketsPerWindow)
	return at - (at%width+width)%width
}

// hasBucket reports whether an addition at a time would join others.
func (w *window) hasBucket(p pair, at int64) (found bool) {
	if weight := w.additions.of(p); weight != nil {
		_, found = weight.find(w.bucketStart(at))
	}
	return found
}

// add puts an amount in its bucket, and returns that with the edge's base.
func (w *window) add(p pair, oldWeight, amount float64, at int64, h halfLife) (base float64, b bucket) {
	base, b = oldWeight, bucket{start: w.bucketStart(at), latest: at, amount: amount}
	if weight := w.additions.of(p); weight != nil {
		base = weight.base
		if k, found := weight.find(b.start); found {
			old := weight.buckets[k]
			b.latest = max(at, old.latest)
			b.amount = amount*h.over(b.latest-at) + old.amount*h.over(b.latest-old.latest)
		}
	}
	w.additions.set(p, base, b)
	return base, b
}

// remainder returns how many of an edge's buckets have expired, and its weight without them as of its time.
// Summing what is left, instead of subtracting, leaves no residue of rounding.
func (w *window) remainder(p pair, cutoff, edgeTime int64, h halfLife) (expired int, weight float64) {
	all := w.additions.of(p)
	if all == nil {
		return 0, 0
	}
	for expired < len(all.buckets) && all.buckets[expired].latest <= cutoff {
		expired++
	}
	weight = all.base
	for _, b := range all.buckets[expired:] {
		weight += b.amount * h.over(edgeTime-b.latest)
	}
	return expired, min(max(weight, -math.MaxFloat32), math.MaxFloat32)
}
