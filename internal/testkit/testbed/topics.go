package testbed

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Topics returns text-like clusters of some size in 64 dimensions, cluster by cluster. Each
// spreads along eight directions of its own.
func Topics(count, size int, seed uint64) (b Blobs) {
	source, origin := rng.New(seed), make([]float32, 64)
	for c := range count {
		centre, directions := around(origin, 0.5, &source), make([][]float32, 8)
		for k := range directions {
			directions[k] = around(origin, 0.125, &source)
		}
		for range size {
			v := around(centre, 0.05, &source)
			for _, direction := range directions {
				points.Shift(v, direction, float32(source.Normal()))
			}
			b.Vectors, b.Labels = append(b.Vectors, v), append(b.Labels, fmt.Sprint("c", c))
		}
	}
	return b
}

// HoldBack returns the vectors in random order, but with those of one label last, and the
// place at which these begin.
func (b Blobs) HoldBack(label string, seed uint64) (ordered Blobs, first int) {
	source := rng.New(seed)
	order := source.Perm(len(b.Vectors))
	for _, late := range []bool{false, true} {
		first = len(ordered.Vectors)
		for _, i := range order {
			if late == (b.Labels[i] == label) {
				ordered.Vectors, ordered.Labels = append(ordered.Vectors, b.Vectors[i]), append(ordered.Labels, b.Labels[i])
			}
		}
	}
	return ordered, first
}

// RecallFrom returns a measure of maps in the plane: for up to 1,000 of the vectors from a place on,
// the share of their 15 nearest that are also among their 15 nearest on the map.
func (b Blobs) RecallFrom(first int) func(x []float32) float64 {
	const k = 15
	n := len(b.Vectors)
	nearest := func(i int, apart func(j int) float64) []int {
		var found []int
		var distances []float64
		for j := range n {
			if d := apart(j); j != i && (len(found) < k || d < distances[k-1]) {
				at, _ := slices.BinarySearch(distances, d)
				found, distances = slices.Insert(found, at, j), slices.Insert(distances, at, d)
			}
		}
		return found[:k]
	}
	judged, truth := min(n-first, 1000), map[int][]int{}
	for sample := range judged {
		i := first + sample*(n-first)/judged
		truth[i] = nearest(i, func(j int) float64 { return kernel.Apart(b.Vectors[i], b.Vectors[j], 1, 1) })
	}
	return func(x []float32) float64 {
		hits := 0
		for i := range truth {
			for _, j := range nearest(i, func(j int) float64 { return points.Squared(points.Row(x, 2, i), points.Row(x, 2, j)) }) {
				if slices.Contains(truth[i], j) {
					hits++
				}
			}
		}
		return float64(hits) / float64(k*judged)
	}
}

// MedianMove returns the movement of the median node of a map in the plane, as a share of
// its radius. after may have further nodes at its end.
func MedianMove(before, after []float32) float64 {
	moves := make([]float64, len(before)/2)
	for i := range moves {
		moves[i] = points.Distance(points.Row(before, 2, i), points.Row(after, 2, i))
	}
	slices.Sort(moves)
	return moves[len(moves)/2] / points.Radius(before, 2)
}
