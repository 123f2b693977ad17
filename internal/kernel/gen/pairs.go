package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pairs writes the kernels over listed pairs of rows.
func pairs() {
	pairSquares2()
	pairPull2()
	pairSquaresAny()
	pairPullAny()
}

func index(list, k Register, disp int) Register {
	r := GP64()
	MOVL(at(list, k, disp), r.As32())
	return r
}

// point2 addresses a row of two coordinates.
func point2(base, row Register) Mem { return Mem{Base: base, Index: row, Scale: 8} }

// fetch2 loads four 2-D rows. Plain loads beat the gather instructions on AMD
// and on Intel processors with current microcode.
func fetch2(x, list, k Register, first int) VecVirtual {
	halves := [2]VecVirtual{YMM(), YMM()}
	for h, half := range halves {
		disp := 4 * (first + 2*h)
		VMOVSD(point2(x, index(list, k, disp)), half.AsX())
		VMOVHPS(point2(x, index(list, k, disp+4)), half.AsX(), half.AsX())
	}
	VINSERTF128(U8(1), halves[1].AsX(), halves[0], halves[0])
	return halves[0]
}

func pairSquares2() {
	begin("pairSquares2Asm", "func(sq, diff, x *float32, i, j *int32, n int)")
	sq, diff, x, i, j, n := arg("sq"), arg("diff"), arg("x"), arg("i"), arg("j"), arg("n")
	k := counter()
	loop(k, n, lanes, func() {
		var d [2]VecVirtual
		for h := range d {
			d[h] = fetch2(x, i, k, 4*h)
			VSUBPS(fetch2(x, j, k, 4*h), d[h], d[h])
			VMOVUPS(d[h], point2(diff, k).Offset(32*h))
			VMULPS(d[h], d[h], d[h])
		}
		VHADDPS(d[1], d[0], d[0])
		VPERMPD(U8(0xd8), d[0], d[0])
		VMOVUPS(d[0], at(sq, k, 0))
	})
	end()
}

// pairPull2 walks four quarters of the list side by side, because consecutive
// pairs often share a row and would wait for each other's stores.
func pairPull2() {
	begin("pairPull2Asm", "func(grad, coef, diff *float32, i, j *int32, quarter int)")
	grad, coef, diff, i, j, quarter := arg("grad"), arg("coef"), arg("diff"), arg("i"), arg("j"), arg("quarter")
	first := counter()
	loop(first, quarter, 1, func() {
		k := GP64()
		MOVQ(first, k)
		for range 4 {
			c, d, gi, gj := XMM(), XMM(), XMM(), XMM()
			VBROADCASTSS(at(coef, k, 0), c)
			VMOVSD(point2(diff, k), d)
			VMULPS(c, d, d)
			rowI, rowJ := point2(grad, index(i, k, 0)), point2(grad, index(j, k, 0))
			VMOVSD(rowI, gi)
			VADDPS(d, gi, gi)
			VMOVSD(gi, rowI)
			VMOVSD(rowJ, gj)
			VSUBPS(d, gj, gj)
			VMOVSD(gj, rowJ)
			ADDQ(quarter, k)
		}
	})
	end()
}

// offset returns the position of the first coordinate of the k-th listed row.
func offset(list, k, dim Register) Register {
	r := index(list, k, 0)
	IMULQ(dim, r)
	return r
}

// differences calls use with each vector of the difference of two rows, and
// with the positions of that vector in them. Lanes past the row are zero.
func differences(x, a, b, whole Register, tail VecVirtual, use func(d VecVirtual)) {
	loop(counter(), whole, lanes, func() {
		d := load(at(x, a, 0))
		VSUBPS(at(x, b, 0), d, d)
		use(d)
		ADDQ(U8(lanes), a)
		ADDQ(U8(lanes), b)
	})
	d, e := YMM(), YMM()
	VMASKMOVPS(at(x, a, 0), tail, d)
	VMASKMOVPS(at(x, b, 0), tail, e)
	VSUBPS(e, d, d)
	use(d)
}

// rowShape loads dim, and dim−1: whole vectors stop short of the last element,
// which leaves between 1 and 8 for the masked tail.
func rowShape() (dim, whole Register, tail VecVirtual) {
	dim, whole = arg("dim"), GP64()
	LEAQ(Mem{Base: dim, Disp: -1}, whole)
	return dim, whole, load(Mem{Base: arg("mask")})
}

func pairSquaresAny() {
	begin("pairSquaresAsm", "func(sq, x *float32, i, j *int32, n, dim int, mask *int32)")
	sq, x, i, j, n := arg("sq"), arg("x"), arg("i"), arg("j"), arg("n")
	dim, whole, tail := rowShape()
	k := counter()
	loop(k, n, 1, func() {
		sum := zero()
		differences(x, offset(i, k, dim), offset(j, k, dim), whole, tail, func(d VecVirtual) {
			VFMADD231PS(d, d, sum)
		})
		VMOVSS(sum32(sum), at(sq, k, 0))
	})
	end()
}

// pairPullAny adds zeros past the end of a row instead of using masked stores,
// which are slow on AMD processors.
func pairPullAny() {
	begin("pairPullAsm", "func(grad, coef, x *float32, i, j *int32, n, dim int, mask *int32)")
	grad, coef, x, i, j := arg("grad"), arg("coef"), arg("x"), arg("i"), arg("j")
	dim, whole, tail := rowShape()
	k := counter()
	loop(k, arg("n"), 1, func() {
		c := YMM()
		VBROADCASTSS(at(coef, k, 0), c)
		a, b := offset(i, k, dim), offset(j, k, dim)
		differences(x, a, b, whole, tail, func(d VecVirtual) {
			ga := load(at(grad, a, 0))
			VFMADD231PS(c, d, ga)
			VMOVUPS(ga, at(grad, a, 0))
			gb := load(at(grad, b, 0))
			VFNMADD231PS(c, d, gb)
			VMOVUPS(gb, at(grad, b, 0))
		})
	})
	end()
}
