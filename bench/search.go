package main

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/testkit/testbed"
	builtin "github.com/embedd/embedd/internal/text"
)

// listRecall compares the 15 neighbours of 300 of n vectors with a scan. It reads the vectors twice, and keeps few.
func (b *bench) listRecall(near func(i int) []knn.Hit, n int, vectors iter.Seq[[]float32], cosine bool) float64 {
	const sample, count = 300, 15
	var queries []knn.Point
	step, read := n/sample, 0
	for v := range vectors {
		if read%step == 0 && len(queries) < sample {
			queries = append(queries, knn.NewPoint(v, cosine))
		}
		read++
	}
	// Each has its own vector first.
	nearest, read := slices.Repeat([][]float32{{math.MaxFloat32}}, sample), 0
	listed := make([]map[int32]float32, sample)
	for k := range listed {
		listed[k] = map[int32]float32{}
		for _, h := range near(k * step) {
			listed[k][h.Slot] = math.MaxFloat32
		}
	}
	for v := range vectors {
		p := knn.NewPoint(v, cosine)
		for k := range queries {
			distance := p.Distance(&queries[k])
			if _, ok := listed[k][int32(read)]; ok {
				listed[k][int32(read)] = distance
			}
			if at, _ := slices.BinarySearch(nearest[k], distance); at <= count {
				nearest[k] = slices.Insert(slices.Clip(nearest[k][:min(len(nearest[k]), count)]), at, distance)
			}
		}
		read++
	}
	found := 0.0
	for k := range listed {
		for _, distance := range listed[k] {
			if distance <= nearest[k][count] {
				found++
			}
		}
	}
	return found / (sample * count)
}

// search times the search for the 15 nearest, which embed makes at once and the daemon a message at a time.
func (b *bench) search() {
	const k, message = 15, 250
	table("vectors", "all at once", "recall", "250 at a time", "recall", "one query")
	for _, name := range b.wanted("Fashion-MNIST", "text-like", "hashed texts") {
		var vectors [][]float32
		switch name {
		case "Fashion-MNIST":
			vectors = must(testbed.OpenFashion()).Vectors[:trainingImages]
		case "text-like":
			vectors = slices.Collect(textLikeVectors(someVectors))
		default:
			texts, _, err := testbed.Intents()
			check(err)
			vectors = builtin.EncodeAll(b.ctx, texts)
		}
		cosine := name != "Fashion-MNIST"
		built, fed := new(knn.Index), knn.New(k, cosine)
		building := timed(func() { built = must(knn.Build(b.ctx, vectors, k, cosine, func(float64) {})) })
		feeding := timed(func() {
			for i, v := range vectors {
				if fed.Insert(int32(i), v); (i+1)%message == 0 || i+1 == len(vectors) {
					fed.Update(b.ctx)
				}
			}
		})
		var queries []time.Duration
		for _, v := range vectors[:1000] {
			queries = append(queries, timed(func() { fed.Search(fed.Prepare(v), k) }))
		}
		recall := func(ix *knn.Index) float64 {
			return b.listRecall(func(i int) []knn.Hit { return ix.Near(int32(i)) }, len(vectors), slices.Values(vectors), cosine)
		}
		row(name, building, recall(built), feeding, recall(fed), median(queries))
	}
}
