package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// repel writes blockSquares, logRatio and blockPull in one pass, for pairs of
// weight 1. It multiplies a row's ratios, and takes one logarithm of each lane.
func repel(dim int) {
	begin(fmt.Sprintf("repel%d%s", dim, suffix()), "func(row, col, rowGrad, colGrad *float32, stride, rows, cols int, floor float32) float64")
	row, rowGrad, stride, cols := arg("row"), arg("rowGrad"), arg("stride"), arg("cols")
	col, colGrad := planes(arg("col"), stride, dim), planes(arg("colGrad"), stride, dim)
	floor, total := scalarArg("floor"), zero()
	gap := load(constant(1))
	VSUBPS(floor, gap, gap)
	eachRow(dim, row, stride, nil, cols, func(point []VecVirtual) {
		product, sums := load(constant(1)), make([]VecVirtual, dim)
		for c := range sums {
			sums[c] = zero()
		}
		eachColumn(cols, func(j Register) {
			d, low, t := make([]VecVirtual, dim), vector(), vector()
			VMOVAPS(floor, low)
			for c := range d {
				d[c] = vector()
				VSUBPS(at(col[c], j, 0), point[c], d[c])
				VFMADD231PS(d[c], d[c], low)
			}
			VMINPS(constant(1e15), low, low)
			VADDPS(gap, low, t)
			VMULPS(low, t, t)
			t = reciprocal(t)
			VMULPS(low, low, low)
			VMULPS(t, low, low)
			VMULPS(low, product, product)
			for c := range d {
				VFMADD231PS(t, d[c], sums[c])
				VFNMADD213PS(at(colGrad[c], j, 0), t, d[c])
				VMOVUPS(d[c], at(colGrad[c], j, 0))
			}
		})
		addToRow(rowGrad, stride, sums[:dim])
		VADDPS(log(product), total, total)
		ADDQ(U8(4), rowGrad)
	})
	return64(total, 0)
	end()
}

func reciprocal(x VecVirtual) VecVirtual {
	r := vector()
	if lanes == narrow {
		VDIVPS(x, load(constant(1)), r)
		return r
	}
	VRCP14PS(x, r) // and one Newton step
	VFNMADD213PS(constant(1), r, x)
	VFMADD231PS(x, r, r)
	return r
}
