package solver

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// KamadaKawai is the loss (d/target − 1)², whose sum over the pairs of a graph
// is its stress. It skips pairs with target 0.
func KamadaKawai() Function { return kamadaKawai{} }

type kamadaKawai struct{}

func (kamadaKawai) Eval(sq, weight, target []float32) float64 {
	return kernel.Stress(sq, weight, target)
}

// QuadraticLoss is the loss (d − target)². With Term.Weight it is the weighted quadratic
// loss for weights of your own.
func QuadraticLoss() Function {
	return Loss(func(d, target float64) (float64, float64) { return (d - target) * (d - target), 2 * (d - target) })
}

// Sammon is the loss (d − target)²/target. It skips pairs with target 0.
func Sammon() Function {
	return relative(func(d, target float64) (float64, float64) {
		return (d - target) * (d - target) / target, 2 * (d - target) / target
	})
}

func relative(f Loss) Loss {
	return func(d, target float64) (float64, float64) {
		if target == 0 {
			return 0, 0
		}
		return f(d, target)
	}
}

// HuberLoss is the penalty Huber of |d − target|. A few wrong targets hardly disturb it.
func HuberLoss(threshold float64) Function {
	return Loss(func(d, target float64) (float64, float64) { return huber(d-target, threshold) })
}

// AbsoluteLoss is the loss |d − target|.
func AbsoluteLoss() Function {
	return Loss(func(d, target float64) (float64, float64) { return math.Abs(d - target), sign(d - target) })
}

func sign(v float64) float64 {
	if v == 0 {
		return 0
	}
	return math.Copysign(1, v)
}

// PowerLoss is the loss |d − target|^exponent.
func PowerLoss(exponent float64) Function {
	return Loss(func(d, target float64) (float64, float64) {
		if d == target {
			return 0, 0
		}
		p := math.Pow(math.Abs(d-target), exponent)
		return p, exponent * p / (d - target)
	})
}

// LogisticLoss is the loss log((1 + exp|d − target|)/2).
func LogisticLoss() Function {
	return Loss(func(d, target float64) (float64, float64) {
		return softplus(math.Abs(d-target)) - math.Ln2, sign(d-target) * sigmoid(math.Abs(d-target))
	})
}

// Fractional is the loss max(target/d, d/target) − 1. It skips pairs with target 0.
func Fractional() Function {
	return relative(func(d, target float64) (float64, float64) {
		if d < target {
			return target/d - 1, -target / (d * d)
		}
		return d/target - 1, sign(d-target) / target
	})
}

// SoftFractional is the loss log((exp(γ·target/d) + exp(γ·d/target))/(2·exp γ))/γ, which
// is smooth, and nears Fractional as γ grows. It skips pairs with target 0.
func SoftFractional(gamma float64) Function {
	return relative(func(d, target float64) (float64, float64) {
		short, long := target/d, d/target
		share := sigmoid(gamma * (long - short))
		return short + (softplus(gamma*(long-short))-math.Ln2)/gamma - 1, (share*long - (1-share)*short) / d
	})
}
