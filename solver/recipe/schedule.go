package recipe

import "math"

// stepsPerRound is the number of L-BFGS steps on one batch.
const stepsPerRound = 4

// cooling is the number of rounds in the last phase of a schedule.
const cooling = 36

// schedule is the course of a solve that preserves neighbours, in three phases.
//
// Clusters can pass through each other only while repulsion is weak, so it
// starts low and rises under a small proximal weight. It overshoots for a while,
// because a map is slow to reach its full size. Last, the proximal weight grows
// by equal steps, as in the paper, which averages out the noise of sampling.
type schedule struct {
	rounds  int
	weakest float64 // the share of the full repulsion in the first round
	peak    float64 // and at its highest
	loosest float64 // the proximal weight in the first round
	once    bool    // it is one solve on one sample, without a proximal term
	begun   float64 // the share of the solve that a glide has done
	glided  bool    // it follows a glide, and has only the last phase
}

func scheduleFor(freedom float64) schedule {
	return schedule{
		rounds:  int(between(40, 320, math.Sqrt(freedom))),
		weakest: between(1, 0.003, freedom),
		peak:    between(1, 1.5, math.Sqrt(freedom)),
		loosest: between(0.1, 0.01, math.Sqrt(freedom)),
	}
}

// scheduleAfter returns the rounds that follow a glide.
func scheduleAfter(rounds int) schedule {
	return schedule{rounds: rounds, weakest: 1, peak: 1, glided: true, begun: glideShare}
}

// steps is the number of L-BFGS steps in a round. Under a firm proximal term, two are enough.
func (s schedule) steps() int {
	if s.glided {
		return 2
	}
	return stepsPerRound
}

// done is the share of the solve that some rounds complete.
func (s schedule) done(rounds int) float64 {
	return 1 - (1-s.begun)*(1-float64(rounds)/float64(s.rounds))
}

// between goes geometrically from a, at t = 0, to b, at t = 1.
func between(a, b, t float64) float64 { return a * math.Pow(b/a, t) }

// progress is the share of the rounds before cooling that have passed.
func (s schedule) progress(round int) float64 {
	return min(1, float64(round)/float64(max(1, s.rounds-cooling)))
}

func (s schedule) repulsion(round int) float64 {
	const rise = 0.6
	t := s.progress(round)
	if t < rise {
		return between(s.weakest, s.peak, t/rise)
	}
	fall := (t - rise) / (1 - rise)
	return between(s.peak, 1, fall*fall)
}

func (s schedule) weight(round int) float64 {
	if s.once {
		return 0
	}
	if s.glided {
		const firmest = 8
		return firmest * float64(round+1) / float64(s.rounds)
	}
	return between(s.loosest, 4*s.loosest, s.progress(round)) + 0.3*float64(max(0, round-max(0, s.rounds-cooling)))
}
