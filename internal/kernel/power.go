package kernel

import (
	"math"
	"sync"
)

// closest stands in for smaller squared distances, where powers have no slope.
const closest = 1e-24

// ofPower is a penalty g of p = d^exponent.
type ofPower struct {
	// twin returns g(p) and p·g′(p).
	twin     func(p float64) (value, slope float64)
	assembly func(sq, weight, p *float32, n int, exponent float32) float64
}

var (
	power      = ofPower{func(p float64) (float64, float64) { return p, p }, powerAsm}
	log1pPower = ofPower{func(p float64) (float64, float64) { return math.Log1p(p), p / (1 + p) }, log1pPowerAsm}
	logPower   = ofPower{func(p float64) (float64, float64) {
		p = min(p, 30)
		below := -math.Expm1(-p)
		return math.Log(below), p * (1 - below) / below
	}, logPowerAsm}
)

// Power returns the Func of d^exponent. Like those below it keeps that power between
// e^−60 and e^60.
func Power(exponent float32) Func { return power.with(exponent) }

// Log1pPower returns the Func of log(1 + d^exponent).
func Log1pPower(exponent float32) Func { return log1pPower.with(exponent) }

// LogPower returns the Func of log(1 − exp(−d^exponent)).
func LogPower(exponent float32) Func { return logPower.with(exponent) }

func (g ofPower) with(exponent float32) Func {
	raise := raiseAsm
	switch exponent {
	case 1:
		raise = raise1Asm
	case 1.5:
		raise = raise15Asm
	}
	return func(sq, weight, _ []float32) (sum float64) {
		weight = weight[:len(sq)]
		n := vectorPart(len(sq))
		if n > 0 {
			p, _ := tiles.Get().(*[Tile]float32)
			for lo := 0; lo < n; lo += Tile {
				raise(&p[0], &sq[lo], min(Tile, n-lo), exponent/2)
				sum += g.assembly(&sq[lo], &weight[lo], &p[0], min(Tile, n-lo), exponent)
			}
			tiles.Put(p)
		}
		return sum + g.evalGo(sq[n:], weight[n:], float64(exponent))
	}
}

var tiles = sync.Pool{New: func() any { return new([Tile]float32) }}

func (g ofPower) evalGo(sq, weight []float32, exponent float64) (sum float64) {
	for k, s := range sq {
		squared := max(float64(s), closest)
		value, slope := g.twin(math.Exp(min(max(exponent/2*math.Log(squared), -60), 60)))
		sum += float64(weight[k]) * value
		sq[k] = float32(float64(weight[k]) * exponent * slope / squared)
	}
	return sum
}
