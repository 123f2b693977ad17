package main

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// listRecall compares the 15 neighbours of 300 vectors with a scan.
func (b *bench) listRecall(near func(i int) []knn.Hit, vectors [][]float32, cosine bool) float64 {
	const sample, count = 300, 15
	scales := slices.Repeat([]float64{1}, len(vectors))
	for i, v := range vectors {
		if cosine {
			scales[i] = 1 / math.Sqrt(kernel.Apart(v, v, 1, 0))
		}
	}
	return par.Sum(b.ctx, sample, 1, func(k, _ int) (found float64) {
		i, all := k*len(vectors)/sample, make([]float64, len(vectors))
		for j, v := range vectors {
			all[j] = kernel.Apart(vectors[i], v, scales[i], scales[j])
		}
		reach := slices.Sorted(slices.Values(all))[count]
		for _, h := range near(i) {
			if all[h.Slot] <= reach {
				found++
			}
		}
		return found
	}) / (sample * count)
}

func (b *bench) search() {
	const k = 15
	table("vectors", "embed's search", "its recall", "building an index", "its recall", "times faster")
	for _, name := range b.wanted("Fashion-MNIST", "text-like") {
		var vectors [][]float32
		cosine, quiet := name == "text-like", func(float64) {}
		if cosine {
			vectors = textLikeVectors(100_000)
		} else {
			vectors = must(testbed.OpenFashion()).Vectors[:trainingImages]
		}
		var found, built knn.Lists
		finding := timed(func() { found = must(knn.Find(b.ctx, vectors, k, cosine, quiet)) })
		building := timed(func() { built = must(knn.Build(b.ctx, vectors, k, cosine, quiet)).Lists(nil) })
		recall := func(l knn.Lists) float64 {
			return b.listRecall(func(i int) []knn.Hit { return l.Near[i] }, vectors, cosine)
		}
		row(name, finding, recall(found), building, recall(built), ratio(building, finding))
	}
}
