package objective

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

func withThreads(threads int) context.Context {
	return par.WithLimit(context.Background(), func() int { return threads })
}

func cloud(items, dim int, source *rng.Source) []float32 {
	x := make([]float32, items*dim, items*dim+1)
	for k := range x {
		x[k] = float32(source.Normal())
	}
	return x
}

// relativeError returns the length of the difference over that of want.
func relativeError(got, want []float32) float64 {
	return points.Distance(got, want) / math.Sqrt(kernel.Dot(want, want))
}

// listed has for each item the others, whose number gives the weight with its own.
type listed [][]int32

func weightOf(i, j int32) float32      { return 1 + float32((i+j)%7)/3 }
func (l listed) Degree(item int32) int { return len(l[item]) }
func (l listed) Read(item int32, first int, to []int32, weight []float32) {
	for k := range to {
		to[k], weight[k] = l[item][first+k], weightOf(item, l[item][first+k])
	}
}

func TestAttractionHasTheGradientOfItsPairs(t *testing.T) {
	const block = 400
	source, a := rng.New(1), new(Attraction)
	for _, c := range []struct{ items, dim int }{{1001, 2}, {3, 2}, {1500, 3}} {
		edges, pairs := make(listed, c.items), List{Func: kernel.Log1p}
		for k := range 3 * c.items { // with two hubs, and some lone items
			if i, j := int32(source.IntN(c.items)), int32([]int{0, c.items - 1, source.IntN(c.items)}[k%3]); i != j && i%10 != 5 {
				edges[i], edges[j] = append(edges[i], j), append(edges[j], i)
				pairs.Append(i, j, weightOf(i, j))
			}
		}
		x := cloud(c.items, c.dim, &source)
		got, want := make([]float32, len(x)), make([]float32, len(x))
		NewPairs(c.items, c.dim, 1, pairs).Add(t.Context(), x, want)
		a.List(withThreads(3), edges, c.items, c.dim, block)
		for first := 0; first < c.items; first += block {
			a.Add(x, got, first)
		}
		if err := relativeError(got, want); !(err < 0.004) {
			t.Errorf("%v: the gradient is off by %v", c, err)
		}
	}
}

// The sizes give lines of several lengths, and a last row that is not full.
func TestRepulsionAveragesToThatOfAllPairs(t *testing.T) {
	const draws, floor, checked = 400, 0.1, 200
	for _, c := range []struct{ items, dim, partners int }{{300, 2, 128}, {1101, 3, 32}, {4203, 2, 32}} {
		source, all := rng.New(2), List{Func: kernel.LogRatio(floor)}
		x := cloud(c.items, c.dim, &source)
		for i := int32(c.items - checked); int(i) < c.items; i++ {
			for j := range i {
				all.Append(i, j, 1)
			}
		}
		got, want := make([]float32, len(x)), make([]float32, len(x))
		NewPairs(c.items, c.dim, -1, all).Add(t.Context(), x, want)
		r := Repulsion{Scale: -1.0 / draws, Floor: floor, Dim: c.dim, Partners: c.partners}
		for draw := range uint64(draws) {
			r.Add(t.Context(), x, got, rng.New(draw))
		}
		first := len(x) - checked*c.dim
		if err := relativeError(got[first:], want[first:]); !(err < 0.07) {
			t.Errorf("%v: the mean gradient is off by %v", c, err)
		}
		one, three := make([]float32, len(x)), make([]float32, len(x))
		r.Add(withThreads(1), x, one, source)
		if r.Add(withThreads(3), x, three, source); !slices.Equal(one, three) {
			t.Errorf("%v: one thread and three differ", c)
		}
	}
}
