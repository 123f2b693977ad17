// Package walks ranks the nodes that a node may link to next, by where short random walks from
// it end. It computes the walks' chances and draws nothing, so equal graphs give equal answers.
// Its work is bounded whatever the degrees: where links are too many, it reads an even sample.
package walks

import "sync"

// Query asks for the K nodes that Node is likeliest to link to.
type Query struct {
	Graph   Graph
	Recency Recency
	Node    int32
	K       int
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
	w.reset()
	return w
}

func (w *walk) end() {
	w.Query = Query{} // so that the pool keeps no graph alive
	pool.Put(w)
}

// Suggest returns at most K nodes, the likeliest first, and what it saw of the graph's sides.
// It ranks by walks of two and three steps. Only if those find too few does it take two more.
func Suggest(q Query) ([]Suggestion, Sides) {
	w := begin(q)
	defer w.end()
	w.spread(1, source{node: q.Node, degree: q.Graph.Degree(q.Node), share: 1}, budgets[1])
	w.normalize(1)
	w.take(2)
	w.jumpToAlike()
	w.take(3)
	sides, even := w.sides()
	if q.OwnSide {
		even = max(even, faint)
	}
	// The conversions keep a processor from fusing two roundings into one, which replicas might not share.
	near := func(v *visit) float32 {
		return (float32(even*v.chance[2]) + float32(thirdStep*v.chance[3])) / (even + thirdStep)
	}
	w.choose(near)
	if len(w.chosen) < q.K {
		w.take(4)
		w.take(5)
		w.choose(func(v *visit) float32 {
			if near(v) > 0 {
				return 0
			}
			return faint * (float32(even*v.chance[4]) + v.chance[5]) / (even + 1)
		})
	}
	return w.suggestions(), sides
}

// Popular returns at most K nodes with strong links, for a node from which no walk can start.
// It estimates that from one step out of some evenly spaced nodes, and gives no scores.
func Popular(q Query) (nodes []int32) {
	const starts, linksEach = 256, 16
	w := begin(q)
	defer w.end()
	for _, node := range evenlySpaced(q.Graph.Slots(), starts) {
		w.links = q.Graph.Sample(w.links[:0], node, linksEach, 0.5)
		for _, l := range w.links {
			if l.To != q.Node {
				w.arrive(2, l.To, node, float32(w.fading.strength(l)/(starts*linksEach)))
			}
		}
	}
	w.choose(func(v *visit) float32 { return v.chance[2] })
	for _, c := range w.chosen {
		nodes = append(nodes, w.list[c.place].node)
	}
	return nodes
}
