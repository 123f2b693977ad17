// Package spectral has the methods of chapter 3 of the paper, which embed by a few
// eigenvectors. All return row-major coordinates, as in package solver, and share one
// sparse eigen-solver.
//
// Those that take a graph need it connected. Package recipe runs them by name on any graph,
// a component at a time.
package spectral

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/eigen"
	"github.com/embedd/embedd/internal/num/methods"
)

// Options are those of all methods. The zero value embeds in 2-D.
type Options struct {
	// Dim is the number of coordinates. 0 means 2. Those that the data cannot fill are 0.
	Dim int
	// Progress, if set, is told what share is done.
	Progress func(share float64)
}

// prepare fills in the defaults, and checks that a method takes some items.
func (o *Options) prepare(method string, items int) error {
	if o.Dim == 0 {
		o.Dim = 2
	}
	if o.Progress == nil {
		o.Progress = func(float64) {}
	}
	if o.Dim < 0 || items < 1 {
		return fmt.Errorf("spectral: %d items cannot be embedded in %d dimensions", items, o.Dim)
	}
	return methods.Of(method).Check(items, items)
}

func (o *Options) prepareGraph(ctx context.Context, method string, g *graph.Frozen) error {
	if err := o.prepare(method, g.Nodes()); err != nil {
		return err
	}
	if _, sizes := g.Labels(ctx); len(sizes) > 1 {
		return fmt.Errorf("spectral: the graph has %d components; embed each, as package recipe does", len(sizes))
	}
	if slices.ContainsFunc(g.Weight, func(w float32) bool { return !(w > 0) }) || slices.ContainsFunc(g.Distance, func(d float32) bool { return !(d >= 0) }) {
		return errors.New("spectral: weights must be positive, and distances not negative")
	}
	return nil
}

func (o Options) search(except []float64) eigen.Search {
	return eigen.Search{Count: o.Dim, Except: except, Progress: o.Progress}
}

// coordinates makes each eigenvector an axis, of a length that depends on its eigenvalue.
// Its largest entry becomes positive, so that rounding cannot mirror the map.
func coordinates(found eigen.Pairs, items, dim int, length func(value float64) float64) []float32 {
	x := make([]float32, items*dim)
	for c, axis := range found.Vectors {
		scale := math.Copysign(length(found.Values[c]), slices.Max(axis)+slices.Min(axis))
		for i, v := range axis {
			x[i*dim+c] = float32(scale * v)
		}
	}
	return x
}

// principal is coordinates for a matrix of inner products.
func principal(found eigen.Pairs, items, dim int) []float32 {
	return coordinates(found, items, dim, func(value float64) float64 {
		if value < 1e-7*found.Values[0] { // the rounding of float32 input
			return 0
		}
		return math.Sqrt(max(value, 0))
	})
}

// standard is coordinates with variance 1 on each axis.
func standard(found eigen.Pairs, items, dim int) []float32 {
	return coordinates(found, items, dim, func(float64) float64 { return math.Sqrt(float64(items)) })
}
