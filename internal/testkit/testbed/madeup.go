package testbed

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// Blobs are made-up vectors, each with the name of its cluster.
type Blobs struct {
	Vectors [][]float32
	Labels  []string
}

func around(centre []float32, spread float64, source *rng.Source) []float32 {
	v := slices.Clone(centre)
	for c := range v {
		v[c] += float32(spread * source.Normal())
	}
	return v
}

func (b *Blobs) addCluster(centre []float32, size int, source *rng.Source) {
	label := fmt.Sprint("c", len(b.Labels)/size)
	for range size {
		b.Vectors, b.Labels = append(b.Vectors, around(centre, 0.5, source)), append(b.Labels, label)
	}
}

// Grouped returns six groups of six clusters of some size, in 64 dimensions, cluster by cluster.
func Grouped(size int, seed uint64) (b Blobs) {
	source := rng.New(seed)
	for range 6 {
		group := around(make([]float32, 64), 4, &source)
		for range 6 {
			b.addCluster(around(group, 1.3, &source), size, &source)
		}
	}
	return b
}

// InLine returns separate clusters along a line, in 16 dimensions.
func InLine(clusters, size int, seed uint64) (b Blobs) {
	source := rng.New(seed)
	for k := range clusters {
		centre := make([]float32, 16)
		centre[0] = 8 * float32(k)
		b.addCluster(centre, size, &source)
	}
	return b
}

// ClusterOrder returns the rank correlation of the distances between the clusters' centres, among
// the vectors and on a map in the plane.
func (b Blobs) ClusterOrder(x []float32) float64 {
	var among, onMap [][]float32
	for _, label := range slices.Compact(slices.Sorted(slices.Values(b.Labels))) {
		var vectors, places []float32
		for i, v := range b.Vectors {
			if b.Labels[i] == label {
				vectors, places = append(vectors, v...), append(places, points.Row(x, 2, i)...)
			}
		}
		among, onMap = append(among, points.Mean(vectors, len(b.Vectors[0]))), append(onMap, points.Mean(places, 2))
	}
	return stat.Correlation(distanceRanks(among), distanceRanks(onMap), nil)
}

// PairOrder is ClusterOrder for the pairs of up to 2,000 evenly spaced vectors.
func (b Blobs) PairOrder(x []float32) float64 {
	var among, onMap [][]float32
	for i := 0; i < len(b.Vectors); i += 1 + (len(b.Vectors)-1)/2000 {
		among, onMap = append(among, b.Vectors[i]), append(onMap, points.Row(x, 2, i))
	}
	return stat.Correlation(distanceRanks(among), distanceRanks(onMap), nil)
}

func distanceRanks(vectors [][]float32) []float64 {
	var distances []float64
	for i, v := range vectors {
		for _, w := range vectors[:i] {
			distances = append(distances, kernel.Apart(v, w, 1, 1))
		}
	}
	order, ranks := make([]int, len(distances)), make([]float64, len(distances))
	floats.Argsort(distances, order)
	for rank, k := range order {
		ranks[k] = float64(rank)
	}
	return ranks
}

// Repeated returns each vector several times, with noise of some size on the copies. The originals come first.
func (b Blobs) Repeated(times int, noise float64) Blobs {
	source, all := rng.New(1), Blobs{slices.Clone(b.Vectors), slices.Repeat(b.Labels, times)}
	for range times - 1 {
		for _, v := range b.Vectors {
			all.Vectors = append(all.Vectors, around(v, noise, &source))
		}
	}
	return all
}

// LongVector returns a random one for a number, of the greatest length. Eight are worth a segment.
func LongVector(number int) api.Vector {
	v, source := make([]float32, api.MaxVector), rng.New(uint64(number))
	source.Direction(v, 1)
	return v
}
