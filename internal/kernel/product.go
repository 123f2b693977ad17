package kernel

// A product is computed in tiles of this many rows and columns.
const (
	ProductRows = 12
	ProductCols = 16
)

// Strided is a matrix whose entry (r, c) is X[r*Row+c*Col].
type Strided struct {
	X        []float32
	Row, Col int
}

// Product stores a·b in c, with depth as the inner dimension. b and c have Col 1. It
// rounds rows and cols up to whole tiles, so all three need room for that; what lies
// beyond a row of c is overwritten with the rows that follow.
func Product(c, a, b Strided, rows, cols, depth int) {
	for row := 0; row < rows; row += ProductRows {
		for col := (cols - 1) / ProductCols * ProductCols; col >= 0; col -= ProductCols {
			out, left, right := c.X[row*c.Row+col:], a.X[row*a.Row:], b.X[col:]
			_, _, _ = out[(ProductRows-1)*c.Row+ProductCols-1], left[(ProductRows-1)*a.Row+(depth-1)*a.Col], right[(depth-1)*b.Row+ProductCols-1]
			switch {
			case wide:
				productAVX512(&out[0], c.Row, &left[0], a.Row, a.Col, &right[0], b.Row, depth)
			case fast:
				productAsm(&out[0], c.Row, &left[0], a.Row, a.Col, &right[0], b.Row, depth)
				productAsm(&out[6*c.Row], c.Row, &left[6*a.Row], a.Row, a.Col, &right[0], b.Row, depth)
			default:
				productGo(Strided{out, c.Row, 1}, Strided{left, a.Row, a.Col}, Strided{right, b.Row, 1}, depth)
			}
		}
	}
}

func productGo(c, a, b Strided, depth int) {
	for r := range ProductRows {
		var sums [ProductCols]float32
		for k := range depth {
			left := a.X[r*a.Row+k*a.Col]
			for col, right := range (*[ProductCols]float32)(b.X[k*b.Row:]) {
				sums[col] += left * right
			}
		}
		copy(c.X[r*c.Row:], sums[:])
	}
}
