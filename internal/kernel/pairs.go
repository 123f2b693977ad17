package kernel

// Pairs is the scratch space for one tile of listed pairs. Coordinates are
// row-major: point i is x[i*dim:(i+1)*dim].
type Pairs struct {
	sq   [Tile]float32
	diff [2 * Tile]float32
}

// tailMasks[Lanes-n:] begins with n set lanes.
var tailMasks = [2 * Lanes]int32{-1, -1, -1, -1, -1, -1, -1, -1}

func tailMask(dim int) *int32 { return &tailMasks[Lanes-1-(dim-1)%Lanes] }

// Squares returns the squared distances of up to Tile pairs (i[k], j[k]). The
// result is valid until the next call.
func (p *Pairs) Squares(x []float32, dim int, i, j []int32) []float32 {
	sq, j := p.sq[:len(i)], j[:len(i)]
	n := vectorPart(len(i))
	switch {
	case n == 0:
	case dim == 2:
		pairSquares2Asm(&sq[0], &p.diff[0], &x[0], &i[0], &j[0], n)
	default:
		pairSquaresAsm(&sq[0], &x[0], &i[0], &j[0], n, dim, tailMask(dim))
	}
	pairSquaresGo(sq[n:], x, dim, i[n:], j[n:])
	return sq
}

func pairSquaresGo(sq, x []float32, dim int, i, j []int32) {
	for k := range sq {
		a, b := x[int(i[k])*dim:][:dim], x[int(j[k])*dim:][:dim]
		var sum float32
		for c, v := range a {
			sum += (v - b[c]) * (v - b[c])
		}
		sq[k] = sum
	}
}

// Pull adds c·(x_i − x_j) to row i of grad and subtracts it from row j, where c
// is what a Func left in the result of Squares for the same arguments. No other
// goroutine may use grad, and it needs Lanes spare elements after the last row.
func (p *Pairs) Pull(grad, x []float32, dim int, i, j []int32) {
	_ = grad[len(x)+Lanes-1]
	coef := p.sq[:len(i)]
	n := vectorPart(len(i))
	switch {
	case n == 0:
	case dim == 2:
		pairPull2Asm(&grad[0], &coef[0], &p.diff[0], &i[0], &j[0], n/4)
	default:
		pairPullAsm(&grad[0], &coef[0], &x[0], &i[0], &j[0], n, dim, tailMask(dim))
	}
	pairPullGo(grad, coef[n:], x, dim, i[n:], j[n:])
}

func pairPullGo(grad, coef, x []float32, dim int, i, j []int32) {
	for k, factor := range coef {
		a, b := int(i[k])*dim, int(j[k])*dim
		for c := range dim {
			pull := factor * (x[a+c] - x[b+c])
			grad[a+c] += pull
			grad[b+c] -= pull
		}
	}
}
