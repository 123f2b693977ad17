package knn

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// Copies of a vector fill each other's lists, and then no link leads out of their group. This file
// finds such groups, and the neighbours that each would have as one vector.

// nearly is the share of the distances around them within which vectors count as copies.
const nearly = 0.01

// Near-copies, such as one text with small changes, differ by more. They are told by a leap from their distances
// to the next neighbour's or, if they fill their lists, by their share of the usual distance between two vectors.
const leap, islandShare = 8, 0.05

// copiesIn returns how many of the first in a list are copies or near-copies of its owner.
func copiesIn(hits []Hit) int {
	count := 0
	for count < len(hits) && IsCopy(float64(hits[count].Distance), float64(hits[len(hits)-1].Distance)) {
		count++
	}
	for k := count + 1; k < len(hits); k++ {
		if hits[k].Distance >= leap*hits[k-1].Distance {
			return k
		}
	}
	return count
}

// IsCopy reports whether a neighbour is a copy, given the distance of the last neighbour.
func IsCopy(distance, last float64) bool { return distance <= nearly*last }

// groups is a union-find structure in which each group is named by its lowest member.
type groups []int32

func newGroups(n int) groups {
	g := make(groups, n)
	for i := range g {
		g[i] = int32(i)
	}
	return g
}

func (g groups) find(i int32) int32 {
	for g[i] != i {
		g[i] = g[g[i]]
		i = g[i]
	}
	return i
}

func (g groups) join(a, b int32) {
	a, b = g.find(a), g.find(b)
	g[max(a, b)] = min(a, b)
}

// Originals returns for each node the first one that it is a copy of, or itself; or nil if there are
// no copies. Only the nodes that may be merged are copies or originals.
func (l Lists) Originals(ctx context.Context, vectors [][]float32, cosine bool, may func(node int32) bool) []int32 {
	limit := islandShare * UsualDistance(vectors, cosine)
	copied := l.nodesWhere(ctx, func(i int32) bool { return copiesIn(l.Near[i]) > 0 && may(i) })
	tight := l.nodesWhere(ctx, func(i int32) bool {
		hits := l.Near[i]
		return len(hits) > 0 && float64(hits[len(hits)-1].Distance) <= limit
	})
	if len(copied)+len(tight) == 0 {
		return nil
	}
	g := newGroups(len(l.Near))
	for _, i := range copied {
		for _, h := range l.Near[i][:copiesIn(l.Near[i])] {
			if may(h.Slot) {
				g.join(i, h.Slot)
			}
		}
	}
	if len(tight) > 0 {
		l.joinIslands(g, tight, limit, vectors, cosine, may)
	}
	merged := false
	for i := range int32(len(g)) {
		g[i] = g.find(i)
		merged = merged || g[i] != i
	}
	if !merged {
		return nil
	}
	return g
}

// nodesWhere returns the rising nodes that pass a test, which it calls side by side.
func (l Lists) nodesWhere(ctx context.Context, test func(node int32) bool) []int32 {
	return slices.Concat(par.Map(ctx, len(l.Near), 2048, func(lo, hi int) (nodes []int32) {
		for i := int32(lo); i < int32(hi); i++ {
			if test(i) {
				nodes = append(nodes, i)
			}
		}
		return nodes
	})...)
}

// joinIslands finds more than k copies. Their lists show no gap, but they are an island that is tiny beside the
// usual distance. A few such islands are rather clusters. The tight nodes are those whose lists end within the limit.
func (l Lists) joinIslands(g groups, tight []int32, limit float64, vectors [][]float32, cosine bool, may func(int32) bool) {
	const largest = 20 // times k
	islands := newGroups(len(g))
	for _, i := range tight {
		for _, h := range l.Near[i] {
			islands.join(i, h.Slot)
		}
	}
	sizes, wide, distinct := make([]int32, len(g)), make([]bool, len(g)), 0
	for i := range int32(len(g)) {
		first := islands.find(i)
		sizes[first]++
		if first == i && vectors[i] != nil {
			distinct++
		}
		if first != i && !wide[first] {
			a, b := NewPoint(vectors[i], cosine), NewPoint(vectors[first], cosine)
			wide[first] = !may(i) || !may(first) || float64(a.Distance(&b)) > limit
		}
	}
	for i := range int32(len(g)) {
		if first := islands.find(i); distinct > 2*l.K && !wide[first] && int(sizes[first]) <= largest*l.K {
			g.join(i, first)
		}
	}
}

// UsualDistance returns the median among some pairs of different vectors.
func UsualDistance(vectors [][]float32, cosine bool) float64 {
	const pairs = 500
	source := rng.New(1)
	var distances []float32
	for range pairs {
		if v, w := vectors[source.IntN(len(vectors))], vectors[source.IntN(len(vectors))]; v != nil && w != nil {
			if a, b := NewPoint(v, cosine), NewPoint(w, cosine); a.Distance(&b) > 0 {
				distances = append(distances, a.Distance(&b))
			}
		}
	}
	if len(distances) == 0 {
		return 0
	}
	slices.Sort(distances)
	return float64(distances[len(distances)/2])
}

// AmongOriginals returns lists in which the originals have only each other as neighbours, and each
// copy has only its original. It searches anew for those whose lists were mostly copies.
func (l Lists) AmongOriginals(ctx context.Context, originals []int32, vectors [][]float32, cosine bool) (Lists, error) {
	// From about this many, a search for all is quicker than a scan for each.
	const mostScans = 500
	out := Lists{K: l.K, Near: make([][]Hit, len(l.Near))}
	distinct := make([][]float32, len(vectors))
	starved := l.nodesWhere(ctx, func(i int32) bool {
		if originals[i] != i {
			return false
		}
		hits := l.Near[i]
		distinct[i], out.Near[i] = vectors[i], renamed(hits, i, originals)
		return 3*len(out.Near[i]) < 2*len(hits)
	})
	if len(starved) > mostScans {
		var err error
		if out, err = Find(ctx, distinct, l.K, cosine, func(float64) {}); err != nil {
			return out, err
		}
	} else {
		out.scan(ctx, starved, distinct, cosine)
	}
	for i, original := range originals {
		if original != int32(i) {
			out.Near[i] = []Hit{{Slot: original}}
		}
	}
	return out, ctx.Err()
}

// renamed returns a node's list with the originals in the place of copies, each once.
func renamed(hits []Hit, node int32, originals []int32) (kept []Hit) {
	if !slices.ContainsFunc(hits, func(h Hit) bool { return originals[h.Slot] != h.Slot }) {
		return hits
	}
	for _, h := range hits {
		if h.Slot = originals[h.Slot]; h.Slot != node && Rank(kept, h.Slot) < 0 {
			kept = append(kept, h)
		}
	}
	return kept
}

// scan gives some nodes their true neighbours.
func (l Lists) scan(ctx context.Context, nodes []int32, vectors [][]float32, cosine bool) {
	if len(nodes) == 0 {
		return
	}
	queries := make([]Point, len(nodes))
	for q, i := range nodes {
		queries[q] = NewPoint(vectors[i], cosine)
	}
	// All nodes share one pass, since fetching a vector costs more than comparing it.
	parts := par.Map(ctx, len(vectors), max(512, len(vectors)/128), func(lo, hi int) [][]Hit {
		near := make([][]Hit, len(nodes))
		for j := int32(lo); j < int32(hi) && (j%256 > 0 || ctx.Err() == nil); j++ {
			p := NewPoint(vectors[j], cosine)
			for q, i := range nodes {
				if p.Vector != nil && j != i {
					near[q] = keepNearest(near[q], Hit{j, queries[q].Distance(&p)}, l.K)
				}
			}
		}
		return near
	})
	for q, i := range nodes {
		l.Near[i] = nil
		for _, near := range parts {
			for _, h := range near[q] {
				l.Near[i] = keepNearest(l.Near[i], h, l.K)
			}
		}
	}
}

func keepNearest(hits []Hit, h Hit, k int) []Hit {
	at := len(hits)
	for at > 0 && h.before(hits[at-1]) {
		at--
	}
	if at == k {
		return hits
	}
	return slices.Insert(hits[:min(len(hits), k-1)], at, h)
}
