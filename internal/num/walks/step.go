package walks

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
)

// budgets has, for each step, about how many links it may read.
var budgets = [maxSteps + 1]int{1: 512, 2: 2500, 3: 5000, 4: 1000, 5: 1000}

// nodeCost is what turning to a node costs, in links read.
const nodeCost = 6

// flow is a share of the walks that has moved to a place in the list of visits.
type flow struct {
	to, via int32
	amount  float32
}

// source is a node that walks leave in a step.
type source struct {
	node, via int32
	degree    int
	share     float64
}

// cost is that of reading all its links.
func (s source) cost() int { return s.degree + nodeCost }

// take moves the walks on by a step after the first. Each node may read links in proportion to its
// share of the walks. What one does not need is left to the others.
func (w *walk) take(step int) {
	sources, total := w.sourcesOf(step)
	left := budgets[step]
	for some := range slices.Chunk(sources, 16) {
		w.prefetch(some)
		for _, from := range some {
			limit := max(1, int(float64(left)*from.share/max(total, from.share))-nodeCost)
			w.spread(step, from, limit)
			left -= min(from.cost(), limit+nodeCost)
			total -= from.share
		}
	}
	w.normalize(step)
}

func (w *walk) prefetch(sources []source) {
	w.nodes = w.nodes[:0]
	for _, s := range sources {
		w.nodes = append(w.nodes, s.node)
	}
	w.Graph.Prefetch(w.nodes)
}

// sourcesOf returns the nodes that a step leaves, and the sum of their shares. Those whose links are
// cheapest for their share come first. If the budget is too small for all, the ones with small shares
// are thinned out evenly, and each that is kept stands for those before it.
func (w *walk) sourcesOf(step int) (sources []source, total float64) {
	reached := 0
	for i := range w.list {
		if w.list[i].chance[step-1] > 0 {
			reached++
		}
	}
	var least, carried float64
	if most := budgets[step] / (2 * nodeCost); reached > most {
		least = 1 / float64(most)
	}
	sources = w.sources[:0]
	for i := range w.list {
		v := &w.list[i]
		v.best = 0
		share := float64(v.chance[step-1])
		if share < least {
			carried += share
			if carried < least {
				continue
			}
			carried -= least
			share = least
		}
		if share > 0 {
			sources = append(sources, source{node: v.node, via: v.via, share: share})
			total += share
		}
	}
	for k := range sources {
		sources[k].degree = w.Graph.Degree(sources[k].node)
	}
	slices.SortFunc(sources, func(a, b source) int {
		if order := cmp.Compare(float64(a.cost())*b.share, float64(b.cost())*a.share); order != 0 {
			return order
		}
		return cmp.Compare(a.node, b.node)
	})
	w.sources = sources
	return sources, total
}

// spread divides a node's walks among its links, by their strengths. If it may read only some, each
// gets about what it would have got, and the other walks are lost. To share those out too would
// make a hub's sampled neighbours look likely.
func (w *walk) spread(step int, from source, limit int) {
	phase := rng.New(uint64(from.node))
	w.links = w.Graph.Sample(w.links[:0], from.node, limit, phase.Float())
	sum := 0.0
	for k, l := range w.links {
		w.links[k].Weight = w.fading.strength(l)
		sum += w.links[k].Weight
		w.oldest = min(w.oldest, l.Time)
	}
	if sum == 0 {
		return
	}
	share := from.share * min(1, float64(limit)/float64(from.degree))
	for _, l := range w.links {
		if l.Weight == 0 || l.To == w.Node {
			continue
		}
		via := from.via
		if step == 1 {
			via = l.To
		}
		at := w.arrive(step, l.To, via, float32(share*(l.Weight/sum)))
		if step == 3 {
			w.list[at].backing.add(from.node)
		}
	}
}

// arrive adds walks that reach a node in a step, and returns its place.
func (w *walk) arrive(step int, node, via int32, amount float32) (at int32) {
	at = w.place(node)
	v := &w.list[at]
	if v.chance[step] > 0 && v.chance[1] == 0 {
		w.metAgain = true
	}
	v.chance[step] += amount
	if amount > v.best {
		v.best, v.via = amount, via
	}
	w.flows = append(w.flows, flow{to: at, via: via, amount: amount})
	return at
}

// normalize makes the chances after a step sum to 1, since walks that return or get stuck are lost.
func (w *walk) normalize(step int) {
	sum := 0.0
	for i := range w.list {
		sum += float64(w.list[i].chance[step])
	}
	if sum == 0 {
		return
	}
	for i := range w.list {
		w.list[i].chance[step] = float32(float64(w.list[i].chance[step]) / sum)
	}
}

// jumpToAlike lets some walks begin with the nodes that are like the one asked about. Those stand
// where two steps lead, among the nodes that share its neighbours. Together they count as one link.
func (w *walk) jumpToAlike() {
	if len(w.Alike) == 0 {
		return
	}
	links := 0
	for i := range w.list {
		if w.list[i].chance[1] > 0 {
			links++
		}
	}
	alike := w.Alike[:min(len(w.Alike), budgets[1])]
	// Over all ranks, the shares 1/(rank+2) sum to this.
	sum := 0.0
	for rank := range alike {
		sum += 1 / float64(rank+2)
	}
	metAgain := w.metAgain
	for rank, node := range alike {
		if node != w.Node {
			w.arrive(2, node, node, float32(1/(float64(rank+2)*sum*float64(max(1, links)))))
		}
	}
	w.metAgain = metAgain // a jump closes no cycle
	w.normalize(2)
}
