package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pointwise is one vector step of a distortion function. It adds the weighted
// values to sum and returns weight·f′(d)/d.
type pointwise func(sq, weight VecVirtual, target Mem, sum VecVirtual) VecVirtual

// functions writes the distortion functions. The formulas, and the bounds that
// keep them finite, are those of the Go twins in ../function.go.
func functions() {
	function("quadraticAsm", func() pointwise {
		return func(sq, w VecVirtual, _ Mem, sum VecVirtual) VecVirtual {
			VFMADD231PS(sq, w, sum)
			VADDPS(w, w, w)
			return w
		}
	})
	function("log1pAsm", func() pointwise {
		return func(sq, w VecVirtual, _ Mem, sum VecVirtual) VecVirtual {
			VADDPS(constant(1), sq, sq)
			VFMADD231PS(log(sq), w, sum)
			VADDPS(w, w, w)
			VDIVPS(sq, w, w)
			return w
		}
	})
	function("logRatioAsm", logRatio)
	function("stressAsm", stress)
}

func function(name string, setup func() pointwise) {
	begin(name, "func(sq, weight, target *float32, n int, param float32) float64")
	sq, weight, target, n := arg("sq"), arg("weight"), arg("target"), arg("n")
	step := setup()
	sum, i := zero(), counter()
	loop(i, n, lanes, func() {
		coef := step(load(at(sq, i, 0)), load(at(weight, i, 0)), at(target, i, 0), sum)
		VMOVUPS(coef, at(sq, i, 0))
	})
	return64(sum, 0)
	end()
}

func logRatio() pointwise {
	floor, one, gain := scalarArg("param"), load(constant(1)), vector()
	VSUBPS(floor, one, gain)
	VADDPS(gain, gain, gain)
	return func(sq, w VecVirtual, _ Mem, sum VecVirtual) VecVirtual {
		low, t := vector(), vector()
		VMINPS(constant(1e15), sq, sq)
		VADDPS(floor, sq, low)
		VADDPS(one, sq, t)
		VMULPS(low, t, t)
		VDIVPS(t, one, t)
		VMULPS(low, low, low)
		VMULPS(t, low, low)
		VFMADD231PS(log(low), w, sum)
		VMULPS(gain, w, w)
		VMULPS(t, w, w)
		return w
	}
}

func stress() pointwise {
	one, none := load(constant(1)), zero()
	return func(sq, w VecVirtual, target Mem, sum VecVirtual) VecVirtual {
		const greater = 0x1e
		product, keep, t, half := load(target), vector(), vector(), vector()
		VCMPPS(U8(greater), none, product, keep)
		VANDPS(keep, w, w)
		VMULPS(product, product, product)
		VFMADD213PS(constant(1e-30), sq, product)
		// t = 1/(d·δ), by one Newton step from the 12-bit estimate.
		VRSQRTPS(product, t)
		VMULPS(t, product, product)
		VMULPS(constant(0.5), t, half)
		VFNMADD213PS(one, t, product)
		VFMADD231PS(half, product, t)
		VFMSUB213PS(one, t, sq) // d/δ − 1
		VMULPS(sq, w, w)
		VFMADD231PS(sq, w, sum)
		VADDPS(t, t, t)
		VMULPS(t, w, w)
		return w
	}
}

// logPolynomial interpolates log(1+f)/f at the Chebyshev points of [√½−1, √2−1].
var logPolynomial = []float32{
	1, -0.500000912, 0.333341136, -0.249824512, 0.199290571, -0.171323873, 0.15984096, -0.101885865,
}

// log returns the natural logarithm of positive, normal x, to about 1e-7.
func log(x VecVirtual) VecVirtual {
	const sqrtHalf = 0x3f3504f3
	exponent, f := vector(), vector()
	VPSUBD(bits(sqrtHalf), x, exponent)
	VANDPS(bits(0x007fffff), exponent, f)
	VPSRAD(U8(23), exponent, exponent)
	VPADDD(bits(sqrtHalf), f, f)
	VSUBPS(constant(1), f, f)
	VCVTDQ2PS(exponent, exponent)
	VMULPS(constant(0.69314718), exponent, exponent)
	// Even and odd coefficients form two short chains in f².
	square := vector()
	VMULPS(f, f, square)
	even, odd := load(constant(logPolynomial[6])), load(constant(logPolynomial[7]))
	for k := 4; k >= 0; k -= 2 {
		VFMADD213PS(constant(logPolynomial[k]), square, even)
		VFMADD213PS(constant(logPolynomial[k+1]), square, odd)
	}
	VFMADD231PS(square, odd, exponent)
	VFMADD231PS(f, even, exponent)
	return exponent
}
