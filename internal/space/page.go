package space

import (
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

// The functions here give measures by slot, as the page mirrors the map.

// Degrees returns the number of edges of the node in each slot.
func (s *View) Degrees(v *Version) []float32 {
	degrees := make([]float32, s.listing.Slots(v))
	for slot := range degrees {
		degrees[slot] = float32(filtered{s, v}.Degree(int32(slot)))
	}
	return degrees
}

// Distortions returns, for each slot, the mean distortion of up to 64 of its node's edges and
// of its vector's neighbours, or NaN if it has none.
func (s *View) Distortions(v *Version) []float32 {
	score, means := EdgeDistortion(s.meta.Active), make([]float32, s.listing.Slots(v))
	// Edges and vectors are today's, so they say nothing of an expired node whose slot another has.
	position := func(slot int32) (at []float32) {
		if today, ok := s.slotToday(v, slot); ok && today == slot {
			at, _ = s.listing.At(v, slot)
		}
		return at
	}
	for slot := range int32(len(means)) {
		sum, count := 0.0, 0.0
		if at := position(slot); at != nil {
			for to, e := range s.graph.Neighbors(slot, 0) {
				if other := position(to); other != nil && e.Weight > 0 {
					sum, count = sum+score(points.Distance(at, other), e.Distance), count+1
				}
				if count == 64 {
					break
				}
			}
			for _, h := range s.index.Near(slot) {
				if other := position(h.Slot); other != nil {
					sum, count = sum+score(points.Distance(at, other), float64(h.Distance)), count+1
				}
			}
		}
		means[slot] = float32(sum / count)
	}
	return means
}

// EdgeDistortion returns the function that scores an edge whose ends lie d apart
// on the map. It is not safe for concurrent use.
func EdgeDistortion(settings api.Settings) func(d, distance float64) float64 {
	f, values := Penalty(settings.Attractive), make([]float32, 3)
	if settings.Preserve == api.Distances {
		f = Loss(settings.Loss)
	}
	return func(d, distance float64) float64 {
		if settings.Preserve == api.Distances && distance > 0 {
			d /= distance
		}
		values[0], values[1], values[2] = float32(math.Min(d*d, 1e18)), 1, 1
		return f.Eval(values[:1], values[1:2], values[2:])
	}
}

// EdgeSlots returns the ends of all edges, or nil if there are more than limit.
func (s *View) EdgeSlots(limit int) (ends []int32) {
	if s.graph.Edges() > limit {
		return nil
	}
	for a := range s.graph.All() {
		for b := range s.graph.Neighbors(a, a) {
			ends = append(ends, a, b)
		}
	}
	return ends
}
