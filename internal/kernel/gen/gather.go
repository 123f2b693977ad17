package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// gatherTwo takes four rows at a time, by plain loads, as fetch2 does.
func gatherTwo() {
	begin("gatherTwoAVX2", "func(first, second, x *float32, rows *int32, dim, n int)")
	first, second, x, rows, dim, k := arg("first"), arg("second"), arg("x"), arg("rows"), arg("dim"), counter()
	loop(k, arg("n"), 4, func() {
		halves, plane := [2]VecVirtual{XMM(), XMM()}, XMM()
		for h, half := range halves {
			VMOVSD(listedRow(x, rows, k, dim, 2*h), half)
			VMOVHPS(listedRow(x, rows, k, dim, 2*h+1), half, half)
		}
		VSHUFPS(U8(0x88), halves[1], halves[0], plane)
		VMOVUPS(plane, at(first, k, 0))
		VSHUFPS(U8(0xdd), halves[1], halves[0], plane)
		VMOVUPS(plane, at(second, k, 0))
	})
	end()
}

// scatterTwo stores each row before it loads the next, which may be the same.
func scatterTwo() {
	begin("scatterTwoAVX2", "func(x, first, second *float32, rows *int32, dim, n int, scale float32)")
	first, second, x, rows, dim, k := arg("first"), arg("second"), arg("x"), arg("rows"), arg("dim"), counter()
	scale := XMM()
	Load(Param("scale"), scale)
	VBROADCASTSS(scale, scale)
	loop(k, arg("n"), 4, func() {
		u, v, halves := XMM(), XMM(), [2]VecVirtual{XMM(), XMM()}
		VMULPS(at(first, k, 0), scale, u)
		VMULPS(at(second, k, 0), scale, v)
		VUNPCKLPS(v, u, halves[0])
		VUNPCKHPS(v, u, halves[1])
		for r := range 4 {
			half, sum, row := halves[r/2], XMM(), listedRow(x, rows, k, dim, r)
			if r%2 == 1 {
				VMOVHLPS(half, half, half)
			}
			VMOVSD(row, sum)
			VADDPS(half, sum, sum)
			VMOVSD(sum, row)
		}
	})
	end()
}

// listedRow addresses the row of x that is listed at k+r.
func listedRow(x, rows, k, dim Register, r int) Mem {
	first := index(rows, k, 4*r)
	IMULQ(dim, first)
	return at(x, first, 0)
}
