package space

import (
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
)

// The functions here give the map by slot, as the page mirrors it. A nil *Version
// stands for the live map.

// Slots returns one more than the highest slot in use.
func (s *Space) Slots() int { return s.graph.Slots() }

// Dim returns the number of coordinates per node.
func (s *Space) Dim(v *Version) int {
	if v != nil {
		return v.dim()
	}
	return s.live.Dim()
}

// At returns the position and the state of the node in a slot; for none, nil. The
// position is valid until the space changes.
func (s *Space) At(v *Version, slot int32) ([]float32, incremental.State) {
	if !s.graph.Has(slot) {
		return nil, incremental.Unplaced
	}
	if v == nil {
		return s.live.Coords(slot), s.live.State(slot)
	}
	row, ok := v.Row(slot, s.nodes[slot].serial)
	if !ok {
		return nil, incremental.Unplaced
	}
	x, dim := v.Reference.Coords()
	return points.Row(x, dim, row), incremental.Solved
}

// Text returns the id and the attributes of the node in a slot; for none, empty text.
func (s *Space) Text(slot int32) (id, attrs string) {
	if !s.graph.Has(slot) {
		return "", ""
	}
	return s.graph.ID(slot), s.nodes[slot].attrs
}

// Degree returns the number of edges of the node in a slot.
func (s *Space) Degree(slot int32) int {
	if !s.graph.Has(slot) {
		return 0
	}
	return s.graph.Degree(slot)
}

// Distortions stores, for the slots from first on, the mean distortion of up to 64
// of each node's edges and of its vector's neighbours, or NaN if it has none.
func (s *Space) Distortions(dst []float32, v *Version, first int32) {
	score := EdgeDistortion(s.meta.Active)
	for k := range dst {
		slot, sum, count := first+int32(k), 0.0, 0.0
		if at, _ := s.At(v, slot); at != nil {
			for to, e := range s.graph.Neighbors(slot, 0) {
				if other, _ := s.At(v, to); other != nil && e.Weight > 0 {
					sum, count = sum+score(points.Distance(at, other), e.Distance), count+1
				}
				if count == 64 {
					break
				}
			}
			for _, h := range s.index.Near(slot) {
				if other, _ := s.At(v, h.Slot); other != nil {
					sum, count = sum+score(points.Distance(at, other), float64(h.Distance)), count+1
				}
			}
		}
		dst[k] = float32(sum / count)
	}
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
func (s *Space) EdgeSlots(limit int) (ends []int32) {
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
