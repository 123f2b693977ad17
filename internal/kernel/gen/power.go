package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// powers writes the penalties of p = d^param, and the kernels that give them p in
// place of a target. The formulas are those of the Go twins in ../power.go.
func powers() {
	raise("raise1Asm", func(sq, _ VecVirtual) VecVirtual {
		VSQRTPS(sq, sq)
		return sq
	})
	raise("raise15Asm", func(sq, _ VecVirtual) VecVirtual {
		root := vector()
		VSQRTPS(sq, sq)
		VSQRTPS(sq, root)
		VMULPS(root, sq, sq)
		return sq
	})
	raise("raiseAsm", func(sq, half VecVirtual) VecVirtual {
		y := log(sq)
		VMULPS(half, y, y)
		VMINPS(constant(60), y, y)
		scale, rest := exp(y)
		VFMADD213PS(scale, scale, rest)
		return rest
	})
	ofPower("powerAsm", func(p VecVirtual) (value, above, below VecVirtual) { return p, p, load(constant(1)) })
	ofPower("log1pPowerAsm", func(p VecVirtual) (value, above, below VecVirtual) {
		below = vector()
		VADDPS(constant(1), p, below)
		return log(below), p, below
	})
	ofPower("logPowerAsm", func(p VecVirtual) (value, above, below VecVirtual) {
		y, below := zero(), load(constant(1))
		VMINPS(constant(30), p, p)
		VSUBPS(p, y, y)
		scale, rest := exp(y)
		VSUBPS(scale, below, below)
		VFNMADD231PS(scale, rest, below) // 1 − e^−p, with all its digits for a small p
		VFMADD213PS(scale, scale, rest)
		VMULPS(rest, p, p)
		return log(below), p, below
	})
}

func raise(name string, power func(sq, half VecVirtual) VecVirtual) {
	begin(name, "func(dst, sq *float32, n int, half float32)")
	sq, half := arg("sq"), scalarArg("half")
	each(func(i Register, disp int) VecVirtual {
		v := load(at(sq, i, disp))
		VMAXPS(constant(1e-24), v, v)
		return power(v, half)
	})
}

// ofPower writes a penalty g(p), given its value and p·g′(p) as a fraction.
func ofPower(name string, g func(p VecVirtual) (value, above, below VecVirtual)) {
	function(name, func() pointwise {
		exponent := scalarArg("param")
		return func(sq, w VecVirtual, p Mem, sum VecVirtual) VecVirtual {
			value, above, below := g(load(p))
			VFMADD231PS(value, w, sum)
			VDIVPS(below, above, below)
			VMAXPS(constant(1e-24), sq, sq)
			VMULPS(exponent, w, w)
			VDIVPS(sq, w, w)
			VMULPS(below, w, w)
			return w
		}
	})
}

// exp returns a power of two and a rest, with e^y = scale·(1 + rest), for y up to 80.
// Below −60 it returns e^−60.
func exp(y VecVirtual) (scale, rest VecVirtual) {
	scale, whole := vector(), vector()
	VMAXPS(constant(-60), y, y)
	VMULPS(constant(1.44269504), y, whole)
	VCVTPS2DQ(whole, scale)
	VCVTDQ2PS(scale, whole)
	VFNMADD231PS(constant(0.69314718), whole, y)
	VPSLLD(U8(23), scale, scale)
	VPADDD(constant(1), scale, scale)
	rest = load(constant(1.0 / 720))
	for _, c := range []float32{1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1} {
		VFMADD213PS(constant(c), y, rest)
	}
	VMULPS(y, rest, rest)
	return scale, rest
}
