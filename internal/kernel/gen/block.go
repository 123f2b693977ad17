package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// blocks writes the kernels over all pairs of a run of rows and a run of
// columns, for one to three coordinates at a time. Coordinate c of a point lies
// stride elements after coordinate c−1; cols is a multiple of lanes.
func blocks() {
	for dim := 1; dim <= 3; dim++ {
		blockSquares(fmt.Sprintf("blockSquares%dAsm", dim), dim, false)
		blockPull(dim)
	}
	blockSquares("blockAddSquares3Asm", 3, true)
}

// planes returns a pointer to each coordinate of the points at base.
func planes(base, stride Register, dim int) []Register {
	out := []Register{base}
	for c := 1; c < dim; c++ {
		p := GP64()
		LEAQ(at(out[c-1], stride, 0), p)
		out = append(out, p)
	}
	return out
}

// coordinate addresses coordinate c of the point at p.
func coordinate(p, stride Register, c int) Mem {
	if c == 0 {
		return Mem{Base: p}
	}
	return Mem{Base: p, Index: stride, Scale: uint8(4 * c)}
}

// eachRow runs body once per row with that row's coordinates in all lanes, and
// steps tile and the row pointers on. It counts down the rows argument in
// place, since the 3-D pull has no register left for it.
func eachRow(dim int, row, stride, tile, cols Register, body func(point []VecVirtual)) {
	rows, err := Param("rows").Resolve()
	if err != nil {
		panic(err)
	}
	top := label("row")
	Label(top)
	point := make([]VecVirtual, dim)
	for c := range point {
		point[c] = vector()
		VBROADCASTSS(coordinate(row, stride, c), point[c])
	}
	body(point)
	ADDQ(U8(4), row)
	if tile != nil {
		LEAQ(at(tile, cols, 0), tile)
	}
	DECQ(rows.Addr)
	JNZ(LabelRef(top))
}

// eachColumn runs body for each vector of columns; there is at least one.
func eachColumn(cols Register, body func(j Register)) {
	j, top := counter(), label("column")
	Label(top)
	body(j)
	ADDQ(U8(lanes), j)
	CMPQ(j, cols)
	JL(LabelRef(top))
}

func blockSquares(name string, dim int, add bool) {
	begin(name, "func(sq, row, col *float32, stride, rows, cols int)")
	sq, row, stride, cols := arg("sq"), arg("row"), arg("stride"), arg("cols")
	col := planes(arg("col"), stride, dim)
	eachRow(dim, row, stride, sq, cols, func(point []VecVirtual) {
		eachColumn(cols, func(j Register) {
			sum := vector()
			if add {
				VMOVUPS(at(sq, j, 0), sum)
			}
			for c := range dim {
				d := vector()
				VSUBPS(at(col[c], j, 0), point[c], d)
				if c == 0 && !add {
					VMULPS(d, d, sum)
				} else {
					VFMADD231PS(d, d, sum)
				}
			}
			VMOVUPS(sum, at(sq, j, 0))
		})
	})
	end()
}

func blockPull(dim int) {
	begin(fmt.Sprintf("blockPull%dAsm", dim),
		"func(coef, row, col, rowGrad, colGrad *float32, stride, rows, cols int)")
	coef, row, rowGrad, stride, cols := arg("coef"), arg("row"), arg("rowGrad"), arg("stride"), arg("cols")
	col, colGrad := planes(arg("col"), stride, dim), planes(arg("colGrad"), stride, dim)
	eachRow(dim, row, stride, coef, cols, func(point []VecVirtual) {
		sums := make([]VecVirtual, dim)
		for c := range sums {
			sums[c] = zero()
		}
		eachColumn(cols, func(j Register) {
			k := load(at(coef, j, 0))
			for c := range dim {
				d := vector()
				VSUBPS(at(col[c], j, 0), point[c], d)
				VFMADD231PS(k, d, sums[c])
				VFNMADD213PS(at(colGrad[c], j, 0), k, d)
				VMOVUPS(d, at(colGrad[c], j, 0))
			}
		})
		addToRow(rowGrad, stride, sums[:dim])
		ADDQ(U8(4), rowGrad)
	})
	end()
}

// addToRow adds the lanes of each sum to that coordinate of a row's gradient.
func addToRow(rowGrad, stride Register, sums []VecVirtual) {
	for c, lanes := range sums {
		s := sum32(lanes)
		VADDSS(coordinate(rowGrad, stride, c), s, s)
		VMOVSS(s, coordinate(rowGrad, stride, c))
	}
}
