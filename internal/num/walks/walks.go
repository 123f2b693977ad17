// Package walks ranks the nodes that a node may link to next, by a mixture of signals: where short random walks from it end,
// what others linked to after its latest items, and what is popular. It computes the walks' chances and draws nothing, so equal graphs give equal answers.
// Its work is bounded whatever the degrees: where links are too many, it reads an even sample.
package walks

import (
	"sync"

	"github.com/embedd/embedd/internal/num/order"
)

// Nobody is the Node of a query that has only Items, or none.
const Nobody = -1

// Query asks for the K nodes that Node is likeliest to link to.
type Query struct {
	Graph   Graph
	Recency Recency
	Order   *order.Log // a view; nil leaves only the walks
	Trust   Trust
	Node    int32
	// Items stand for the links of Nobody, the latest last.
	Items []int32
	K     int
	// Alike has nodes that resemble Node by other evidence than links, the likest first.
	Alike []int32
	// Allows says which nodes may be suggested; nil allows all. Walks pass through the others too.
	Allows func(node int32) bool
	// OwnSide also admits the nodes of Node's side of a bipartite graph, with far lower scores.
	OwnSide bool
}

// Suggestion is a node that is not linked to the one asked about.
type Suggestion struct {
	Node  int32
	Score float64 // from 0 to 1
	// Via has the first steps that brought it the most walks: neighbours, or nodes that are alike.
	Via []int32
}

const (
	maxSteps = 5
	// thirdStep is what three steps count beside two. Their chances are spread more thinly.
	thirdStep = 3
	// faint is what the weaker kinds of evidence count, which only fill a list.
	faint = 1e-3
)

// walk is one query under way. Its memory is used again.
type walk struct {
	Query
	visits
	fading fading
	flows  []flow
	// metAgain tells whether two paths of one length have led to a node that is no neighbour.
	metAgain bool
	oldest   int64 // the time of the oldest link that walks have read
	// even says, from 0 to 1, how far walks of an even number of steps count.
	even float32
	// walkFlows is how many of the flows are those of the first three steps. The others are of what followed.
	walkFlows        int
	latest, visitors []int32
	around           []order.Link
	// belief has, from 0 to 1, how much each signal had to go by.
	belief [signals]float32

	sources []source
	links   []Link
	nodes   []int32
	ranking
}

var pool = sync.Pool{New: func() any { return new(walk) }}

func begin(q Query) *walk {
	w := pool.Get().(*walk) //nolint:forcetypeassert // it holds nothing else
	w.Query, w.fading = q, q.Recency.fading()
	w.flows, w.chosen, w.metAgain = w.flows[:0], w.chosen[:0], false
	w.quota, w.latest, w.oldest = quota{}, w.latest[:0], q.Recency.Clock
	w.reset()
	return w
}

func (w *walk) end() {
	w.Query = Query{} // so that the pool keeps no graph alive
	pool.Put(w)
}

// Suggest returns at most K nodes, the likeliest first, and what it saw of the graph's sides.
// Only if the signals find too few does it take walks of four and five steps.
func Suggest(q Query) ([]Suggestion, Sides) {
	w := begin(q)
	defer w.end()
	sides := w.wander()
	shares := [signals]float32{walked: 1}
	if w.orderCounts(sides) {
		role := w.roleOf(sides)
		if role != order.Source { // the lessons are about sources
			w.Trust = Trust{}
		}
		w.readOrder(role)
		if shares = w.Trust.mixture(sides); w.hasPaused(role) {
			shares = afterPause(shares)
		} else {
			shares = inVisit(shares)
		}
		for s, scale := range w.scales() {
			shares[s] *= scale
		}
	}
	w.weighFlows(shares)
	// The conversions keep a processor from fusing two roundings into one, which replicas might not share.
	mixed := func(v *visit) (score float32) {
		if sides == Two && v.chance[2] > 0 { // it is on the wrong side, however popular
			return shares[walked] * v.evidence[walked]
		}
		for s, share := range shares {
			score += float32(share * v.evidence[s])
		}
		if sides != One && len(w.latest) > 0 && v.backing.count == 1 {
			score *= unsupported
		}
		return score
	}
	if sides != One { // in a graph of one side, a single common neighbour is good evidence
		w.quota = quotaFor(max(len(w.latest), len(w.Items)))
	}
	w.choose(mixed)
	if len(w.chosen) < q.K {
		w.take(4)
		w.take(5)
		w.choose(func(v *visit) float32 {
			if mixed(v) > 0 {
				return 0
			}
			return faint * (float32(w.even*v.chance[4]) + v.chance[5]) / (w.even + 1)
		})
	}
	return w.suggestions(), sides
}

// wander takes the first three steps, and notes the evidence of the last two.
func (w *walk) wander() (sides Sides) {
	if w.Node != Nobody {
		w.spread(1, source{node: w.Node, degree: w.Graph.Degree(w.Node), share: 1}, budgets[1])
	}
	for _, item := range w.Items[max(0, len(w.Items)-budgets[1]):] {
		w.arrive(1, item, item, 1)
	}
	w.normalize(1)
	w.take(2)
	w.jumpToAlike()
	w.take(3)
	if sides, w.even = w.sides(); w.OwnSide {
		w.even = max(w.even, faint)
	}
	for i := range w.list {
		v := &w.list[i]
		v.evidence[walked] = (float32(w.even*v.chance[2]) + float32(thirdStep*v.chance[3])) / (w.even + thirdStep)
	}
	w.walkFlows = len(w.flows)
	return sides
}

// scales returns what turns each signal's evidence into chances, which sum to its belief over the nodes that are not yet linked.
func (w *walk) scales() (scales [signals]float32) {
	var sums [signals]float64
	for i := range w.list {
		if v := &w.list[i]; v.chance[1] == 0 && v.node != w.Node {
			for s, evidence := range v.evidence {
				sums[s] += float64(evidence)
			}
		}
	}
	for s, sum := range sums {
		if sum > 1e-30 {
			scales[s] = w.belief[s] / float32(sum)
		}
	}
	return scales
}

// weighFlows brings the flows to the scale of the scores, so that via names what has counted most.
func (w *walk) weighFlows(shares [signals]float32) {
	for k := range w.flows {
		if k < w.walkFlows {
			w.flows[k].amount *= shares[walked]
		} else {
			w.flows[k].amount *= shares[aroundLatest]
		}
	}
}

// Popular is PopularWithScores without the scores.
func Popular(q Query) (nodes []int32) {
	for _, s := range PopularWithScores(q) {
		nodes = append(nodes, s.Node)
	}
	return nodes
}

// PopularWithScores returns at most K nodes, the first with the score 1: the targets of most of the latest links, and after them nodes with
// strong links. It estimates those from one step out of some evenly spaced nodes.
func PopularWithScores(q Query) (found []Suggestion) {
	const starts, linksEach = 256, 16
	w := begin(q)
	defer w.end()
	if q.Order != nil {
		w.countPopular(order.Target)
		w.choose(func(v *visit) float32 { return v.evidence[popularLately] })
	}
	if len(w.chosen) < q.K {
		for _, node := range evenlySpaced(q.Graph.Slots(), starts) {
			w.links = q.Graph.Sample(w.links[:0], node, linksEach, 0.5)
			for _, l := range w.links {
				w.arrive(2, l.To, node, float32(w.fading.strength(l)/(starts*linksEach)))
			}
		}
		w.choose(func(v *visit) float32 {
			if v.evidence[popularLately] > 0 {
				return 0
			}
			return v.chance[2]
		})
	}
	for _, c := range w.chosen {
		found = append(found, Suggestion{Node: w.list[c.place].node, Score: float64(c.score / w.chosen[0].score)})
	}
	return found
}
