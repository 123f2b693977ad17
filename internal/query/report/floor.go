package report

import (
	"math"
	"slices"
)

// duplicateFloor returns the distance up to which two nodes count as duplicates. Stress divides
// an error by the pair's distance, so one such pair could outweigh all others. The figures over all
// pairs leave it out, and as an edge it is scored as if it were this long.
//
// n nodes that fill a map lie about 1/√n of its width apart, and the floor is a tenth of that.
// A pair just above it that is drawn side by side costs about 100, and ordinary pairs seldom fall below it.
func (ev *evaluation) duplicateFloor() float64 {
	if ev.straight == nil && ev.positive.Distance == nil {
		return 0
	}
	const sources, partners = 8, 1000
	n, paths := len(ev.IDs), ev.positive.Paths()
	var sampled []float64
	for s := range min(sources, n) {
		a := s * n / min(sources, n)
		var lengths []float32
		if ev.straight == nil {
			_, lengths = paths.From(int32(a), 0)
		}
		for b := 0; b < n; b += 1 + n/partners {
			var length float32
			if ev.straight == nil {
				length = lengths[b]
			} else {
				length = ev.straight[a].Estimate(&ev.straight[b])
			}
			if length > 0 {
				sampled = append(sampled, float64(length))
			}
		}
	}
	// The upper quartile is swayed neither by a few outliers nor by many copies of one node.
	slices.Sort(sampled)
	return percentile(sampled, 75) / math.Sqrt(float64(n)) / 10
}
