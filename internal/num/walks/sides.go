package walks

// Sides says whether the graph is bipartite around a node, as one of customers and items is.
type Sides int

const (
	// Unknown is for a graph with too few cycles to tell.
	Unknown Sides = iota
	// One is for a graph with cycles of odd length.
	One
	// Two is for a graph without. Only an odd number of steps then leads to a node that can be linked.
	Two
)

// sides judges the first three steps. It also returns, from 0 to 1, how far two steps can be trusted.
// A few stray edges in a bipartite graph leave that near 0.
func (w *walk) sides() (Sides, float32) {
	const (
		fullOverlap = 0.05 // a single triangle or pentagon near a node of few links gives more
		enoughFlows = 200
	)
	// Walks of even and of odd length meet only on a cycle of odd length.
	var overlap float32
	for i := range w.list {
		chance := &w.list[i].chance
		overlap += min(chance[2], chance[1]+chance[3])
	}
	if overlap > 0 {
		return One, min(1, overlap/fullOverlap)
	}
	if w.metAgain && len(w.flows) >= enoughFlows {
		return Two, 0
	}
	const enoughTried, strayShare = 32, 16
	switch tried, closed := w.triangles(); {
	case closed > tried/strayShare:
		return One, 1
	case w.metAgain || tried >= enoughTried:
		return Two, 0
	}
	return Unknown, 1
}

// triangles tries links all over the graph whose ends both have others, and counts those that lie in a triangle.
func (w *walk) triangles() (tried, closed int) {
	const nodes, linksEach = 64, 8
	g := w.Graph
	for _, a := range evenlySpaced(g.Slots(), nodes) {
		w.links = g.Sample(w.links[:0], a, linksEach, 0.5)
		if len(w.links) < 2 {
			continue
		}
		b := w.links[len(w.links)/2].To
		if g.Degree(b) < 2 {
			continue
		}
		tried++
		for _, l := range w.links {
			if _, linked := g.Link(b, l.To); linked {
				closed++
				break
			}
		}
	}
	return tried, closed
}

// evenlySpaced returns at most count numbers below n.
func evenlySpaced(n, count int) []int32 {
	picked := make([]int32, min(n, count))
	for k := range picked {
		picked[k] = int32(int64(k) * int64(n) / int64(len(picked)))
	}
	return picked
}
