package recipe

import "math"

// stepsPerRound is the number of L-BFGS steps on one batch.
const stepsPerRound = 4

// schedule is the course of a solve that preserves neighbours.
//
// Clusters can pass through each other only while repulsion is weak, so it
// starts low and reaches its full weight half way. The proximal weight is small
// while the map takes shape, and rises at the end to average out the noise of
// sampling.
type schedule struct {
	rounds  int
	weakest float64 // the share of the full repulsion in the first round
	loosest float64 // the proximal weight there
}

func scheduleFor(freedom float64) schedule {
	return schedule{
		rounds:  int(between(32, 320, math.Sqrt(freedom))),
		weakest: between(1, 0.003, freedom),
		loosest: between(0.1, 0.01, math.Sqrt(freedom)),
	}
}

// between goes geometrically from a, at t = 0, to b, at t = 1.
func between(a, b, t float64) float64 { return a * math.Pow(b/a, t) }

func (s schedule) repulsion(round int) float64 {
	return between(s.weakest, 1, min(1, 2*float64(round)/float64(s.rounds)))
}

func (s schedule) weight(round int) float64 {
	const cooling = 0.8 // the share of the rounds before the weight rises quickly
	t := float64(round) / float64(s.rounds)
	if t < cooling {
		return between(s.loosest, 4*s.loosest, t/cooling)
	}
	return between(4*s.loosest, 3, (t-cooling)/(1-cooling))
}
