package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

const textLength = 384

// textLikeSource returns a function that draws vectors from 200 clusters. Each cluster spreads about
// as far as its centre is from 0, along 24 directions of its own, and noise adds half as much.
func textLikeSource() func() []float32 {
	const clusters, directions = 200, 24
	source := rng.New(1)
	draw := func(length float64) []float32 {
		v := make([]float32, textLength)
		source.Direction(v, length)
		return v
	}
	var centres [clusters][]float32
	var axes [clusters][directions][]float32
	for c := range centres {
		centres[c] = draw(1)
		for k := range axes[c] {
			axes[c][k] = draw(1 / math.Sqrt(directions))
		}
	}
	return func() []float32 {
		c, v := source.IntN(clusters), draw(0.5)
		points.Shift(v, centres[c], 1)
		for _, axis := range axes[c] {
			points.Shift(v, axis, float32(source.Normal()))
		}
		return v
	}
}

func textLikeVectors(n int) (vectors [][]float32) {
	for next := textLikeSource(); len(vectors) < n; {
		vectors = append(vectors, next())
	}
	return vectors
}

// textLikeFile writes the first n text-like vectors as a NumPy array.
func (b *bench) textLikeFile(n int) (path string) {
	path = filepath.Join(b.folder, "textlike.npy")
	file, next := must(os.Create(path)), textLikeSource()
	w := bufio.NewWriter(file)
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", n, textLength)
	must(fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-117s\n", 118, header))
	for range n {
		check(binary.Write(w, binary.LittleEndian, next()))
	}
	check(w.Flush())
	check(file.Close())
	return path
}

// listRecall compares the lists of 300 vectors with a scan.
func (b *bench) listRecall(l knn.Lists, vectors [][]float32, cosine bool) float64 {
	const sample = 300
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
		reach := slices.Sorted(slices.Values(all))[l.K]
		for _, h := range l.Near[i] {
			if all[h.Slot] <= reach {
				found++
			}
		}
		return found
	}) / float64(sample*l.K)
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
		row(name, finding, atLeast(b, b.listRecall(found, vectors, cosine), 0.95), building, b.listRecall(built, vectors, cosine), ratio(building, finding))
	}
}

func (b *bench) textLike() {
	const some, many = 100_000, 1_000_000
	embed := func(path string) measured {
		_, m := execute(exec.CommandContext(b.ctx, b.binary, "embed", path, "--metric", "cosine"))
		return m
	}
	path := b.textLikeFile(some)
	small := b.repeat(func() measured { return embed(path) })
	table("work", "time", "peak memory", "ratio")
	row("embed 10⁵ vectors", small.took, small.peak, "")
	input := job{"vectors": slices.Concat(textLikeVectors(some)...), "n": some, "settings": job{"metric": "cosine"}}
	if peer, ok := b.timedPeer("umap_fit", input); ok {
		row(peer.Name, peer.took, peer.peak, atLeast(b, ratio(peer.took, small.took), 5))
	} else {
		row("umap-learn", peer.Missing, "", "")
	}
	large := embed(b.textLikeFile(many))
	row("embed 10⁶ vectors", large.took, atMost(b, large.peak, 2*4*many*textLength/1e6), atMost(b, ratio(large.took, small.took), 13))
}
