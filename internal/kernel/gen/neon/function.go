package main

import "math"

// pointwise is one vector step of a distortion function. It adds the weighted
// values to sum and returns weight·f′(d)/d.
type pointwise func(sq, weight vector, target place, sum vector) vector

// functions writes the distortion functions.
func functions() {
	function("quadraticAsm", func() pointwise {
		return func(sq, weight vector, _ place, sum vector) vector {
			mulAdd(sum, weight, sq)
			return add(weight, weight)
		}
	})
	function("log1pAsm", func() pointwise {
		return func(sq, weight vector, _ place, sum vector) vector {
			high := add(constant(1), sq)
			mulAdd(sum, weight, logarithm(high))
			return div(add(weight, weight), high)
		}
	})
	function("logRatioAsm", logRatio)
	function("stressAsm", func() pointwise { return stress })
}

// function writes a kernel whose setup runs once, before the loop.
func function(name string, setup func() pointwise) {
	begin(name, "func(sq, weight, target *float32, n int, param float32) float64")
	sq, weight, target := arg("sq"), arg("weight"), arg("target")
	evaluate, sums := setup(), zeros(step/lanes)
	walk(arg("n"), step, []integer{sq, weight, target}, func(u int) {
		coef := evaluate(load(at(sq, lanes*u)), load(at(weight, lanes*u)), at(target, lanes*u), sums[u])
		store(at(sq, lanes*u), coef)
	})
	return64(sums, 0)
	end()
}

func logRatio() pointwise {
	floor, one := scalarArg("param"), constant(1)
	gap := sub(one, floor)
	gain := add(gap, gap)
	return func(sq, weight vector, _ place, sum vector) vector {
		sq = smaller(sq, constant(1e15))
		low := add(sq, floor)
		t := div(one, mul(low, add(one, sq)))
		mulAdd(sum, weight, logarithm(mul(mul(low, low), t)))
		return mul(mul(gain, weight), t)
	}
}

func stress(sq, weight vector, target place, sum vector) vector {
	wanted := load(target)
	weight = and(weight, isPositive(wanted))
	product := clone(constant(1e-30))
	mulAdd(product, sq, mul(wanted, wanted))
	t := div(constant(1), sqrt(product))
	excess := clone(constant(-1))
	mulAdd(excess, sq, t)
	weighted := mul(weight, excess)
	mulAdd(sum, weighted, excess)
	return mul(weighted, add(t, t))
}

// logarithm is the log of package kernel, for positive, normal x.
func logarithm(x vector) vector {
	sqrtHalf := bits(0x3f3504f3)
	shifted := subInts(x, sqrtHalf)
	f := sub(addInts(and(shifted, bits(0x007fffff)), sqrtHalf), constant(1))
	value := mul(toFloat(shiftDown(shifted)), constant(math.Ln2))
	square := mul(f, f)
	mulAdd(value, square, polynomial(square, -0.101885865, -0.171323873, -0.249824512, -0.500000912))
	mulAdd(value, f, polynomial(square, 0.15984096, 0.199290571, 0.333341136, 1))
	return value
}
