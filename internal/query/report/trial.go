package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/walks"
)

// trial has the links that are held out of a graph, and what a ranking may know when it is asked for each.
type trial struct {
	held sample[heldLink]
	// before returns the query, without a node, that knows nothing of a link, nor of the newest links after it.
	before   func(heldLink) walks.Query
	newest   bool // whether those are held out, and not random ones
	directed bool // whether the log has told the links' sources
	seed     uint64
	byDegree []int32 // the nodes, by their links that are not held out
	// side is 1 or −1 for each node of a bipartite graph. In any other graph it is nil.
	side []int8
}

type heldLink struct {
	ends     [2]int32 // by order.Role
	position int64    // in the log
	clock    int64    // the latest time up to there
}

// newTrial holds out the newest links if the times tell which those are, and otherwise random ones.
func newTrial(whole walks.Query, share float64, seed uint64) *trial {
	t, rest := &trial{seed: seed, side: sidesOf(whole.Graph)}, whole
	var links []heldLink
	if whole.Order != nil {
		links = newLinks(whole.Order, whole.Graph)
	}
	// A store from before the log, or one that has only just begun it, has too few.
	t.directed = len(links) > 0 && len(links) >= min(countEdges(whole.Graph)/2, 10*triedLinks)
	last, timed := cutoff(whole.Graph, share, whole.Recency.Grain())
	holdsOut := func(a, b int32, _ int64) bool {
		source := rng.New(seed, pairOf(a, b))
		return source.Float() < share
	}
	if t.newest = timed; timed && t.directed {
		t.replay(whole, links[len(links)-int(math.Ceil(share*float64(len(links)))):])
		return t
	} else if timed {
		holdsOut, rest.Recency.Clock = func(_, _ int32, time int64) bool { return time > last }, last
	}
	rest.Graph = altered{whole.Graph, func(node int32, l walks.Link) (walks.Link, bool) { return l, !holdsOut(node, l.To, l.Time) }}
	if whole.Order != nil {
		rest.Order = linksIn(whole.Order, rest.Graph)
	}
	for _, link := range links {
		if t.directed && holdsOut(link.ends[0], link.ends[1], 0) {
			t.held.add(link)
		}
	}
	if !t.directed {
		eachLink(whole.Graph, func(node int32, l walks.Link) {
			if holdsOut(node, l.To, l.Time) && (t.side == nil || t.side[node] > 0) {
				t.held.add(heldLink{ends: [2]int32{node, l.To}})
			}
		})
	}
	t.before, t.byDegree = func(heldLink) walks.Query { return rest }, byDegree(rest.Graph)
	return t
}

// replay holds out the log's last new links. Each is asked for with the graph and the log as they were just before it.
func (t *trial) replay(whole walks.Query, last []heldLink) {
	changes := changesFrom(whole.Order, last[0].position)
	t.before = func(link heldLink) walks.Query {
		q := whole
		q.Order, q.Recency.Clock = whole.Order.Before(link.position), link.clock
		q.Graph = altered{whole.Graph, func(node int32, l walks.Link) (walks.Link, bool) {
			return changes[pairOf(node, l.To)].undo(l, link.position)
		}}
		return q
	}
	for _, link := range last {
		t.held.add(link)
	}
	t.byDegree = byDegree(t.before(last[0]).Graph)
}

// newLinks returns the log's links that made one of the graph's edges of positive weight, the oldest first.
func newLinks(log *order.Log, g walks.Graph) (links []heldLink) {
	clock := int64(math.MinInt64)
	for position, end := log.Span(); position < end; position++ {
		link, ok := log.At(position)
		if !ok {
			continue
		}
		if clock = max(clock, link.Time); !link.Repeat {
			if l, _ := g.Link(link.Ends[0], link.Ends[1]); l.Weight > 0 {
				links = append(links, heldLink{ends: link.Ends, position: position, clock: clock})
			}
		}
	}
	return links
}

// linksIn returns a log with only the links that a graph has.
func linksIn(log *order.Log, g walks.Graph) *order.Log {
	var kept order.Log
	for position, end := log.Span(); position < end; position++ {
		if link, ok := log.At(position); ok {
			if _, linked := g.Link(link.Ends[0], link.Ends[1]); linked {
				kept.Add(link)
			}
		}
	}
	return kept.View(order.Never)
}

// cutoff returns the time after which about a share of the links lie. It reports false if
// the times tell nothing, as when most links came in one bulk load.
func cutoff(g walks.Graph, share float64, grain int64) (int64, bool) {
	const sampledNodes = 20_000
	var times []int64
	var links []walks.Link
	for node := 0; node < g.Slots(); node += 1 + g.Slots()/sampledNodes {
		links = g.Sample(links[:0], int32(node), math.MaxInt, 0)
		for _, l := range links {
			times = append(times, l.Time)
		}
	}
	if len(times) == 0 {
		return 0, false
	}
	slices.Sort(times)
	last := int((1 - share) * float64(len(times)-1))
	return times[last], times[last]-times[last/2] >= grain && times[len(times)-1] > times[last]
}

func countEdges(g walks.Graph) (count int) {
	for node := range int32(g.Slots()) {
		count += g.Degree(node)
	}
	return count / 2
}

// eachLink visits the links of positive weight, from both ends.
func eachLink(g walks.Graph, visit func(node int32, l walks.Link)) {
	var links []walks.Link
	for node := range int32(g.Slots()) {
		links = g.Sample(links[:0], node, math.MaxInt, 0)
		for _, l := range links {
			if l.Weight > 0 {
				visit(node, l)
			}
		}
	}
}

func byDegree(g walks.Graph) []int32 {
	degrees, ranked := make([]int32, g.Slots()), points.Indices(g.Slots())
	eachLink(g, func(node int32, _ walks.Link) { degrees[node]++ })
	slices.SortFunc(ranked, func(a, b int32) int { return cmp.Compare(degrees[b], degrees[a]) })
	return ranked
}

// sidesOf returns 1 or −1 for each node, such that links of positive weight join both, or nil if there is no such way.
func sidesOf(g walks.Graph) []int8 {
	side := make([]int8, g.Slots())
	var links []walks.Link
	for root := range int32(len(side)) {
		if side[root] != 0 {
			continue
		}
		side[root] = 1
		for queue := []int32{root}; len(queue) > 0; queue = queue[1:] {
			node := queue[0]
			links = g.Sample(links[:0], node, math.MaxInt, 0)
			for _, l := range links {
				if l.Weight > 0 && side[l.To] == side[node] {
					return nil
				} else if l.Weight > 0 && side[l.To] == 0 {
					side[l.To], queue = -side[node], append(queue, l.To)
				}
			}
		}
	}
	return side
}
