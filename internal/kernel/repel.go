package kernel

// CanRepel reports whether Repel takes a block of some columns: it is there for the
// assembly alone, and its products must not underflow.
func CanRepel(dim, cols int, floor float32) bool {
	return fast && (dim == 2 || dim == 3) && cols%16 == 0 && cols <= 128 && floor >= 0.01
}

// Repel is Squares, LogRatio(floor) with all weights 1, and Pull, in one pass over
// rows and columns that do not overlap. It leaves the gradient to be multiplied by
// 2·(1 − floor).
func (p *Planes) Repel(b Block, floor float32) float64 {
	last := (p.Dim-1)*p.Stride + max(b.Row+b.Rows, b.Col+b.Cols) - 1
	_, _ = p.X[last], p.Grad[last]
	repel := repel2Asm
	switch {
	case wide && p.Dim == 2:
		repel = repel2AVX512
	case wide:
		repel = repel3AVX512
	case p.Dim == 3:
		repel = repel3Asm
	}
	return repel(&p.X[b.Row], &p.X[b.Col], &p.Grad[b.Row], &p.Grad[b.Col], p.Stride, b.Rows, b.Cols, floor)
}
