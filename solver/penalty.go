package solver

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// Power is the attractive penalty d^exponent: linear at 1, quadratic at 2, cubic at 3.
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

// InversePower is the repulsive penalty −1/d^exponent, for negative weights.
func InversePower(exponent float64) Function {
	return Penalty(func(d float64) (float64, float64) {
		p := min(math.Pow(d, -exponent), huge)
		return -p, exponent * p / d
	})
}

// Huber is the attractive penalty d² up to a threshold τ, and τ(2d − τ) beyond.
func Huber(threshold float64) Function {
	return Penalty(func(d float64) (float64, float64) { return huber(d, threshold) })
}

func huber(v, threshold float64) (value, slope float64) {
	if math.Abs(v) <= threshold {
		return v * v, 2 * v
	}
	return threshold * (2*math.Abs(v) - threshold), math.Copysign(2*threshold, v)
}

// Logistic is the attractive penalty log(1 + exp(α(d − τ))), for a threshold τ. It hardly
// pulls on pairs that are closer than that.
func Logistic(threshold, alpha float64) Function {
	return Penalty(func(d float64) (float64, float64) {
		return softplus(alpha * (d - threshold)), alpha * sigmoid(alpha*(d-threshold))
	})
}

func softplus(v float64) float64 { return max(v, 0) + math.Log1p(math.Exp(-math.Abs(v))) }

func sigmoid(v float64) float64 { return 1 / (1 + math.Exp(-v)) }

// Sigmoid is the penalty 1/(1 + exp(−α(d − τ))), for weights of either sign: a smooth count
// of the pairs beyond a threshold τ.
func Sigmoid(threshold, alpha float64) Function {
	return Penalty(func(d float64) (float64, float64) {
		s := sigmoid(alpha * (d - threshold))
		return s, alpha * s * (1 - s)
	})
}

// Hinge is the penalty max(0, d − (τ − margin)) under a positive weight, and
// min(0, d − (τ + margin)) under a negative one. It leaves alone the pairs that are on
// their side of a threshold τ by the margin.
func Hinge(threshold, margin float64) Function {
	side := func(sign float64) Penalty {
		return func(d float64) (float64, float64) {
			if over := d - (threshold - sign*margin); sign*over > 0 {
				return over, 1
			}
			return 0, 0
		}
	}
	return PushAndPull(side(1), side(-1))
}

// PushAndPull applies one penalty to the pairs of positive weight, and another to those of
// negative weight. It is quickest when each kind comes in long runs.
func PushAndPull(attractive, repulsive Function) Function {
	return kernelFunction(func(sq, weight, _ []float32) (sum float64) {
		for lo, hi := 0, 0; lo < len(sq); lo = hi {
			for hi < len(sq) && (weight[hi] < 0) == (weight[lo] < 0) {
				hi++
			}
			if weight[lo] < 0 {
				sum += repulsive.Eval(sq[lo:hi], weight[lo:hi], nil)
			} else {
				sum += attractive.Eval(sq[lo:hi], weight[lo:hi], nil)
			}
		}
		return sum
	})
}
