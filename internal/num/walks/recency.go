package walks

import (
	"math"
	"time"
)

// Recency says how much links count by their age. Times are in microseconds.
type Recency struct {
	Clock  int64
	Window int64 // after which links expire, or 0
}

// Grain is the step in which ages are counted. The links of one bulk load differ by less, so
// the order in which they arrived does not matter. A short window makes it finer.
func (r Recency) Grain() int64 { return r.within(time.Hour, 64) }

// within returns a duration, but at most one of some parts of the window.
func (r Recency) within(usual time.Duration, parts int64) int64 {
	if r.Window > 0 {
		return max(1, min(usual.Microseconds(), r.Window/parts))
	}
	return usual.Microseconds()
}

// fading is a Recency that is ready for use.
type fading struct {
	clock, grain int64
	half         float64 // the age, in grains, at which a link counts half
}

func (r Recency) fading() fading {
	const month = 30 * 24 * time.Hour
	return fading{clock: r.Clock, grain: r.Grain(), half: float64(r.within(month, 2)) / float64(r.Grain())}
}

// strength returns how strongly a link draws a walk. It grows with the root of the weight, since
// weights are often counts, of which one would drown the rest. It falls with the inverse of the age,
// and not exponentially, so a node that has long been quiet has more than its last link to go by.
func (f fading) strength(l Link) float64 {
	weight, age := math.Sqrt(max(0, l.Weight)), f.clock-l.Time
	if age < f.grain {
		return weight
	}
	return weight * f.half / (f.half + float64(age/f.grain))
}

// at returns the strength of a link of weight 1 that was made at a time.
func (f fading) at(time int64) float32 { return float32(f.strength(Link{Weight: 1, Time: time})) }
