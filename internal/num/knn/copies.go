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

func (l Lists) reach(i int32) float64 {
	if len(l.Near[i]) == 0 {
		return 0
	}
	return float64(l.Near[i][len(l.Near[i])-1].Distance)
}

// Originals returns for each node the first one that it is a copy of, or itself; or nil if there are
// no copies. Only the nodes that may be merged are copies or originals.
func (l Lists) Originals(vectors [][]float32, cosine bool, may func(node int32) bool) []int32 {
	g := newGroups(len(l.Near))
	for i, hits := range l.Near {
		for _, h := range hits[:copiesIn(hits)] {
			if may(int32(i)) && may(h.Slot) {
				g.join(int32(i), h.Slot)
			}
		}
	}
	l.joinIslands(g, vectors, cosine, may)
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

// joinIslands finds more than k copies. Their lists show no gap, but they
// are an island that is tiny beside the usual distance. A few such islands are rather clusters.
func (l Lists) joinIslands(g groups, vectors [][]float32, cosine bool, may func(int32) bool) {
	const largest = 20 // times k
	limit := islandShare * UsualDistance(vectors, cosine)
	islands := newGroups(len(g))
	for i, hits := range l.Near {
		for _, h := range hits {
			if l.reach(int32(i)) <= limit {
				islands.join(int32(i), h.Slot)
			}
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
	var starved []int32
	for i, hits := range l.Near {
		if originals[i] != int32(i) {
			continue
		}
		distinct[i] = vectors[i]
		if !slices.ContainsFunc(hits, func(h Hit) bool { return originals[h.Slot] != h.Slot }) {
			out.Near[i] = hits
			continue
		}
		for _, h := range hits {
			if h.Slot = originals[h.Slot]; h.Slot != int32(i) && Rank(out.Near[i], h.Slot) < 0 {
				out.Near[i] = append(out.Near[i], h)
			}
		}
		if 3*len(out.Near[i]) < 2*len(hits) {
			starved = append(starved, int32(i))
		}
	}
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

// scan gives some nodes their true neighbours.
func (l Lists) scan(ctx context.Context, nodes []int32, vectors [][]float32, cosine bool) {
	if len(nodes) == 0 {
		return
	}
	all := make([]Point, len(vectors))
	for j, v := range vectors {
		all[j] = NewPoint(v, cosine)
	}
	// A few nodes share each pass, since fetching a vector costs more than comparing it.
	par.Ranges(ctx, len(nodes), 16, func(lo, hi int) {
		for _, i := range nodes[lo:hi] {
			l.Near[i] = nil
		}
		for j := 0; j < len(all) && (j%1024 > 0 || ctx.Err() == nil); j++ {
			for _, i := range nodes[lo:hi] {
				if all[j].Vector != nil && int32(j) != i {
					l.Near[i] = keepNearest(l.Near[i], Hit{int32(j), all[i].Distance(&all[j])}, l.K)
				}
			}
		}
	})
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
