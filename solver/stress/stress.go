// Package stress has solvers for one objective, the stress: the sum over pairs of
// weight·(map distance − wanted distance)². Embeddings are row-major, as in package solver.
//
// Package recipe runs them by name on any graph, and docs/choosing.md says when to pick which.
package stress

import (
	"context"
	"fmt"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// Problem gives all pairs of some items, in two symmetric row-major matrices.
type Problem struct {
	Items, Dim int
	// Distance is what each pair should have. Where it counts, it must lie between 1e-7
	// and 1e9. The diagonal is 0.
	Distance []float32
	// Weight is how much it counts, and may be 0. The diagonal is 0.
	Weight []float32
}

// OfGraph returns the problem of fitting a graph's path lengths d, with the weights
// 1/d^exponent: 2 is Kamada-Kawai, 1 is Sammon, and 0 gives unit weights. Pairs without a
// path do not count. It takes 8·n² bytes.
func OfGraph(ctx context.Context, g *graph.Frozen, dim, exponent int) (*Problem, error) {
	if err := methods.Of("stablemds").Check(g.Nodes(), 0); err != nil {
		return nil, fmt.Errorf("stress: %w", err)
	}
	n := g.Nodes()
	p := &Problem{Items: n, Dim: dim, Distance: make([]float32, n*n), Weight: make([]float32, n*n)}
	par.Ranges(ctx, n, 64, func(lo, hi int) {
		paths := g.Paths()
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			_, length := paths.From(int32(i), 0)
			p.SetRow(i, length, exponent)
		}
	})
	return p, ctx.Err()
}

// SetRow sets an item's distances, and their weights as OfGraph does. Those that are not
// positive do not count. Different rows may be set at once.
func (p *Problem) SetRow(item int, distances []float32, exponent int) {
	row, weight := points.Row(p.Distance, p.Items, item), points.Row(p.Weight, p.Items, item)
	for j, d := range distances {
		if row[j], weight[j] = max(d, 0), 0; d > 0 {
			weight[j] = 1
			for range exponent {
				weight[j] /= d
			}
		}
	}
}

// Value returns the stress of an embedding.
func (p *Problem) Value(ctx context.Context, x []float32) float64 {
	return par.Sum(ctx, p.Items, 64, func(lo, hi int) (sum float64) {
		for i := lo; i < hi; i++ {
			for j, w := range points.Row(p.Weight, p.Items, i)[:i] {
				miss := points.Distance(points.Row(x, p.Dim, i), points.Row(x, p.Dim, j)) - float64(p.Distance[i*p.Items+j])
				sum += float64(w) * miss * miss
			}
		}
		return sum
	})
}

func (p *Problem) check(method string) error {
	if err := methods.Of(method).Check(p.Items, 0); err != nil {
		return fmt.Errorf("stress: %w", err)
	}
	if n := p.Items; n < 1 || p.Dim < 1 || len(p.Distance) != n*n || len(p.Weight) != n*n {
		return fmt.Errorf("stress: %d distances and %d weights are no problem of %d items in %d dimensions", len(p.Distance), len(p.Weight), n, p.Dim)
	}
	for k, w := range p.Weight {
		if d := p.Distance[k]; w != 0 && !(w > 0 && w < 1e30 && d >= 1e-7 && d <= 1e9 && k%(p.Items+1) != 0) || d-d != 0 {
			return fmt.Errorf("stress: the pair (%d, %d) has the distance %v and the weight %v", k/p.Items, k%p.Items, d, w)
		}
	}
	return nil
}

// totals returns the sum of each item's weights.
func (p *Problem) totals() []float32 {
	totals, ones := make([]float32, p.Items), slices.Repeat([]float32{1}, p.Items)
	for i := range totals {
		totals[i] = float32(kernel.Dot(points.Row(p.Weight, p.Items, i), ones))
	}
	return totals
}

// field is a set of points in planes, with the memory to evaluate one against a run of others.
type field struct {
	kernel.Planes
	sq, weight [kernel.Tile]float32
}

func newField(x []float32, dim int) *field {
	stride := kernel.Pad(len(x) / dim)
	f := &field{Planes: kernel.Planes{X: make([]float32, stride*dim), Grad: make([]float32, stride*dim), Stride: stride, Dim: dim}}
	for k, v := range x {
		f.X[k%dim*stride+k/dim] = v
	}
	return f
}

// view returns a field of the same points, for another goroutine.
func (f *field) view() *field {
	v := &field{Planes: f.Planes}
	v.Grad = make([]float32, len(f.Grad))
	return v
}

func (f *field) store(x []float32) {
	for k := range x {
		x[k] = f.X[k%f.Dim*f.Stride+k/f.Dim]
	}
}

// pull adds the gradient of a point's pairs with those from first on to both ends, and
// returns their stress.
func (f *field) pull(i, first int, distance, weight []float32) (sum float64) {
	for lo := 0; lo < len(distance); lo += kernel.Tile {
		size := min(kernel.Tile, len(distance)-lo)
		block, d, scaled := kernel.Block{Row: i, Rows: 1, Col: first + lo, Cols: kernel.Pad(size)}, distance[lo:], f.weight[:size]
		kernel.Mul(scaled, weight[lo:], d)
		kernel.Mul(scaled, scaled, d)
		f.Squares(f.sq[:], block)
		sum += kernel.Stress(f.sq[:size], scaled, d)
		clear(f.sq[size:block.Cols])
		f.Pull(f.sq[:], block)
	}
	return sum
}

// pullOn leaves in Grad the gradient at one point of its pairs with all, and returns their stress.
func (f *field) pullOn(i int, distance, weight []float32) float64 {
	for c := range f.Dim {
		f.Grad[c*f.Stride+i] = 0
	}
	return f.pull(i, 0, distance, weight)
}

// objective is a problem for package solver.
type objective struct {
	*Problem
	totals []float32
}

func (o objective) Curvature() []float32 {
	curvature := make([]float32, o.Items)
	for i, total := range o.totals {
		curvature[i] = max(2*total, 1e-20)
	}
	return curvature
}

func (o objective) Eval(ctx context.Context, x, grad []float32) float64 {
	all, shards := newField(x, o.Dim), min(8, 1+o.Items/256)
	views := make([]*field, shards)
	sum := par.Sum(ctx, shards, 1, func(shard, _ int) (sum float64) {
		views[shard] = all.view()
		for i := shard; i < o.Items; i += shards {
			sum += views[shard].pull(i, 0, o.Distance[i*o.Items:][:i], o.Weight[i*o.Items:][:i])
		}
		return sum
	})
	for _, v := range views {
		kernel.Axpy(all.Grad, 1, v.Grad, all.Grad)
	}
	all.X = all.Grad
	all.store(grad)
	return sum
}
