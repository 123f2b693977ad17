// Package pairs turns graphs and vectors into the pairs of a [solver.Problem], after
// section 4.3 of the paper. The terms that it returns have no function yet.
//
// [PreserveNeighbors] and [PreserveDistances] make problems that you can inspect and
// change. For the best map in one call, use package recipe.
package pairs

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// All returns every pair of some items.
func All(items int) (t solver.Term) {
	for i := range int32(items) {
		for j := i + 1; j < int32(items); j++ {
			t.I, t.J = append(t.I, i), append(t.J, j)
		}
	}
	return t
}

// Edges returns a graph's edges, with their weights, and their distances as targets.
func Edges(g *graph.Frozen) (t solver.Term) {
	for i := range int32(g.Nodes()) {
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if i < g.To[k] {
				t.I, t.J, t.Weight, t.Target = append(t.I, i), append(t.J, g.To[k]), append(t.Weight, g.WeightAt(k)), append(t.Target, g.DistanceAt(k))
			}
		}
	}
	return t
}

// VectorNeighbors returns the graph that links each vector to its k nearest, at their
// distances. An edge has weight 2 if both ends chose it, and 1 otherwise. The search is
// exact up to 2,000 vectors, and approximate beyond.
func VectorNeighbors(ctx context.Context, vectors [][]float32, k int, cosine bool) (*graph.Frozen, error) {
	if err := points.CheckVectors(vectors); err != nil {
		return nil, err
	} else if k < 1 {
		return nil, errors.New("pairs: k must be at least 1")
	}
	lists, err := knn.Find(ctx, vectors, k, cosine, func(float64) {})
	if err != nil {
		return nil, err
	}
	return lists.Count(ctx, len(vectors)), nil
}

// GraphNeighbors is VectorNeighbors for the nodes of a graph, by the lengths of their paths.
func GraphNeighbors(ctx context.Context, g *graph.Frozen, k int) (*graph.Frozen, error) {
	lists := knn.Lists{K: k, Near: make([][]knn.Hit, g.Nodes())}
	par.Ranges(ctx, g.Nodes(), max(256, g.Nodes()/16), func(lo, hi int) {
		paths := g.Paths()
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			reached, length := paths.From(int32(i), max(k, 0)+1)
			for _, j := range reached[1:] {
				lists.Near[i] = append(lists.Near[i], knn.Hit{Slot: j, Distance: length[j]})
			}
		}
	})
	return lists.Count(ctx, g.Nodes()), ctx.Err()
}

// Dissimilar returns count random pairs of weight −1 that are not among the similar ones,
// or all that there are.
func Dissimilar(items int, similar solver.Term, count int, seed uint64) solver.Term {
	taken := make(map[[2]int32]bool, len(similar.I)+count)
	for k, i := range similar.I {
		taken[[2]int32{min(i, similar.J[k]), max(i, similar.J[k])}] = true
	}
	var t solver.Term
	source := rng.New(seed)
	for count = min(count, items*(items-1)/2-len(taken)); len(t.I) < count; {
		i, j := int32(source.IntN(items)), int32(source.IntN(items))
		if pair := [2]int32{min(i, j), max(i, j)}; i != j && !taken[pair] {
			taken[pair], t.I, t.J, t.Weight = true, append(t.I, pair[0]), append(t.J, pair[1]), append(t.Weight, -1)
		}
	}
	return t
}

// Sampling says which distances to keep. The zero value keeps all.
type Sampling struct {
	// Share is the chance that a pair is kept. 0 means 1.
	Share float64
	// MaxLength leaves out pairs that are farther apart, unless it is 0.
	MaxLength float64
	Seed      uint64
}

// GraphDistances returns pairs of connected nodes, with their path lengths as targets.
// With a MaxLength it searches little farther than that.
func GraphDistances(ctx context.Context, g *graph.Frozen, s Sampling) (solver.Term, error) {
	return s.collect(ctx, g.Nodes(), func() func(int32, func(int32, func() float32)) {
		paths := g.Paths()
		return func(i int32, offer func(int32, func() float32)) {
			limit := 64
			if s.MaxLength == 0 {
				limit = g.Nodes() + 1
			}
			reached, length := paths.From(i, limit)
			for ; len(reached) == limit && float64(length[reached[limit-1]]) <= s.MaxLength; reached, length = paths.From(i, limit) {
				limit *= 4
			}
			for _, j := range reached {
				offer(j, func() float32 { return length[j] })
			}
		}
	})
}

// VectorDistances returns pairs of vectors, with their distances as targets.
func VectorDistances(ctx context.Context, vectors [][]float32, s Sampling) (solver.Term, error) {
	if err := points.CheckVectors(vectors); err != nil {
		return solver.Term{}, err
	}
	return s.collect(ctx, len(vectors), func() func(int32, func(int32, func() float32)) {
		return func(i int32, offer func(int32, func() float32)) {
			for j := i + 1; j < int32(len(vectors)); j++ {
				offer(j, func() float32 { return float32(points.Distance(vectors[i], vectors[j])) })
			}
		}
	})
}

// collect has a searcher for each task offer the partners of each item.
func (s Sampling) collect(ctx context.Context, n int, searcher func() func(i int32, offer func(j int32, length func() float32))) (all solver.Term, _ error) {
	size := max(64, n/64)
	parts := make([]solver.Term, n/size+1)
	par.Ranges(ctx, n, size, func(lo, hi int) {
		search, t, source := searcher(), &parts[lo/size], rng.New(s.Seed, uint64(lo))
		for i := int32(lo); i < int32(hi) && ctx.Err() == nil; i++ {
			search(i, func(j int32, length func() float32) {
				if j <= i || s.Share > 0 && source.Float() >= s.Share {
					return
				}
				if d := length(); s.MaxLength == 0 || float64(d) <= s.MaxLength {
					t.I, t.J, t.Target = append(t.I, i), append(t.J, j), append(t.Target, d)
				}
			})
		}
	})
	for _, t := range parts {
		all.I, all.J, all.Target = append(all.I, t.I...), append(all.J, t.J...), append(all.Target, t.Target...)
	}
	return all, ctx.Err()
}

// Rescaled returns a term whose targets have a given root mean square, such as
// [solver.NaturalLength].
func Rescaled(t solver.Term, length float64) solver.Term {
	if squares := points.Squared(t.Target, make([]float32, len(t.Target))); squares > 0 {
		t.Target = slices.Clone(t.Target)
		points.Scale(t.Target, float32(length/math.Sqrt(squares/float64(len(t.Target)))))
	}
	return t
}

// PreserveNeighbors returns the paper's problem for a graph of similar items: its edges
// attract by log(1 + d^1.5), and as many other pairs repel by log(1 − exp(−d)).
func PreserveNeighbors(g *graph.Frozen, dim int, seed uint64) solver.Problem {
	similar := Edges(g)
	dissimilar := Dissimilar(g.Nodes(), similar, len(similar.I), seed)
	similar.Target, similar.Function, dissimilar.Function = nil, solver.PushAndPull(solver.Log1p(1.5), solver.Log(1)), solver.Log(1)
	return solver.Problem{Items: g.Nodes(), Dim: dim, Terms: []solver.Term{similar, dissimilar}}
}

// PreserveDistances returns the problem of fitting some targets under the Kamada-Kawai loss.
// If it is to be standardized, they are rescaled to the natural length.
func PreserveDistances(items, dim int, distances solver.Term, standardized bool) solver.Problem {
	if distances.Function = solver.KamadaKawai(); standardized {
		distances = Rescaled(distances, solver.NaturalLength(items, dim))
	}
	return solver.Problem{Items: items, Dim: dim, Terms: []solver.Term{distances}}
}
