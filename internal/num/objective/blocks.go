package objective

import (
	"sync"

	"github.com/embedd/embedd/internal/kernel"
)

// workspace is a set of points copied into planes, where all pairs between two
// runs of them can be evaluated without a single indexed load.
type workspace struct {
	kernel.Planes
	mass       []float32
	targets    []float32 // for those that must be converted
	sq, weight [kernel.Tile]float32
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// borrow returns a workspace for n points, all zero. Return it to workspaces.
func borrow(n, dim int) *workspace {
	w, _ := workspaces.Get().(*workspace)
	w.Stride, w.Dim = (n+15)&^15, dim // whole cache lines
	w.X, w.Grad = zeros(w.X, w.Stride*dim), zeros(w.Grad, w.Stride*dim)
	w.mass = w.mass[:0]
	return w
}

// clone returns a workspace with the same points, and a gradient of zeros. Return it to workspaces.
func (w *workspace) clone() *workspace {
	other, _ := workspaces.Get().(*workspace)
	other.Stride, other.Dim = w.Stride, w.Dim
	other.X, other.Grad, other.mass = append(other.X[:0], w.X...), zeros(other.Grad, len(w.Grad)), append(other.mass[:0], w.mass...)
	return other
}

func zeros(v []float32, n int) []float32 { return append(v[:0], make([]float32, n)...) }

// load copies the listed items, with their masses if there are any, to the
// positions from at on.
func (w *workspace) load(at int, items []int32, x, mass []float32) {
	c := 0
	for ; c+1 < w.Dim; c += 2 {
		kernel.GatherTwo(w.X[c*w.Stride+at:], w.X[(c+1)*w.Stride+at:], x[c:], items, w.Dim)
	}
	if c < w.Dim {
		plane := w.X[c*w.Stride+at:][:len(items)]
		for k, i := range items {
			plane[k] = x[int(i)*w.Dim+c]
		}
	}
	if mass == nil {
		return
	}
	if len(w.mass) == 0 {
		w.mass = zeros(w.mass, w.Stride)
	}
	for k, i := range items {
		w.mass[at+k] = mass[i]
	}
}

// appendMasses makes them one more plane.
func (w *workspace) appendMasses() {
	w.X = append(w.X, w.mass...)
	for size := (w.Dim + 1) * w.Stride; len(w.X) < size; {
		w.X = append(w.X, ones[:min(len(ones), size-len(w.X))]...)
	}
}

// unload adds scale times the gradient at the positions from at on to the
// listed items of grad.
func (w *workspace) unload(at int, items []int32, grad []float32, scale float32) {
	c := 0
	for ; c+1 < w.Dim; c += 2 {
		kernel.ScatterTwo(grad[c:], scale, w.Grad[c*w.Stride+at:], w.Grad[(c+1)*w.Stride+at:], items, w.Dim)
	}
	if c < w.Dim {
		plane := w.Grad[c*w.Stride+at:][:len(items)]
		for k, i := range items {
			grad[int(i)*w.Dim+c] += scale * plane[k]
		}
	}
}

// add evaluates a block of at most kernel.Tile pairs. A pair's weight is the product of the masses of its ends.
func (w *workspace) add(f kernel.Func, b kernel.Block, target []float32) float64 {
	sq, weight := w.sq[:b.Rows*b.Cols], ones
	if len(w.mass) > 0 {
		for r := range b.Rows {
			kernel.Scale(w.weight[r*b.Cols:][:b.Cols], w.mass[b.Row+r], w.mass[b.Col:])
		}
		weight = w.weight[:]
	}
	w.Squares(sq, b)
	sum := f(sq, weight[:len(sq)], target)
	w.Pull(sq, b)
	return sum
}
