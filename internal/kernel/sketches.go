package kernel

// SketchRows is how many rows DotRows takes on its left side.
const SketchRows = 4

// DotRows stores the inner products of SketchRows rows in a with count rows in b: that of rows
// r and c in dots[r*count+c]. The rows are as for DotBytes, and count is a positive multiple of Lanes.
func DotRows(dots []int32, a, b []int8, length, count int) {
	dots, a, b = dots[:SketchRows*count], a[:SketchRows*length], b[:count*length]
	switch {
	case vnni:
		dotRowsVNNI(&dots[0], &a[0], &b[0], length, count)
	case avx2:
		for r := range SketchRows {
			dotRowAVX2(&dots[r*count], &a[r*length], &b[0], length, count)
		}
	default:
		dotRowsGo(dots, a, b, length, count)
	}
}

func dotRowsGo(dots []int32, a, b []int8, length, count int) {
	for c := range count {
		for r := range SketchRows {
			dots[r*count+c] = DotBytes(a[r*length:][:length], b[c*length:][:length])
		}
	}
}

// Sketches has what turns the inner products of some rows of bytes into distances.
type Sketches struct {
	Norms  []float32 // the squared length that each stands for
	Steps  []float32 // what one of its units is worth
	Limits []float32 // the largest squared distance that matters to it; never NaN
}

// Sift turns the inner products of row r of a with the first rows of b, a positive multiple of
// Lanes, into squared distances. A pair gives the same bits either way round. Bit c%64 of
// marks[c/64] is set unless the distance to row c is beyond the limits of both; so it is for NaN.
func Sift(marks []uint64, squares []float32, dots []int32, a *Sketches, r int, b *Sketches) {
	n := len(dots)
	clear(marks[:(n+63)/64])
	if !avx2 {
		siftGo(marks, squares, dots, a, r, b)
		return
	}
	_, _, _, _ = squares[n-1], b.Norms[n-1], b.Steps[n-1], b.Limits[n-1]
	siftAVX2(&marks[0], &squares[0], &dots[0], &b.Norms[0], &b.Steps[0], &b.Limits[0], n, a.Norms[r], a.Steps[r], a.Limits[r])
}

func siftGo(marks []uint64, squares []float32, dots []int32, a *Sketches, r int, b *Sketches) {
	norm, step, limit := a.Norms[r], a.Steps[r], a.Limits[r]
	for c, dot := range dots {
		product := float32(step * b.Steps[c] * float32(dot)) // the conversion forbids a fused step
		squares[c] = norm + b.Norms[c] - float32(product+product)
		if beyond := squares[c] > limit && squares[c] > b.Limits[c]; !beyond {
			marks[c/64] |= 1 << (c % 64)
		}
	}
}
