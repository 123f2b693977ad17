package space

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/queue"
	"github.com/embedd/embedd/internal/space/event"
)

// beforeAll is the clock of a space without events. A window can be taken from it.
const beforeAll = math.MinInt64 / 2

// bucketsPerWindow sets how coarsely additions expire: each outlives the window
// by less than that share of it.
const bucketsPerWindow = 64

// pair names an edge by its slots, the lower first.
type pair [2]int32

func pairOf(a, b int32) pair { return pair{min(a, b), max(a, b)} }

// window finds what has expired. Its queues hold an entry for every edge and
// every lone node, no later than its time; entries are checked when they come up.
// Only the additions are state: the rest is rebuilt from the graph.
type window struct {
	length    int64 // microseconds
	additions map[pair]*additions
	buckets   int
	queued    map[pair]int64 // the time of an edge's one valid entry
	edges     queue.Min[int64, pair]
	nodes     queue.Min[int64, int32]
}

// additions is an edge's weight in parts: base plus the buckets' amounts.
type additions struct {
	base    float64
	buckets []bucket // by start
}

type bucket struct {
	start, latest int64
	amount        float64
}

func newWindow() *window { return &window{additions: map[pair]*additions{}, queued: map[pair]int64{}} }

// setWindow brings the window in line with the settings. Without one, what was
// added simply stays in the weights.
func (s *Space) setWindow() {
	length := time.Duration(s.meta.Settings.Window).Microseconds()
	if length == 0 {
		if s.window != nil {
			s.pending.journal.begin(opNoWindow)
		}
		s.window = nil
		return
	}
	if s.window == nil {
		s.window = newWindow()
	}
	s.window.length = length
	s.requeue()
}

func (s *Space) requeue() {
	w := s.window
	w.edges, w.nodes, w.queued = queue.Min[int64, pair]{}, queue.Min[int64, int32]{}, map[pair]int64{}
	for a := range s.graph.All() {
		s.watchNode(a)
		for b, e := range s.graph.Neighbors(a, a) {
			w.enqueue(pair{a, b}, e.Time)
		}
	}
}

// enqueue makes sure that an edge comes up no later than its time or that of its
// oldest addition.
func (w *window) enqueue(p pair, at int64) {
	if parts := w.additions[p]; parts != nil {
		at = min(at, parts.buckets[0].latest)
	}
	if queued, ok := w.queued[p]; !ok || at < queued {
		w.queued[p] = at
		w.edges.Push(at, p)
	}
}

func (w *window) forget(p pair) {
	w.dropBuckets(p, math.MaxInt32)
	delete(w.queued, p)
}

// setBucket creates or replaces a bucket.
func (w *window) setBucket(p pair, base float64, b bucket) {
	parts := w.additions[p]
	if parts == nil {
		parts = &additions{}
		w.additions[p] = parts
	}
	at, found := parts.find(b.start)
	if !found {
		parts.buckets = slices.Insert(parts.buckets, at, b)
		w.buckets++
	}
	parts.base, parts.buckets[at] = base, b
}

func (a *additions) find(start int64) (int, bool) {
	return slices.BinarySearchFunc(a.buckets, start, func(b bucket, start int64) int { return cmp.Compare(b.start, start) })
}

// dropBuckets forgets an edge's oldest buckets.
func (w *window) dropBuckets(p pair, count int) {
	if parts := w.additions[p]; parts != nil {
		count = min(count, len(parts.buckets))
		w.buckets -= count
		if parts.buckets = slices.Delete(parts.buckets, 0, count); len(parts.buckets) == 0 {
			delete(w.additions, p)
		}
	}
}

// watchNode queues a node if nothing but time keeps it.
func (s *Space) watchNode(slot int32) {
	if s.window != nil && s.lone(slot) {
		s.window.nodes.Push(s.nodes[slot].touched, slot)
	}
}

func (s *Space) lone(slot int32) bool {
	return s.graph.Has(slot) && s.graph.Degree(slot) == 0 && s.pins[slot] == nil
}

// watchEdge follows an edge event that has been applied.
func (s *Space) watchEdge(a, b int32, oldWeight float64, e *event.Event) {
	w, p := s.window, pairOf(a, b)
	if w == nil {
		return
	}
	parts := w.additions[p]
	switch {
	case e.Has(event.Add):
		width := max(1, w.length/bucketsPerWindow)
		base, next := oldWeight, bucket{start: e.Time - (e.Time%width+width)%width, latest: e.Time, amount: e.Add}
		if parts != nil {
			base = parts.base
			if at, found := parts.find(next.start); found {
				next.latest, next.amount = max(next.latest, parts.buckets[at].latest), next.amount+parts.buckets[at].amount
			}
		}
		w.setBucket(p, base, next)
		s.pending.journal.bucket(p, base, next)
	case parts != nil && (e.Has(event.Weight) || e.Removes(event.Weight)):
		s.pending.journal.dropBuckets(p, len(parts.buckets))
		w.dropBuckets(p, len(parts.buckets))
	}
	edge, _ := s.graph.Edge(a, b)
	w.enqueue(p, edge.Time)
}

// expire removes all that is a window old by the space's clock.
func (s *Space) expire() {
	w := s.window
	if w == nil {
		return
	}
	cutoff := s.counts.clock - w.length
	for w.edges.Len() > 0 && w.edges.Lowest() <= cutoff {
		if at, p := w.edges.Pop(); w.queued[p] == at && s.graph.Has(p[0]) {
			delete(w.queued, p)
			s.expireEdge(p, cutoff)
		}
	}
	for w.nodes.Len() > 0 && w.nodes.Lowest() <= cutoff {
		// A node that was touched again has a later entry too.
		if _, slot := w.nodes.Pop(); s.lone(slot) && s.nodes[slot].touched <= cutoff {
			s.deleteNode(slot)
		}
	}
	if w.edges.Len()+w.nodes.Len() > 4*(s.graph.Edges()+s.graph.Nodes())+1024 {
		s.requeue() // most entries are out of date
	}
}

func (s *Space) expireEdge(p pair, cutoff int64) {
	w := s.window
	e, ok := s.graph.Edge(p[0], p[1])
	if !ok {
		return
	}
	if e.Time <= cutoff {
		s.deleteEdge(p[0], p[1])
		return
	}
	if parts := w.additions[p]; parts != nil && parts.buckets[0].latest <= cutoff {
		expired, old := 0, e.Weight
		for expired < len(parts.buckets) && parts.buckets[expired].latest <= cutoff {
			expired++
		}
		// Summing what is left, instead of subtracting, leaves no residue of rounding.
		e.Weight = parts.base
		for _, b := range parts.buckets[expired:] {
			e.Weight += b.amount
		}
		if e.Weight = min(max(e.Weight, -math.MaxFloat32), math.MaxFloat32); s.meta.Settings.Preserve == api.Distances {
			e.Weight = max(e.Weight, 0)
		}
		w.dropBuckets(p, expired)
		s.setEdge(p[0], p[1], old, e)
		s.pending.journal.dropBuckets(p, expired)
		s.pending.journal.edge(p[0], p[1], e)
		s.counts.changes += change(old, e.Weight)
	}
	w.enqueue(p, e.Time)
}
