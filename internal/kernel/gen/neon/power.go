package main

import "math"

// closest stands in for smaller squared distances, where powers have no slope.
const closest = 1e-24

// powers writes the penalties of p = d^param, and the kernels that give them p in
// place of a target.
func powers() {
	raise("raise1Asm", func(sq, _ vector) vector { return sqrt(sq) })
	raise("raise15Asm", func(sq, _ vector) vector {
		d := sqrt(sq)
		return mul(d, sqrt(d))
	})
	raise("raiseAsm", func(sq, half vector) vector {
		y := mul(half, logarithm(sq))
		scale, rest := exp(larger(smaller(y, constant(60)), constant(-60)))
		mulAdd(scale, scale, rest)
		return scale
	})
	ofPower("powerAsm", func(p vector) (value, slope vector) { return p, p })
	ofPower("log1pPowerAsm", func(p vector) (value, slope vector) {
		below := add(constant(1), p)
		return logarithm(below), div(p, below)
	})
	ofPower("logPowerAsm", func(p vector) (value, slope vector) {
		p = smaller(p, constant(30))
		scale, rest := exp(negate(p))
		below := sub(constant(1), scale)
		mulSub(below, scale, rest) // 1 − e^−p, with all its digits for a small p
		mulAdd(scale, scale, rest) // e^−p
		slope = div(mul(p, scale), below)
		return logarithm(below), slope
	})
}

func raise(name string, power func(sq, half vector) vector) {
	begin(name, "func(dst, sq *float32, n int, half float32)")
	dst, sq, half := arg("dst"), arg("sq"), scalarArg("half")
	walk(arg("n"), lanes, []integer{dst, sq}, func(int) {
		store(at(dst, 0), power(larger(load(at(sq, 0)), constant(closest)), half))
	})
	end()
}

// ofPower writes a penalty, given g(p) and p·g′(p).
func ofPower(name string, g func(p vector) (value, slope vector)) {
	function(name, func() pointwise {
		exponent := scalarArg("param")
		return func(sq, weight vector, p place, sum vector) vector {
			factor := div(mul(weight, exponent), larger(sq, constant(closest)))
			value, slope := g(load(p))
			mulAdd(sum, weight, value)
			return mul(factor, slope)
		}
	})
}

// exp returns a power of two and a rest, with e^y = scale·(1 + rest), for y within ±80.
func exp(y vector) (scale, rest vector) {
	whole := toNearest(mul(y, constant(math.Log2E)))
	y = clone(y)
	mulSub(y, toFloat(whole), constant(math.Ln2))
	rest = mul(y, polynomial(y, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 0.5, 1))
	return addInts(shiftUp(whole), constant(1)), rest
}
