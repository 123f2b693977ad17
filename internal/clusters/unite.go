package clusters

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Modularity cuts any large cloud of vectors into pieces, also one that has none. So clusters that touch
// each other are set beside a Gaussian cloud with their covariance, as in the gap statistic of Tibshirani,
// Walther and Hastie (2001). If that divides about as well, they are one topic.
const (
	// Two clusters touch if this share of the smaller one's links leads into the other.
	touching = 0.02
	// The vectors must reach a modularity that is higher than the Gaussian's by realGap. So that they do not
	// unite and part by turns, that is twice as much for what was one cluster, and half for what was several.
	realGap = 0.03
	// Two clouds that overlap hardly raise the modularity, but their kurtosis is near 2 where a Gaussian's is 3.
	onePeak = 2.3
	// cloudSample vectors are compared, each with its cloudNeighbors nearest.
	cloudSample, cloudNeighbors = 500, 8
)

// unite gives one label to the pieces of each cloud, and returns how many labels are left. A new topic is
// no such piece, and neither is anything if the user has asked for small clusters.
func (f *finder) unite(ctx context.Context, label []int32, count int, topic []bool) int {
	if f.Vectors == nil || f.Settings.Resolution > 1 {
		return count
	}
	members := louvain.Members(label, count)
	sets := touchingSets(ctx, f.g, label, count)
	par.For(ctx, len(sets), func(set int) {
		pieces := slices.DeleteFunc(sets[set], func(l int32) bool { return topic[members[l][0]] })
		var nodes []int32
		for _, l := range pieces {
			nodes = append(nodes, members[l]...)
		}
		if len(pieces) > 1 && f.isOneCloud(ctx, nodes) {
			for _, i := range nodes {
				label[i] = pieces[0]
			}
		}
	})
	return louvain.Compact(label)
}

// touchingSets returns the sets of clusters that are connected by touching. Each is without those that are
// far better closed than its others, as a small topic at the rim of a cloud is.
func touchingSets(ctx context.Context, g louvain.Graph, label []int32, count int) (sets [][]int32) {
	// Contract takes no node without a label, so those get one more.
	all := slices.Clone(label)
	for i, l := range all {
		if l == None {
			all[i] = int32(count)
		}
	}
	coarse := g.Contract(ctx, all, count+1, func(int32) bool { return true })
	seen, leak := make([]bool, count+1), make([]float64, count)
	seen[count] = true
	for first := range int32(count) {
		if seen[first] {
			continue
		}
		seen[first] = true
		set := []int32{first}
		var leaked, volume float64
		for head := 0; head < len(set); head++ {
			a := set[head]
			for k := coarse.Start[a]; k < coarse.Start[a+1]; k++ {
				b, between := coarse.To[k], float64(coarse.Weight[k])
				leak[a] += between
				if !seen[b] && between >= touching*min(coarse.Volume[a], coarse.Volume[b]) {
					seen[b], set = true, append(set, b)
				}
			}
			leaked, volume = leaked+leak[a], volume+coarse.Volume[a]
		}
		sets = append(sets, slices.DeleteFunc(set, func(l int32) bool { return leak[l]/coarse.Volume[l] < leaked/volume/2 }))
	}
	return sets
}

// isOneCloud judges some nodes by their vectors. Edges that the user has given are a structure of their own.
func (f *finder) isOneCloud(ctx context.Context, nodes []int32) bool {
	slices.Sort(nodes)
	nodes = evenly(nodes, cloudSample)
	var vectors [][]float32
	earlier := map[int32]int{}
	for _, i := range nodes {
		if f.plain(i) {
			vectors = append(vectors, f.Vectors[i])
		}
		earlier[f.oldCluster[i]]++
	}
	if len(vectors) < len(nodes)*9/10 || len(vectors) <= cloudNeighbors {
		return false
	}
	gap, known := realGap, len(nodes)-earlier[None]
	delete(earlier, None)
	if 2*known > len(nodes) {
		gap /= 2
	}
	for _, count := range earlier {
		if 10*count > 9*known {
			gap = 2 * realGap
		}
	}
	centred := centre(vectors, f.Cosine)
	return kurtosis(centred) > onePeak && bestModularity(ctx, centred) < bestModularity(ctx, gaussianLike(ctx, centred))+gap
}

// kurtosis returns that of some centred vectors along their widest direction, which power iteration finds.
func kurtosis(vectors [][]float32) float64 {
	direction, along := slices.Clone(vectors[0]), make([]float64, len(vectors))
	var second, fourth float64
	for range 12 {
		second, fourth = 0, 0
		for k, v := range vectors {
			along[k] = kernel.Dot(v, direction)
			second, fourth = second+along[k]*along[k], fourth+math.Pow(along[k], 4)
		}
		clear(direction)
		kernel.AddMultiples(direction, len(vectors), func(k int) (float32, []float32) { return float32(along[k] / math.Sqrt(second)), vectors[k] })
	}
	return float64(len(vectors)) * fourth / (second * second)
}

// centre returns copies of some vectors with a mean of 0. Under cosine they first get the length 1.
func centre(vectors [][]float32, cosine bool) [][]float32 {
	flat, length := slices.Concat(vectors...), len(vectors[0])
	rows := slices.Collect(slices.Chunk(flat, length))
	for _, row := range rows {
		if cosine {
			kernel.Scale(row, float32(1/math.Sqrt(kernel.Dot(row, row))), row)
		}
	}
	points.Center(flat, length)
	return rows
}

// gaussianLike returns as many random mixtures of some centred vectors, which have the same covariance.
func gaussianLike(ctx context.Context, vectors [][]float32) [][]float32 {
	n := len(vectors)
	source, factors, mixtures := rng.New(1), make([]float32, n*n), make([][]float32, n)
	for k := range factors {
		factors[k] = float32(source.Normal() / math.Sqrt(float64(n)))
	}
	par.For(ctx, n, func(m int) {
		mixtures[m] = make([]float32, len(vectors[0]))
		kernel.AddMultiples(mixtures[m], n, func(k int) (float32, []float32) { return factors[m*n+k], vectors[k] })
	})
	return mixtures
}

// bestModularity returns that of the groups which the links among some vectors give.
func bestModularity(ctx context.Context, vectors [][]float32) float64 {
	near, err := knn.Find(ctx, vectors, cloudNeighbors, false, func(float64) {})
	if err != nil {
		return math.NaN() // ctx has ended, which the caller reports
	}
	d := division{g: louvain.NewGraph(ctx, near.Join(ctx, &graph.Frozen{Start: make([]int, len(vectors)+1)}))}
	d.scale = scaleOf(d.g, 1)
	d.label, d.count = louvain.Divide(ctx, d.g, d.scale)
	return d.modularity(ctx)
}
