package kernel

import "math"

// Func evaluates a distortion function f on pairs with squared distances sq.
// It returns the sum of weight·f(d) and overwrites sq with weight·f′(d)/d, the
// factor that turns a pair's difference into its gradient. Losses read the
// wanted distances from target and skip pairs where it is negative; penalties
// ignore target, which may then be nil.
type Func func(sq, weight, target []float32) float64

// Quadratic is the Func of d².
func Quadratic(sq, weight, _ []float32) (sum float64) {
	weight = weight[:len(sq)]
	n := vectorPart(len(sq))
	if n > 0 {
		sum = quadraticAsm(&sq[0], &weight[0], nil, n, 0)
	}
	return sum + quadraticGo(sq[n:], weight[n:])
}

func quadraticGo(sq, weight []float32) (sum float64) {
	for k, s := range sq {
		sum += float64(weight[k] * s)
		sq[k] = 2 * weight[k]
	}
	return sum
}

// Log1p is the Func of log(1+d²).
func Log1p(sq, weight, _ []float32) (sum float64) {
	weight = weight[:len(sq)]
	n := vectorPart(len(sq))
	if n > 0 {
		sum = log1pAsm(&sq[0], &weight[0], nil, n, 0)
	}
	return sum + log1pGo(sq[n:], weight[n:])
}

func log1pGo(sq, weight []float32) (sum float64) {
	for k, s := range sq {
		sum += float64(weight[k] * log(1+s))
		sq[k] = 2 * weight[k] / (1 + s)
	}
	return sum
}

// LogRatio returns the Func of log((floor+d²)/(1+d²)), for floor below 1.
func LogRatio(floor float32) Func {
	floor = max(floor, 1e-15) // its square must stay a normal float32
	return func(sq, weight, _ []float32) (sum float64) {
		weight = weight[:len(sq)]
		n := vectorPart(len(sq))
		if n > 0 {
			sum = logRatioAsm(&sq[0], &weight[0], nil, n, floor)
		}
		return sum + logRatioGo(sq[n:], weight[n:], floor)
	}
}

func logRatioGo(sq, weight []float32, floor float32) (sum float64) {
	gain := 2 * (1 - floor)
	for k, s := range sq {
		if s > 1e15 { // the product below must not overflow
			s = 1e15
		}
		low := s + floor
		t := 1 / (low * (1 + s))
		sum += float64(weight[k] * log(low*low*t))
		sq[k] = gain * weight[k] * t
	}
	return sum
}

// Stress is the Func of the Kamada-Kawai loss (d/δ − 1)². It skips δ = 0 too,
// and needs lengths between about 1e-7 and 1e9.
func Stress(sq, weight, target []float32) (sum float64) {
	weight, target = weight[:len(sq)], target[:len(sq)]
	n := vectorPart(len(sq))
	if n > 0 {
		sum = stressAsm(&sq[0], &weight[0], &target[0], n, 0)
	}
	return sum + stressGo(sq[n:], weight[n:], target[n:])
}

func stressGo(sq, weight, target []float32) (sum float64) {
	for k, s := range sq {
		if target[k] <= 0 {
			sq[k] = 0
			continue
		}
		t := 1 / float32(math.Sqrt(float64(s*target[k]*target[k]+1e-30)))
		excess := s*t - 1
		sum += float64(weight[k] * excess * excess)
		sq[k] = 2 * weight[k] * excess * t
	}
	return sum
}

// log returns the natural logarithm of positive, normal x, to about 1e-7. It
// splits x into 2^e·(1+f) with 1+f in [√½, √2), and interpolates log(1+f)/f at
// the Chebyshev points of that range.
func log(x float32) float32 {
	const sqrtHalf = 0x3f3504f3
	shifted := math.Float32bits(x) - sqrtHalf
	f := math.Float32frombits(shifted&0x007fffff+sqrtHalf) - 1
	square := f * f
	even := ((0.15984096*square+0.199290571)*square+0.333341136)*square + 1
	odd := ((-0.101885865*square-0.171323873)*square-0.249824512)*square - 0.500000912
	return float32(int32(shifted)>>23)*math.Ln2 + square*odd + f*even
}
