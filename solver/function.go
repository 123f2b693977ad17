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

// huge bounds what must stay finite in float32, also when summed.
const huge = 1e30

func factor(sq float32, v float64) float32 {
	if sq == 0 {
		return 0
	}
	return float32(min(max(v, -huge), huge))
}
