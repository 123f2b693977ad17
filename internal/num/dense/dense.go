// Package dense thins graphs in which nearly every node is linked to every other, such as a matrix of
// distances or of similarities. There the edges as such say nothing, and only the strongest count.
package dense

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
)

// Crowded reports whether a node is linked to much of its component, where k neighbours are wanted.
func Crowded(degree, size, k int) bool {
	const fewest = 7
	return degree >= fewest && 10*degree >= 9*(size-1) || degree > 2*k && 4*degree >= size
}

// Link is an edge as one end sees it.
type Link struct {
	To               int32
	Weight, Distance float64
}

// closeness orders the links of one sign.
func (l Link) closeness() float64 {
	return math.Abs(l.Weight) / max(l.Distance, math.SmallestNonzeroFloat32)
}

// Strongest keeps, in place, the k closest of a node's links that attract and of those that repel. Their
// weights fall with their rank as those between vectors do. Links that tie are all kept, and share.
func Strongest(links []Link, k int) []Link {
	k = min(k, max(2, len(links)/3))
	slices.SortStableFunc(links, func(a, b Link) int {
		return cmp.Or(cmp.Compare(sign(b.Weight), sign(a.Weight)), cmp.Compare(b.closeness(), a.closeness()))
	})
	kept, rank := 0, 0
	for first := 0; first < len(links); {
		lead := links[first]
		end, share := first, 0.0
		for ; end < len(links) && sign(links[end].Weight) == sign(lead.Weight) && links[end].closeness() == lead.closeness(); end++ {
			if rank < k {
				share += knn.Weight(rank, k)
			}
			rank++
		}
		if end < len(links) && sign(links[end].Weight) != sign(lead.Weight) {
			rank = 0
		}
		for _, l := range links[first:end] {
			if share > 0 {
				l.Weight *= share / float64(end-first)
				links[kept] = l
				kept++
			}
		}
		first = end
	}
	return links[:kept]
}

func sign(v float64) int { return cmp.Compare(v, 0) }

// Thin returns g with only the strongest links of each node, in the components where most nodes are
// crowded. It returns g itself if there is none.
func Thin(ctx context.Context, g *graph.Frozen, k int) *graph.Frozen {
	if g.Weight == nil && g.Distance == nil {
		return g
	}
	component, sizes := g.Labels(ctx)
	crowded := make([]int32, len(sizes))
	for i, c := range component {
		if Crowded(g.Start[i+1]-g.Start[i], int(sizes[c]), k) {
			crowded[c]++
		}
	}
	isDense := func(c int32) bool { return 2*crowded[c] > sizes[c] }
	if !slices.ContainsFunc(component, isDense) {
		return g
	}
	chosen := make([][]Link, g.Nodes()) // by either end
	var links []Link
	for i, c := range component {
		links = links[:0]
		for at := g.Start[i]; at < g.Start[i+1]; at++ {
			links = append(links, Link{g.To[at], float64(g.WeightAt(at)), float64(g.DistanceAt(at))})
		}
		if isDense(c) {
			links = Strongest(links, k)
		}
		for _, l := range links {
			chosen[i] = append(chosen[i], Link{To: l.To, Weight: l.Weight / 2})
			chosen[l.To] = append(chosen[l.To], Link{To: int32(i), Weight: l.Weight / 2})
		}
	}
	return freeze(chosen)
}

// freeze sums the links that lead to the same node.
func freeze(chosen [][]Link) *graph.Frozen {
	g := &graph.Frozen{Start: []int{0}}
	for _, links := range chosen {
		slices.SortFunc(links, func(a, b Link) int { return cmp.Compare(a.To, b.To) })
		for _, l := range links {
			weight := float32(max(min(l.Weight, math.MaxFloat32/2), -math.MaxFloat32/2))
			switch {
			case len(g.To) > g.Start[len(g.Start)-1] && g.To[len(g.To)-1] == l.To:
				g.Weight[len(g.Weight)-1] += weight
			case weight != 0:
				g.To, g.Weight = append(g.To, l.To), append(g.Weight, weight)
			}
		}
		g.Start = append(g.Start, len(g.To))
	}
	return g
}
