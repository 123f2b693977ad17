package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// push writes Planes.Push.
func push(dim int) {
	const step = 32 // PushCols
	begin(fmt.Sprintf("push%d%s", dim, suffix()), "func(row, col, rowGrad, colGrad *float32, stride, rows, cols int, middle, spread float32)")
	row, rowGrad, stride, cols := arg("row"), arg("rowGrad"), arg("stride"), arg("cols")
	col, colGrad := planes(arg("col"), stride, dim), planes(arg("colGrad"), stride, dim)
	middle, spread := scalarArg("middle"), scalarArg("spread")
	eachRow(dim, row, stride, nil, cols, func(point []VecVirtual) {
		sums, j := zeros(dim), counter()
		loop(j, cols, step, func() {
			for disp := 0; disp < 4*step; disp += 4 * lanes {
				d, t := make([]VecVirtual, dim), vector()
				VMOVAPS(middle, t)
				for c := range d {
					d[c] = vector()
					VSUBPS(at(col[c], j, disp), point[c], d[c])
					VFMADD231PS(d[c], d[c], t)
				}
				if VFMSUB213PS(spread, t, t); lanes == wide {
					VRCP14PS(t, t)
				} else {
					VRCPPS(t, t)
				}
				for c := range d {
					VFMADD231PS(t, d[c], sums[c])
					VFNMADD213PS(at(colGrad[c], j, disp), t, d[c])
					VMOVUPS(d[c], at(colGrad[c], j, disp))
				}
			}
		})
		addToRow(rowGrad, stride, sums[:dim])
		ADDQ(U8(4), rowGrad)
	})
	end()
}

func zeros(count int) (all []VecVirtual) {
	for range count {
		all = append(all, zero())
	}
	return all
}

// attract writes Bundles.Attract. Its loads limit it, so wider vectors gain nothing.
func attract(dim int) {
	begin(fmt.Sprintf("attract%dAsm", dim), "func(sums, x *float32, to *int32, weight *uint16, lengths *int32, bundles int)")
	out, x, to, weight, lengths, bundles := arg("sums"), arg("x"), arg("to"), arg("weight"), arg("lengths"), arg("bundles")
	nextRow := func() []VecVirtual {
		defer ADDQ(U8(4*lanes), to)
		if dim == 2 {
			return gather2(x, to)
		}
		return gather3(x, to)
	}
	bundle := counter()
	loop(bundle, bundles, 1, func() {
		own, sums := nextRow(), zeros(dim)
		loop(counter(), index(lengths, bundle, 0), 1, func() {
			d, t, w := nextRow(), load(constant(1)), vector()
			for c := range d {
				VSUBPS(d[c], own[c], d[c])
				VFMADD231PS(d[c], d[c], t)
			}
			VPMOVZXWD(Mem{Base: weight}, w)
			VPSLLD(U8(16), w, w)
			VDIVPS(t, w, w)
			for c := range d {
				VFMADD231PS(w, d[c], sums[c])
			}
			ADDQ(U8(2*lanes), weight)
		})
		for _, sum := range sums {
			VMOVUPS(sum, Mem{Base: out})
			ADDQ(U8(4*lanes), out)
		}
	})
	end()
}

func listed(list Register, k int) Register {
	r := GP64()
	MOVL(Mem{Base: list, Disp: 4 * k}, r.As32())
	return r
}

// gather2 loads eight listed points of two coordinates, and returns a vector for each coordinate.
func gather2(x, list Register) []VecVirtual {
	four := func(first int) VecVirtual {
		all := YMM()
		VBROADCASTSD(point2(x, listed(list, first)), all)
		for place, k := range []int{1, 4, 5} {
			one := YMM()
			VBROADCASTSD(point2(x, listed(list, first+k)), one)
			VBLENDPD(U8(2<<place), one, all, all)
		}
		return all
	}
	a, b, u := four(0), four(2), YMM()
	VSHUFPS(U8(0x88), b, a, u)
	VSHUFPS(U8(0xdd), b, a, a)
	return []VecVirtual{u, a}
}

// gather3 is gather2 for three coordinates. It reads a fourth of each point.
func gather3(x, list Register) []VecVirtual {
	point := func(k int) Mem {
		i := listed(list, k)
		LEAQ(Mem{Base: i, Index: i, Scale: 2}, i)
		return at(x, i, 0)
	}
	two := func(first int) (low, high VecVirtual) {
		a, b, low := YMM(), YMM(), YMM()
		for k, v := range []VecVirtual{a, b} {
			VMOVUPS(point(first+k), v.AsX())
			VINSERTF128(U8(1), point(first+k+4), v, v)
		}
		VUNPCKLPS(b, a, low)
		VUNPCKHPS(b, a, a)
		return low, a
	}
	a, w := two(0)
	b, otherW := two(2)
	u := YMM()
	VUNPCKLPD(b, a, u)
	VUNPCKHPD(b, a, a)
	VUNPCKLPD(otherW, w, w)
	return []VecVirtual{u, a, w}
}
