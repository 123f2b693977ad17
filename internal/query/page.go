package query

import (
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/points"
)

// The functions here give measures by slot, as the page mirrors the map.

// Degrees returns the number of edges of the node in each slot.
func (s *Reader) Degrees(v *layout.Version) []float32 {
	degrees := make([]float32, s.Listing().Slots(v))
	for slot := range degrees {
		degrees[slot] = float32(filtered{s, v}.Degree(int32(slot)))
	}
	return degrees
}

// Distortions returns, for each slot, the mean distortion of up to 64 of its node's edges and
// of its vector's neighbours, or NaN if it has none.
func (s *Reader) Distortions(v *layout.Version) []float32 {
	score, means := layout.EdgeDistortion(s.Meta().Active), make([]float32, s.Listing().Slots(v))
	// Edges and vectors are today's, so they say nothing of an expired node whose slot another has.
	position := func(slot int32) (at []float32) {
		if today, ok := s.SlotToday(v, slot); ok && today == slot {
			at, _ = s.Listing().At(v, slot)
		}
		return at
	}
	for slot := range int32(len(means)) {
		sum, count := 0.0, 0.0
		if at := position(slot); at != nil {
			for to, e := range s.Graph.Neighbors(slot, 0) {
				if other := position(to); other != nil && e.Weight > 0 {
					sum, count = sum+score(points.Distance(at, other), e.Distance), count+1
				}
				if count == 64 {
					break
				}
			}
			for _, h := range s.Vectors.Near(slot) {
				if other := position(h.Slot); other != nil {
					sum, count = sum+score(points.Distance(at, other), float64(h.Distance)), count+1
				}
			}
		}
		means[slot] = float32(sum / count)
	}
	return means
}

// EdgeSlots returns the ends of all edges, or nil if there are more than limit.
func (s *Reader) EdgeSlots(limit int) (ends []int32) {
	if s.Graph.Edges() > limit {
		return nil
	}
	for a := range s.Graph.All() {
		for b := range s.Graph.Neighbors(a, a) {
			ends = append(ends, a, b)
		}
	}
	return ends
}
