package kernel

// Planes holds points by coordinate: coordinate c of point i is X[c*Stride+i].
// Grad has the same shape.
type Planes struct {
	X, Grad     []float32
	Stride, Dim int
}

// Block names all pairs of the points Row..Row+Rows−1 with the points
// Col..Col+Cols−1, row by row. Rows is positive and Cols is a positive multiple
// of Lanes. The two runs may overlap.
type Block struct{ Row, Rows, Col, Cols int }

// check panics unless the block lies within the planes and the tile.
func (p *Planes) check(values, tile []float32, b Block) {
	_ = values[(p.Dim-1)*p.Stride+max(b.Row+b.Rows, b.Col+b.Cols)-1]
	_ = tile[b.Rows*b.Cols-1]
}

// Squares stores the block's squared distances in sq.
func (p *Planes) Squares(sq []float32, b Block) {
	p.check(p.X, sq, b)
	if !fast {
		p.squaresGo(sq, b)
		return
	}
	first := (p.Dim-1)%3 + 1
	switch first {
	case 1:
		blockSquares1Asm(&sq[0], &p.X[b.Row], &p.X[b.Col], p.Stride, b.Rows, b.Cols)
	case 2:
		blockSquares2Asm(&sq[0], &p.X[b.Row], &p.X[b.Col], p.Stride, b.Rows, b.Cols)
	default:
		blockSquares3Asm(&sq[0], &p.X[b.Row], &p.X[b.Col], p.Stride, b.Rows, b.Cols)
	}
	for c := first; c < p.Dim; c += 3 {
		x := p.X[c*p.Stride:]
		blockAddSquares3Asm(&sq[0], &x[b.Row], &x[b.Col], p.Stride, b.Rows, b.Cols)
	}
}

func (p *Planes) squaresGo(sq []float32, b Block) {
	clear(sq[:b.Rows*b.Cols])
	for c := range p.Dim {
		x := p.X[c*p.Stride:]
		cols := x[b.Col:][:b.Cols]
		for r, v := range x[b.Row:][:b.Rows] {
			out := sq[r*b.Cols:][:len(cols)]
			for j, w := range cols {
				out[j] += (v - w) * (v - w)
			}
		}
	}
}

// Pull adds coef·(x_row − x_col) to each row's gradient and subtracts it from
// each column's.
func (p *Planes) Pull(coef []float32, b Block) {
	p.check(p.X, coef, b)
	p.check(p.Grad, coef, b)
	if !fast {
		p.pullGo(coef, b)
		return
	}
	for c := 0; c < p.Dim; c += 3 {
		x, g := p.X[c*p.Stride:], p.Grad[c*p.Stride:]
		switch p.Dim - c {
		case 1:
			blockPull1Asm(&coef[0], &x[b.Row], &x[b.Col], &g[b.Row], &g[b.Col], p.Stride, b.Rows, b.Cols)
		case 2:
			blockPull2Asm(&coef[0], &x[b.Row], &x[b.Col], &g[b.Row], &g[b.Col], p.Stride, b.Rows, b.Cols)
		default:
			blockPull3Asm(&coef[0], &x[b.Row], &x[b.Col], &g[b.Row], &g[b.Col], p.Stride, b.Rows, b.Cols)
		}
	}
}

func (p *Planes) pullGo(coef []float32, b Block) {
	for c := range p.Dim {
		x, g := p.X[c*p.Stride:], p.Grad[c*p.Stride:]
		cols := x[b.Col:][:b.Cols]
		colGrad := g[b.Col:][:len(cols)]
		for r, v := range x[b.Row:][:b.Rows] {
			factors := coef[r*b.Cols:][:len(cols)]
			var sum float32
			for j, w := range cols {
				pull := factors[j] * (v - w)
				sum += pull
				colGrad[j] -= pull
			}
			g[b.Row+r] += sum
		}
	}
}
