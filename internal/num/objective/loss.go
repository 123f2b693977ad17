package objective

import "github.com/embedd/embedd/internal/kernel"

// Loss scores pairs of points that have targets. A pair's weight is the product of the masses of its ends.
type Loss struct {
	Func kernel.Func
	// Stress may be set if Func is kernel.Stress, for a quicker kernel.
	Stress bool
	Dim    int
	Mass   []float32 // nil means 1 for all
}

func (l Loss) fused() bool { return l.Stress && kernel.CanStress(l.Dim) }

// borrow returns a workspace with some items as columns, padded, and then others as rows. Return it to workspaces.
func (l Loss) borrow(x []float32, cols, rows []int32) *workspace {
	w := borrow(kernel.Pad(len(cols))+len(rows), l.Dim)
	w.load(0, cols, x, l.Mass)
	w.load(kernel.Pad(len(cols)), rows, x, l.Mass)
	if l.fused() {
		w.appendMasses()
	}
	return w
}

// add evaluates a block of at most kernel.Tile columns. It leaves the gradient to be multiplied by gradientScale.
func (l Loss) add(w *workspace, b kernel.Block, target []float32) (sum float64) {
	if l.fused() {
		return w.Stress(b, target)
	}
	for row := 0; row < b.Rows; row += kernel.Tile / b.Cols {
		part := kernel.Block{Row: b.Row + row, Rows: min(kernel.Tile/b.Cols, b.Rows-row), Col: b.Col, Cols: b.Cols}
		sum += w.add(l.Func, part, target[row*b.Cols:][:part.Rows*b.Cols])
	}
	return sum
}

func (l Loss) gradientScale() float32 {
	if l.fused() {
		return 2
	}
	return 1
}
