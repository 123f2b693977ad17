package kernel

// CanStress reports whether Planes.Stress takes a dimension. It is there for the assembly alone.
func CanStress(dim int) bool { return avx2 && (dim == 2 || dim == 3) }

// Stress is Squares, the Func of that name, and Pull, in one pass. X needs one more plane, with the
// masses of the points, whose product is a pair's weight. The rows may be among the columns where
// the target is negative. It leaves the gradient to be multiplied by 2.
func (p *Planes) Stress(b Block, target []float32) float64 {
	p.check(p.Grad, target, b)
	p.check(p.X[p.Stride:], target, b)
	stress := stress2AVX2
	switch whole := wide && b.Cols%(2*Lanes) == 0; {
	case whole && p.Dim == 2:
		stress = stress2AVX512
	case whole:
		stress = stress3AVX512
	case p.Dim == 3:
		stress = stress3AVX2
	}
	return stress(&p.X[b.Row], &p.X[b.Col], &p.Grad[b.Row], &p.Grad[b.Col], &target[0], p.Stride, b.Rows, b.Cols)
}

// InverseSquares returns the sum of 1/x² over the positive values.
func InverseSquares(x []float32) (sum float64) {
	n := len(x) &^ (Lanes - 1)
	if !avx2 || n == 0 {
		return inverseSquaresGo(x)
	}
	return inverseSquaresAVX2(&x[0], n) + inverseSquaresGo(x[n:])
}

func inverseSquaresGo(x []float32) (sum float64) {
	for _, v := range x {
		if v > 0 {
			sum += float64(1 / (v * v))
		}
	}
	return sum
}
