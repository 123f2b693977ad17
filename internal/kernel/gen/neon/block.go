package main

import (
	"fmt"
	"slices"
)

// blocks writes the kernels over all pairs of a run of rows and a run of
// columns, for one to three coordinates at a time. Coordinate c of a point lies
// stride elements after coordinate c−1; cols is a multiple of step.
func blocks() {
	for dim := 1; dim <= 3; dim++ {
		blockSquares(fmt.Sprintf("blockSquares%dAsm", dim), dim, false)
		blockPull(dim)
	}
	blockSquares("blockAddSquares3Asm", 3, true)
}

// planes returns a pointer to each coordinate of the points in an argument.
func planes(name string, stride integer, dim int) []integer { return spaced(arg(name), stride, dim) }

// eachRow runs body once per row, with that row's coordinates in all lanes.
func eachRow(stride integer, dim int, body func(point []vector)) {
	row := planes("row", stride, dim)
	loop(arg("rows"), 1, func() {
		var point []vector
		for _, p := range row {
			point = append(point, broadcast(p))
		}
		body(point)
		advance(1, row...)
	})
}

// differences returns the point minus the u-th vector of columns, by coordinate.
func differences(point []vector, col []integer, u int) (d []vector) {
	for c := range point {
		d = append(d, sub(point[c], load(at(col[c], lanes*u))))
	}
	return d
}

func blockSquares(name string, dim int, adding bool) {
	begin(name, "func(sq, row, col *float32, stride, rows, cols int)")
	sq, stride := arg("sq"), arg("stride")
	eachRow(stride, dim, func(point []vector) {
		col := planes("col", stride, dim)
		walk(arg("cols"), step, append(col, sq), func(u int) {
			d := differences(point, col, u)
			var sum vector
			if adding {
				sum = load(at(sq, lanes*u))
			} else {
				sum, d = mul(d[0], d[0]), d[1:]
			}
			for _, v := range d {
				mulAdd(sum, v, v)
			}
			store(at(sq, lanes*u), sum)
		})
	})
	end()
}

// pullRow adds coef·d to the gradient of one row, and subtracts it from those of the
// columns. It moves rowGrad to the next row, and any other pointers along the columns.
func pullRow(point []vector, stride integer, rowGrad, others []integer, coef func(d []vector, u int) vector) {
	dim := len(point)
	col, colGrad := planes("col", stride, dim), planes("colGrad", stride, dim)
	sums := [step / lanes][]vector{zeros(dim), zeros(dim)}
	walk(arg("cols"), step, slices.Concat(col, colGrad, others), func(u int) {
		d := differences(point, col, u)
		factor := coef(d, u)
		for c := range d {
			mulAdd(sums[u][c], factor, d[c])
			update(at(colGrad[c], lanes*u), lanes, mulSub, factor, d[c])
		}
	})
	for c, p := range rowGrad {
		total := sum32(add(sums[0][c], sums[1][c]))
		storeSome(at(p, 0), 1, add(loadSome(at(p, 0), 1), total))
	}
	advance(1, rowGrad...)
}

func blockPull(dim int) {
	begin(fmt.Sprintf("blockPull%dAsm", dim), "func(coef, row, col, rowGrad, colGrad *float32, stride, rows, cols int)")
	coef, stride := arg("coef"), arg("stride")
	rowGrad := planes("rowGrad", stride, dim)
	eachRow(stride, dim, func(point []vector) {
		pullRow(point, stride, rowGrad, []integer{coef}, func(_ []vector, u int) vector {
			return load(at(coef, lanes*u))
		})
	})
	end()
}
