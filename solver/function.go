package solver

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// Function is a distortion function f of a pair's distance d. A penalty depends
// on d alone, and attracts under a positive weight and repels under a negative
// one. A loss compares d with a wanted distance, the target. [Penalty] and
// [Loss] make one from a formula.
type Function interface {
	// Eval takes the squared distances of some pairs. It returns the sum of
	// weight[k]·f(d), and overwrites sq[k] with weight[k]·f′(d)/d. A loss skips
	// pairs with a negative target; for a penalty, target may be nil. Eval is
	// called from several goroutines at once.
	Eval(sq, weight, target []float32) float64
}

type kernelFunction kernel.Func

func (f kernelFunction) Eval(sq, weight, target []float32) float64 { return f(sq, weight, target) }

// closest stands in for a distance of 0, where many formulas have no slope.
// Such a pair has no direction, so it adds nothing to the gradient.
const closest = 1e-12

// Penalty is a Function given by its value and its derivative at a distance.
type Penalty func(d float64) (value, slope float64)

// Eval implements Function.
func (f Penalty) Eval(sq, weight, _ []float32) (sum float64) {
	for k, s := range sq {
		sq[k] = 0
		if w := float64(weight[k]); w != 0 {
			d := max(math.Sqrt(float64(s)), closest)
			value, slope := f(d)
			sum += w * value
			sq[k] = factor(s, w*slope/d)
		}
	}
	return sum
}

// Loss is a Function given by its value and its derivative in d, for a distance
// and its target.
type Loss func(d, target float64) (value, slope float64)

// Eval implements Function.
func (f Loss) Eval(sq, weight, target []float32) (sum float64) {
	for k, s := range sq {
		sq[k] = 0
		if w := float64(weight[k]); w != 0 && target[k] >= 0 {
			d := max(math.Sqrt(float64(s)), closest)
			value, slope := f(d, float64(target[k]))
			sum += w * value
			sq[k] = factor(s, w*slope/d)
		}
	}
	return sum
}

func factor(sq float32, v float64) float32 {
	if sq == 0 {
		return 0
	}
	return float32(v)
}

// Power is the penalty d^exponent.
func Power(exponent float64) Function {
	if exponent == 2 {
		return kernelFunction(kernel.Quadratic)
	}
	return kernelFunction(kernel.Power(float32(exponent)))
}

// Log1p is the attractive penalty log(1 + d^exponent). It pulls close pairs
// together and lets go of distant ones, so clusters separate.
func Log1p(exponent float64) Function {
	if exponent == 2 {
		return kernelFunction(kernel.Log1p)
	}
	return kernelFunction(kernel.Log1pPower(float32(exponent)))
}

// Log is the repulsive penalty log(1 − exp(−d^exponent)), for negative weights.
func Log(exponent float64) Function { return kernelFunction(kernel.LogPower(float32(exponent))) }

// LogRatio is the repulsive penalty log((floor + d^exponent)/(1 + d^exponent)),
// for negative weights. floor lies in [0, 1); above 0 it keeps the force between
// close items bounded.
func LogRatio(exponent, floor float64) Function {
	if exponent == 2 {
		return kernelFunction(kernel.LogRatio(float32(floor)))
	}
	return Penalty(func(d float64) (float64, float64) {
		p := math.Pow(d, exponent)
		return -math.Log1p((1 - floor) / (floor + p)), exponent * p * (1 - floor) / (d * (floor + p) * (1 + p))
	})
}

// KamadaKawai is the loss (d/target − 1)², whose sum over the pairs of a graph
// is its stress. It skips pairs with target 0.
func KamadaKawai() Function { return kamadaKawai{} }

type kamadaKawai struct{}

func (kamadaKawai) Eval(sq, weight, target []float32) float64 {
	return kernel.Stress(sq, weight, target)
}
