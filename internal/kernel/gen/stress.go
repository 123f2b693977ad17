package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// blockStress writes blockSquares, stress and blockPull in one pass. The masses are the plane after
// the last coordinate.
func blockStress(dim int) {
	name := fmt.Sprintf("stress%d%s", dim, map[int]string{narrow: "AVX2", wide: "AVX512"}[lanes])
	begin(name, "func(row, col, rowGrad, colGrad, target *float32, stride, rows, cols int) float64")
	row, rowGrad, target, stride, cols := arg("row"), arg("rowGrad"), arg("target"), arg("stride"), arg("cols")
	col, colGrad := planes(arg("col"), stride, dim+1), planes(arg("colGrad"), stride, dim)
	total := zero()
	eachRow(dim, row, stride, target, cols, func(point []VecVirtual) {
		mass, sums, last := vector(), make([]VecVirtual, dim), GP64()
		LEAQ(coordinate(row, stride, dim-1), last)
		VBROADCASTSS(at(last, stride, 0), mass)
		for c := range sums {
			sums[c] = zero()
		}
		eachColumn(cols, func(j Register) {
			d, sq := make([]VecVirtual, dim), vector()
			for c := range d {
				d[c] = vector()
				VSUBPS(at(col[c], j, 0), point[c], d[c])
				if c == 0 {
					VMULPS(d[c], d[c], sq)
				} else {
					VFMADD231PS(d[c], d[c], sq)
				}
			}
			length := load(at(target, j, 0))
			w := productWherePositive(length, mass, at(col[dim], j, 0))
			VMULPS(length, length, length)
			VFMADD213PS(constant(1e-30), sq, length)
			t := inverseRoot(length)
			VFMSUB213PS(constant(1), t, sq) // d/δ − 1
			VMULPS(sq, w, w)
			VFMADD231PS(sq, w, total)
			VMULPS(t, w, w)
			for c := range d {
				VFMADD231PS(w, d[c], sums[c])
				VFNMADD213PS(at(colGrad[c], j, 0), w, d[c])
				VMOVUPS(d[c], at(colGrad[c], j, 0))
			}
		})
		addToRow(rowGrad, stride, sums[:dim])
		ADDQ(U8(4), rowGrad)
	})
	return64(total, 0)
	end()
}

// productWherePositive returns a·b in the lanes where test is above 0, and 0 in the others.
func productWherePositive(test, a VecVirtual, b Mem) VecVirtual {
	const greater = 0x1e
	product := vector()
	if lanes == wide {
		keep := K()
		VCMPPS(U8(greater), constant(0), test, keep)
		VMULPS_Z(b, a, keep, product)
		return product
	}
	keep := vector()
	VCMPPS(U8(greater), constant(0), test, keep)
	VMULPS(b, a, product)
	VANDPS(keep, product, product)
	return product
}

// inverseRoot returns 1/√x by one Newton step from the processor's estimate, and overwrites x.
func inverseRoot(x VecVirtual) VecVirtual {
	t := vector()
	if lanes == wide {
		VRSQRT14PS(x, t)
	} else {
		VRSQRTPS(x, t)
	}
	half := vector()
	VMULPS(t, x, x)
	VMULPS(constant(0.5), t, half)
	VFNMADD213PS(constant(1), t, x)
	VFMADD231PS(half, x, t)
	return t
}

// inverseSquares writes the sum of 1/x² over the positive values.
func inverseSquares() {
	begin("inverseSquaresAVX2", "func(x *float32, n int) float64")
	const greater = 0x1e
	x, i, sum, one := arg("x"), counter(), zero(), load(constant(1))
	loop(i, arg("n"), narrow, func() {
		v, keep := load(at(x, i, 0)), vector()
		VCMPPS(U8(greater), constant(0), v, keep)
		VMULPS(v, v, v)
		VDIVPS(v, one, v)
		VANDPS(keep, v, v)
		VADDPS(v, sum, sum)
	})
	return64(sum, 0)
	end()
}
