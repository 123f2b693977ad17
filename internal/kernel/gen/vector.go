package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/reg"
)

// vectors writes the kernels over whole vectors. n is a multiple of lanes.
func vectors() {
	dots("dotAsm", "func(a, b *float32, n int) float64", "b")
	dots("dot2Asm", "func(a, b, c *float32, n int) (ab, ac float64)", "b", "c")

	begin("axpyAsm", "func(dst *float32, a float32, x, y *float32, n int)")
	a, x, y := scalarArg("a"), arg("x"), arg("y")
	each(func(i Register, disp int) VecVirtual {
		ahead(x, i, disp)
		v := load(at(y, i, disp))
		VFMADD231PS(at(x, i, disp), a, v)
		return v
	})

	begin("addFourAsm", "func(dst *float32, a, b, c, d float32, w, x, y, z *float32, n int)")
	sum, factors := arg("dst"), []VecVirtual{scalarArg("a"), scalarArg("b"), scalarArg("c"), scalarArg("d")}
	terms := []Register{arg("w"), arg("x"), arg("y"), arg("z")}
	each(func(i Register, disp int) VecVirtual {
		v := load(at(sum, i, disp))
		for k, term := range terms {
			ahead(term, i, disp)
			VFMADD231PS(at(term, i, disp), factors[k], v)
		}
		return v
	})

	begin("scaleAsm", "func(dst *float32, a float32, x *float32, n int)")
	a, x = scalarArg("a"), arg("x")
	each(func(i Register, disp int) VecVirtual {
		v := YMM()
		VMULPS(at(x, i, disp), a, v)
		return v
	})

	begin("mulAsm", "func(dst, x, y *float32, n int)")
	x, y = arg("x"), arg("y")
	each(func(i Register, disp int) VecVirtual {
		v := load(at(x, i, disp))
		VMULPS(at(y, i, disp), v, v)
		return v
	})
}

// ahead prefetches, once per line. The processor would stop at the end of each page.
func ahead(p, i Register, disp int) {
	if disp%64 == 0 {
		PREFETCHT0(at(p, i, disp+2048))
	}
}

// unrolled runs body over n elements, four vectors at a time and then one.
func unrolled(n Register, body func(i Register, u int)) {
	i := counter()
	for _, unroll := range []int{4, 1} {
		loop(i, n, unroll*lanes, func() {
			for u := range unroll {
				body(i, u)
			}
		})
	}
}

// each finishes a function that stores one computed vector per step in dst.
func each(value func(i Register, disp int) VecVirtual) {
	dst := arg("dst")
	unrolled(arg("n"), func(i Register, u int) {
		VMOVUPS(value(i, 32*u), at(dst, i, 32*u))
	})
	end()
}

// dots writes the inner products of a with each of the other arguments.
func dots(name, signature string, others ...string) {
	begin(name, signature)
	a := arg("a")
	pointers := make([]Register, len(others))
	sums := make([][4]VecVirtual, len(others))
	for k, other := range others {
		pointers[k] = arg(other)
		sums[k] = [4]VecVirtual{zero(), zero(), zero(), zero()}
	}
	unrolled(arg("n"), func(i Register, u int) {
		ahead(a, i, 32*u)
		v := load(at(a, i, 32*u))
		for k, p := range pointers {
			VFMADD231PS(at(p, i, 32*u), v, sums[k][u])
		}
	})
	for k, s := range sums {
		VADDPS(s[1], s[0], s[0])
		VADDPS(s[3], s[2], s[2])
		VADDPS(s[2], s[0], s[0])
		return64(s[0], k)
	}
	end()
}
